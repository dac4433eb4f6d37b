import { expect, test } from 'vitest';
import { gold, rateAt } from '../support/daemon.ts';
import { calendar, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';

// On a large target, a scoped reconcile of the edited objects comes before the full one.

async function largeWorld(target, settings = {}, ...more) {
  const world = await openWorld({ targets: { [target]: settings } });
  const probe = world.network.listen('probe');
  const others = Array.from({ length: 500 }, (_, index) => token(`plan-${index}`, { target }));
  world.write({ 'others.yaml': [...others, ...more].join('') });
  world.declare(gold(100, { target }));
  const first = world.commit();
  if (settings.changeWindow) await world.apply('--skip-gates');
  const daemon = world.start('run', '--interval', '1h');
  async function reaches(status) {
    await world.elapse('1m');
    expect(daemon.target(target)).toMatchObject(status);
  }
  const converges = (commit) => reaches({ state: 'converged', revision: { commit } });
  await converges(first);
  world.clearLogs();
  return { world, daemon, probe, reaches, converges };
}

const listingsBeforeFirstWrite = ({ requests }) =>
  requests
    .slice(
      0,
      requests.findIndex(({ isWrite }) => isWrite),
    )
    .filter(({ path }) => path.endsWith('/policies')).length;

test.for([
  ['tyk', 'tyk'],
  ['edge', 'tykGateway'],
])(
  'on %s, an edit is written before all policies are read, and drift elsewhere is still healed',
  async ([target, name]) => {
    const { world, daemon, converges } = await largeWorld(target);
    const simulator = world[name];
    simulator.editPolicy('gold', { post_expiry_action: 'retain' });
    simulator.editPolicy('plan-7', { rate: 7 });
    world.declare(gold(5, { target }));
    const commit = world.commit();

    await converges(commit);

    expect(listingsBeforeFirstWrite(simulator)).toBe(0);
    expect(
      simulator
        .writes()
        .filter(({ method }) => method === 'PUT')
        .map(({ body }) => body.name),
    ).toEqual(['gold', 'plan-7']);
    expect([simulator.policy('gold'), rateAt(simulator, 'plan-7')]).toMatchObject([
      { rate: 5, post_expiry_action: 'retain' },
      0,
    ]);
    expect(daemon.target(target).counts.applied).toBe(2);
    expect((await world.run('history', 'gold', '--format', 'json')).json.entries).toMatchObject([
      { action: 'update', result: 'done', commit },
      { action: 'create' },
    ]);
    expect((await world.plan()).json.changes).toEqual([]);
  },
);

test.for([
  ['takes another name', () => {}, { displayName: 'Gold' }],
  ['finds its object gone', ({ tyk }) => tyk.removePolicy('gold'), {}],
])('an edit that %s waits for the whole read', async ([, arrange, spec]) => {
  const { world, converges } = await largeWorld('tyk');
  arrange(world);
  world.declare(gold(5, spec));
  await converges(world.commit());
  expect([listingsBeforeFirstWrite(world.tyk), world.tyk.policy('gold').rate]).toEqual([1, 5]);
});

test('an edit does not slip past a closed gate', async () => {
  const { world, reaches } = await largeWorld(
    'tyk',
    { changeWindow: 'sundays' },
    calendar('sundays', { weekly: { sun: 'all-day' } }),
  );
  world.declare(gold(5));
  world.commit();
  await reaches({ state: 'waiting' });
  expect(world.writes()).toEqual([]);
});

test('an urgent edit is not reverted when a later commit comes in the same push', async () => {
  const { world, probe, converges } = await largeWorld('tyk', {
    onFailure: 'revert',
    verify: { url: 'http://probe.test' },
  });
  probe.respond = () => 503;
  world.declare(gold(5));
  world.commit('Revoke\n\nGatehouse-Skip-Gates: true');
  const later = world.commit();
  await converges(later);
  expect(rateAt(world.tyk)).toBe(5);
});
