import { describe, expect, test } from 'vitest';
import { driftRate } from '../support/daemon.ts';
import { simulatorsOf } from '../support/shortcuts.ts';
import { sized } from '../support/sweep.ts';
import { loseNextReplies, openRollout } from './scenario.ts';

const SEEDS = Array.from({ length: sized({ sample: 1, sweep: 3 }) }, (_, index) => index + 1);
const TARGETS = ['tyk', 'edge', 'gateway', 'hq'];

const isCreateAt = (simulator) => (step) =>
  step.origin === simulator.url && step.method === 'POST' && step.phase === 'after';

async function withTheDaemon(seed) {
  const world = await openRollout(seed);
  const { probe, live, tokens } = world;
  const slack = world.network.listen('slack');
  world.env.GATEHOUSE_NOTIFY_URL = `${slack.url}/hook`;
  const start = () => world.start('run', '--repo', 'git.test:policies', '--poll', '50s', '--interval', '2h');
  const states = () => TARGETS.map((name) => daemon.target(name).state).join(' ');
  const CONVERGED = 'converged converged converged converged';

  // The first target soaks, and the others follow when the hour is over.
  world.release(1);
  let daemon = start();
  await world.elapse('59m');
  expect([live(), states()]).toEqual([[1, 0, 0, 0], 'converged waiting waiting waiting']);
  await world.elapse('2m');
  expect([live(), states()]).toEqual([[1, 1, 1, 1], CONVERGED]);

  // A soak that ends after the window has closed leaves the doors for the next morning.
  await world.waitUntil(21, '16:30');
  const second = world.release(2);
  await world.waitUntil(22, '08:59');
  expect([live(), daemon.target('hq').waitsUntil]).toEqual([
    [2, 2, 2, 1],
    expect.stringContaining('2026-12-22T09:00:00'),
  ]);
  await world.elapse('2m');
  expect([live(), states()]).toEqual([[2, 2, 2, 2], CONVERGED]);

  // A failed probe reverts the first target, and the release goes no further, even once the probe passes.
  probe.respond = () => (live()[0] === 3 ? 503 : 200);
  world.clearLogs();
  world.release(3);
  await world.elapse('1m');
  probe.respond = () => 200;
  await world.elapse('70m');
  expect([live(), states()]).toEqual([[2, 2, 2, 2], 'reverted waiting waiting waiting']);
  expect(world.writes().map(({ body }) => body.rate)).toEqual([3, 2]);
  expect(daemon.target('tyk').revision.commit).toBe(second);

  // The guard holds three deletes, and the targets after it wait, until a trailer allows them.
  world.release(4, { extras: [] });
  await world.elapse('70m');
  expect([live(), tokens(), states()]).toEqual([[4, 2, 2, 2], ['a', 'b', 'c', 'gold'], 'held waiting waiting waiting']);
  world.commit('Drop three\n\nGatehouse-Allow-Deletes: 3');
  await world.elapse('62m');
  expect([live(), tokens(), states()]).toEqual([[4, 4, 4, 4], ['gold'], CONVERGED]);

  // A vendor that is down holds up those after it, and is caught up within the longest backoff.
  world.network.disconnect(world.apinizer);
  world.release(5, { extras: [] });
  await world.elapse('70m');
  expect([live(), states()]).toEqual([[5, 5, 4, 4], 'converged converged failed waiting']);
  world.network.reconnect(world.apinizer);
  await world.elapse('6m');
  expect([live(), states()]).toEqual([[5, 5, 5, 5], CONVERGED]);

  // Each vendor loses the reply to a write, and nothing is made twice.
  const lost = loseNextReplies(...simulatorsOf(world));
  world.release(6, { extras: ['d'] });
  await world.elapse('62m');
  expect([live(), tokens(), states(), lost.length]).toEqual([[6, 6, 6, 6], ['d', 'gold'], CONVERGED, 4]);

  // It is killed between a create and its reply. The next one finds the object, and finishes the rollout.
  daemon.killAt(isCreateAt(world.tyk));
  world.release(7, { extras: ['d', 'e'] });
  expect([(await daemon.finish()).code, tokens()]).toEqual(['SIGKILL', ['d', 'e', 'gold']]);
  daemon = start();
  await world.elapse('62m');
  expect([live(), tokens(), states()]).toEqual([[7, 7, 7, 7], ['d', 'e', 'gold'], CONVERGED]);

  // With the remote down, drift is still healed.
  world.repository.isReachable = false;
  driftRate(world.tyk);
  await world.elapse('121m');
  expect([live(), daemon.view().source().unreachable]).toEqual([[7, 7, 7, 7], true]);

  // A forced push back is a revision like any other, and takes the object of the killed create with it.
  await world.waitUntil(23, '09:00');
  world.repository.isReachable = true;
  world.repository.reset(second);
  await world.elapse('62m');
  expect([live(), tokens(), states()]).toEqual([[2, 2, 2, 2], ['a', 'b', 'c', 'gold'], CONVERGED]);

  expect((await daemon.stop()).code).toBe(0);
  expect([world.audited('revert').length, (await world.plan()).json.changes]).toEqual([1, []]);
  expect(slack.texts().filter((text) => text.includes('tyk is reverted'))).toHaveLength(1);
  return world;
}

