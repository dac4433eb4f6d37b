import { expect, test } from 'vitest';
import { gold, rateAt } from '../support/daemon.ts';
import { restriction, schedule, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { summary } from '../support/testbed.ts';

test('nothing of a killed process goes on, and its lock is free at once', async () => {
  const world = await openWorld({ targets: { tyk: { concurrency: 1 } } });
  world.declare(token('a'), token('b'));
  world.commit();
  const daemon = world.start('run');
  daemon.killAt((step) => step.mayWrite && step.phase === 'after');
  await daemon.finish();
  const traces = () => [world.network.log.length, world.store.audit.length, daemon.printed.stderr];
  const atDeath = traces();
  await world.elapse('1h');
  expect(traces()).toEqual(atDeath);
  await world.converge();
  expect(world.writes().map(({ body }) => body.name)).toEqual(['a', 'b']);
});

test('a stopped daemon waits 8 s for a write that is never answered', async () => {
  const world = await openWorld({ targets: { tyk: { timeout: '1h' } } });
  world.declare(gold(1));
  world.commit();
  world.tyk.intercept = ({ phase, request }) =>
    phase === 'after' && request.isWrite ? new Promise(() => {}) : undefined;
  const daemon = world.start('run');
  await world.until(() => world.writes().length > 0);
  const stoppedAt = world.clock.now();
  expect([(await daemon.stop()).code, world.clock.now() - stoppedAt]).toEqual([0, 8000]);
  expect(daemon.logged('without waiting')).toHaveLength(1);
});

test('replicas split the targets, and the survivor takes over those of one that is killed', async () => {
  const world = await openWorld({ shared: true });
  const release = (rate) => {
    world.declare(gold(rate, { target: ['tyk', 'edge'] }), restriction('hours'), schedule('office'));
    return world.commit();
  };
  const served = (daemon) => daemon.view().ownStatuses();
  release(1);
  const [first, second] = [1, 2].map(() => world.start('run', '--repo', 'git.test:policies'));
  await world.elapse('30s');
  expect([first, second].map((daemon) => served(daemon).map(({ state }) => state))).toEqual([
    ['converged', 'converged'],
    ['converged', 'converged'],
  ]);
  first.kill();
  const commit = release(2);
  await world.elapse('30s');
  expect(served(second)).toMatchObject(Array(4).fill({ state: 'converged', revision: { commit } }));
  expect([rateAt(world.tyk), rateAt(world.tykGateway)]).toEqual([2, 2]);
});

test('--base prunes with no ledger, and spares what the base gained after the branch left it', async () => {
  const world = await openWorld({ targets: ['tyk'], config: { safety: { maxDeletePercent: 100 } } });
  world.declare(token('kept'), token('dropped'));
  const fork = world.commit();
  world.write({ 'newer.yaml': token('newer') });
  const base = world.commit();
  await world.converge();
  world.loseLedger();
  world.repository.reset(fork);
  world.declare(token('kept'));
  world.commit();

  const { json } = await world.plan('--base', base);

  expect(summary(json.changes).filter((line) => line.startsWith('delete'))).toEqual(['delete TokenPolicy/dropped']);
  expect(JSON.stringify(json.warnings)).toContain('behind its base by 1 commit');
});
