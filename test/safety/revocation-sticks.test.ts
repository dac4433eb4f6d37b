import { describe, expect, test } from 'vitest';
import { calendar, doorPolicy, schedule } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { TARGETS } from '../support/shortcuts.ts';
import {
  closeWindow,
  creating,
  doorsOf,
  intercept,
  policyNames,
  push,
  staff,
  startDaemon,
  WINDOW,
  watch,
} from './support.ts';

// Rule 2: what a revision took away comes back only by a person's act.

const BOTH = staff({ doors: ['Garage', 'Lab'] });
const REVOKED = staff({ doors: ['Garage'] });
const REFUSED = doorPolicy('refused');

describe('with onFailure: revert', () => {
  async function openReverting(...manifests) {
    const world = await openWorld({ targets: { hq: { onFailure: 'revert' } } });
    const daemon = startDaemon(world);
    await push(world, manifests);
    intercept(world, world.unifi, { refuses: creating('refused') });
    return { world, daemon };
  }

  test('only the revision that failed is undone, though the one before never converged', async () => {
    const { world, daemon } = await openReverting(BOTH, schedule('old'));
    world.unifi.addPolicy('theirs', { schedule: 'old' });
    const added = Array.from({ length: 12 }, (_, index) => doorPolicy(`p${index}`));
    await push(world, [BOTH]);
    await push(world, [REVOKED, added]);
    expect(daemon.target('hq').state).toBe('held');

    await push(world, [REVOKED, added, doorPolicy('more'), REFUSED]);

    expect([doorsOf(world), policyNames(world).length]).toEqual([['Garage'], 14]);
    expect(world.store.audit.filter(({ action }) => action === 'revert')).toHaveLength(1);
  });

  test('deletes that were held before stay held', async () => {
    const { world, daemon } = await openReverting(BOTH, doorPolicy('a'), doorPolicy('b'));
    await push(world, [BOTH]);
    await push(world, [BOTH, REFUSED]);
    expect([daemon.target('hq').state, policyNames(world)]).toEqual(['reverted', ['a', 'b', 'staff']]);
  });

  test('a revert says what access it gives back', async () => {
    const { world, daemon } = await openReverting(BOTH);
    await daemon.stop();
    world.declare(REVOKED, REFUSED);
    expect((await world.apply()).json.warnings.join('\n')).toMatch(
      /The revert gives access back. DoorPolicy\/staff: .* Lab/,
    );
  });

  test('a revision is not blamed for a write that the one before wanted too', async () => {
    const { world } = await openReverting(BOTH);
    await push(world, [BOTH, REFUSED], 'Hurry\n\nGatehouse-Skip-Gates: true');
    await push(world, [REVOKED, REFUSED]);
    expect(doorsOf(world)).toEqual(['Garage']);
  });

  test.for(['Skip-Gates', 'Urgent'])('a revocation with the %s trailer stays, through a merge', async (trailer) => {
    const { world, daemon } = await openReverting(BOTH);
    await daemon.stop();
    const main = world.repository.head();
    world.declare(REVOKED, REFUSED);
    const branch = world.commit(`Revoke\n\nGatehouse-${trailer}: true`);
    world.repository.reset(main);
    world.declare(REVOKED, REFUSED);
    world.commit('Merge', branch);

    const again = startDaemon(world);
    await world.elapse('20m');

    expect([again.target('hq').state, doorsOf(world)]).toEqual(['failed', ['Garage']]);
  });

  test('an urgent revision whose first read fails is still not reverted', async () => {
    const { world } = await openReverting(BOTH);
    const refusing = world.unifi.intercept;
    let reads = 0;
    world.unifi.intercept = (each) => (reads++ === 0 ? { status: 403, body: {} } : refusing(each));
    await push(world, [REVOKED, REFUSED], 'Revoke\n\nGatehouse-Urgent: true');
    expect(doorsOf(world)).toEqual(['Garage']);
  });

  test('a flag that skipped the gates is remembered by the next apply', async () => {
    const { world, daemon } = await openReverting(BOTH);
    await daemon.stop();
    world.declare(REVOKED, REFUSED);
    world.commit();
    await world.apply('--skip-gates');
    await world.apply();
    expect(doorsOf(world)).toEqual(['Garage']);
  });

  test('an urgent revocation stays when a later commit of the same pull fails', async () => {
    const { world, daemon } = await openReverting(BOTH);
    world.declare(REVOKED);
    world.commit('Revoke\n\nGatehouse-Urgent: true');
    await push(world, [REVOKED, doorPolicy('more'), REFUSED]);
    expect([daemon.target('hq').state, doorsOf(world), policyNames(world)]).toEqual([
      'reverted',
      ['Garage'],
      ['staff'],
    ]);
  });
});