async function withApply(seed) {
  const world = await openRollout(seed);
  const { probe, live, tokens } = world;
  const apply = async () => [(await world.apply()).code, ...live()];
  async function soakAndApply() {
    await world.elapse('1h');
    return apply();
  }

  world.release(1);
  expect(await apply()).toEqual([3, 1, 0, 0, 0]);
  await world.elapse('59m');
  expect(await apply()).toEqual([3, 1, 0, 0, 0]);
  await world.elapse('1m');
  expect(await apply()).toEqual([0, 1, 1, 1, 1]);

  // The change window.
  await world.waitUntil(21, '16:30');
  world.release(2);
  expect(await apply()).toEqual([3, 2, 1, 1, 1]);
  expect(await soakAndApply()).toEqual([3, 2, 2, 2, 1]);
  await world.waitUntil(22, '09:00');
  expect(await apply()).toEqual([0, 2, 2, 2, 2]);

  // A failed probe, and the revert.
  probe.respond = () => (live()[0] === 3 ? 503 : 200);
  world.release(3);
  expect(await apply()).toEqual([1, 2, 2, 2, 2]);
  probe.respond = () => 200;
  world.clearLogs();
  expect([await soakAndApply(), world.writes()]).toEqual([[3, 2, 2, 2, 2], []]);

  // Held deletes, and their trailer. Unlike the daemon, apply writes nothing meanwhile.
  world.release(4, { extras: [] });
  expect([await apply(), tokens()]).toEqual([
    [3, 2, 2, 2, 2],
    ['a', 'b', 'c', 'gold'],
  ]);
  world.commit('Drop three\n\nGatehouse-Allow-Deletes: 3');
  expect([await apply(), tokens()]).toEqual([[3, 4, 2, 2, 2], ['gold']]);
  expect(await soakAndApply()).toEqual([0, 4, 4, 4, 4]);

  // A vendor's outage.
  world.release(5, { extras: [] });
  await apply();
  world.network.disconnect(world.apinizer);
  expect(await soakAndApply()).toEqual([1, 5, 5, 4, 4]);
  world.network.reconnect(world.apinizer);
  expect(await apply()).toEqual([0, 5, 5, 5, 5]);

  // Lost replies.
  const lost = loseNextReplies(...simulatorsOf(world));
  world.release(6, { extras: ['d'] });
  await apply();
  expect([await soakAndApply(), tokens(), lost.length]).toEqual([[0, 6, 6, 6, 6], ['d', 'gold'], 4]);

  // A kill between a create and its reply.
  world.release(7, { extras: ['d', 'e'] });
  const doomed = world.start('apply', '--yes');
  doomed.killAt(isCreateAt(world.tyk));
  expect((await doomed.finish()).code).toBe('SIGKILL');
  expect(await apply()).toEqual([3, 7, 6, 6, 6]);
  expect([await soakAndApply(), tokens()]).toEqual([
    [0, 7, 7, 7, 7],
    ['d', 'e', 'gold'],
  ]);

  expect([world.audited('revert').length, (await world.plan()).json.changes]).toEqual([1, []]);
  return world;
}

const traceOf = ({ network, store }) => [...network.log, ...store.audit].map((entry) => JSON.stringify(entry));

describe.for([
  ['the daemon', withTheDaemon],
  ['apply', withApply],
])('with %s', ([, liveThrough]) => {
  test.for(SEEDS)(
    'releases pass gates and faults, and seed %i gives the same requests and audit log twice',
    async (seed) => {
      const first = traceOf(await liveThrough(seed));
      expect(first.length).toBeGreaterThan(200);
      expect(traceOf(await liveThrough(seed))).toEqual(first);
    },
  );
});

test('another seed gives other moments', async () => {
  const moments = [];
  for (const seed of [1, 2]) {
    const world = await openRollout(seed);
    world.release(1);
    await world.apply();
    moments.push(world.network.log.map(({ at }) => at));
  }
  expect(moments[0]).not.toEqual(moments[1]);
});