describe('a revocation that is applied by hand', () => {
  test.for([[[]], [['--repo', 'https://git.test/access']]])(
    'outlasts an invalid commit on top of it: %j',
    async ([flags]) => {
      const world = await openWorld({ targets: ['hq'] });
      world.declare(BOTH);
      world.commit();
      const daemon = startDaemon(world, ...flags);
      await world.elapse('30s');
      world.declare(REVOKED);
      world.commit();
      await push(world, ['kind: Broken']);
      world.declare(REVOKED);

      expect((await world.apply()).code).toBe(0);
      await world.elapse('1h');

      expect([daemon.target('hq').state, doorsOf(world)]).toEqual(['waiting', ['Garage']]);
    },
  );

  test('outlasts a source that has not got it, until that has a new revision', async () => {
    const world = await openWorld({ targets: ['hq'] });
    const daemon = startDaemon(world);
    await push(world, [BOTH]);
    world.declare(REVOKED);
    await world.apply();

    await world.elapse('1h');
    expect([daemon.target('hq').state, doorsOf(world)]).toEqual(['waiting', ['Garage']]);
    await push(world, [BOTH], 'Change no policy');
    expect(doorsOf(world)).toEqual(['Garage']);
    await push(world, [BOTH, doorPolicy('more')]);
    expect([daemon.target('hq').state, doorsOf(world)]).toEqual(['converged', ['Garage', 'Lab']]);
  });

  test('outlasts a second one, a restart and a commit that changes no policy', async () => {
    const world = await openWorld({ targets: ['hq'] });
    const all = staff({ doors: ['Front Door', 'Garage', 'Lab'] });
    world.declare(all);
    world.commit();
    await world.converge();
    for (const manifest of [BOTH, REVOKED]) {
      world.declare(manifest);
      await world.apply('--urgent');
    }
    await world.elapse('1m');
    world.declare(all);
    world.commit('Change no policy');

    const daemon = startDaemon(world);
    await world.elapse('1h');

    expect([daemon.target('hq').state, doorsOf(world)]).toEqual(['waiting', ['Garage']]);
  });
});

test('a target that waits does not grant again what has moved to another, and has narrowed or gone', async () => {
  const world = await openWorld({ targets: { hq: { changeWindow: 'window' }, annex: TARGETS.hq } });
  const others = [calendar('window', WINDOW), doorPolicy('stays')];
  startDaemon(world);
  await push(world, [others, BOTH]);
  await closeWindow(world);
  const seen = watch(world, world.unifi, () => doorsOf(world).join());

  await push(world, [others, staff({ doors: ['Garage'], target: 'annex' })]);
  await world.elapse('1h');
  expect(seen).toEqual(['Garage']);

  await push(world, [others]);
  await world.elapse('1h');
  expect([doorsOf(world), policyNames(world)]).toEqual([[], ['stays']]);
});

test('a daemon that lags gives nothing back through the old address', async () => {
  const world = await openWorld({ targets: ['hq'] });
  startDaemon(world);
  await push(world, [BOTH]);
  world.configure({ hq: { url: world.network.attach({ ...world.unifi, url: 'http://console.test' }).url } });
  world.declare(REVOKED);
  await world.apply();
  await world.elapse('30m');
  expect(doorsOf(world)).toEqual(['Garage']);
});

test("two targets on one console do not write back each other's user groups", async () => {
  const world = await openWorld({ targets: { hq: {}, annex: TARGETS.hq } });
  const both = (userGroups) => ['hq', 'annex'].map((target) => doorPolicy(target, { target, userGroups }));
  for (const userGroups of [['Employees'], []]) {
    world.declare(both(userGroups));
    expect((await world.apply()).code).toBe(0);
    expect(world.unifi.heldBy('Employees')).toHaveLength(userGroups.length * 2);
  }
});
