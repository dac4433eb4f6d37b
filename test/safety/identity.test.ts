import { describe, expect, test } from 'vitest';
import { calendar, doorPolicy, restriction, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { TARGETS } from '../support/shortcuts.ts';
import {
  closeWindow,
  doorsOf,
  intercept,
  job,
  openWindow,
  policyNames,
  push,
  staff,
  startDaemon,
  tokenNames,
  WINDOW,
} from './support.ts';

// Rule 5: identity follows the object.

const STAYS = doorPolicy('stays');
const window = calendar('window', WINDOW);
const commit = (world, ...manifests) => [world.declare(...manifests), world.commit()][1];

describe('the holders of a policy that was renamed', () => {
  const old = doorPolicy('staff', { doors: ['Garage'] });
  const temps = (metadata = {}) => doorPolicy('temps', { doors: ['Garage'] }, metadata);
  const RENAMED = temps({ renamedFrom: 'staff' });
  const NEW = doorPolicy('staff', { doors: ['Lab'] });

  async function openHeld(settings = {}) {
    const world = await openWorld({ targets: { hq: settings } });
    commit(world, window, STAYS, old);
    await world.converge();
    world.unifi.assign('Contractors', 'staff');
    return world;
  }

  test.for([
    ['keep it', [temps(), NEW], ['Garage']],
    ['lose it when it is removed', [NEW], []],
  ])('%s, and do not get a new one of the old name, behind a closed window', async ([, last, doors]) => {
    const world = await openHeld({ changeWindow: 'window' });
    await closeWindow(world);
    for (const manifests of [[RENAMED], [temps()], last]) {
      commit(world, window, STAYS, manifests);
      expect((await world.apply()).code).toBe(3);
    }
    await openWindow(world);
    await world.converge();
    expect(doorsOf(world, 'Contractors')).toEqual(doors);
  });

  test.for([
    ['do not get a new policy of its old name', NEW, []],
    ['keep it when the rename is reverted', old, ['Garage']],
  ])('%s', async ([, last, doors]) => {
    const world = await openHeld();
    for (const manifests of [RENAMED, last]) {
      commit(world, STAYS, manifests);
      await world.converge();
    }
    expect(doorsOf(world, 'Contractors')).toEqual(doors);
  });
});

describe('in a merge', () => {
  const policy = (name, doors, metadata = {}) => doorPolicy(name, { doors }, metadata);
  const [OLD, CREW] = [policy('staff', ['Garage']), policy('crew', ['Garage'], { renamedFrom: 'staff' })];
  const KEPT = policy('staff', ['Garage'], { keep: true });

  /** Each side is a list of commits. Contractors hold `staff`, and only the end is applied. */
  async function merge({ branch, main = [], merged, later = [] }) {
    const world = await openWorld({ targets: ['hq'] });
    const fork = commit(world, STAYS, OLD);
    await world.converge();
    world.unifi.assign('Contractors', 'staff');
    const tip = branch.map((manifests) => commit(world, STAYS, manifests)).at(-1);
    world.repository.reset(fork);
    for (const manifests of main) commit(world, STAYS, manifests);
    world.declare(STAYS, merged);
    world.commit('Merge', tip);
    for (const manifests of later) commit(world, STAYS, manifests);
    await world.converge();
    return [world.unifi.heldBy('Contractors'), doorsOf(world, 'Contractors')];
  }

  test('a rename that is discarded gives no holders away', async () => {
    const main = [OLD, policy('crew', ['Lab'])];
    expect(await merge({ branch: [[CREW]], main: [main], merged: main })).toEqual([['staff'], ['Garage']]);
  });

  test('a rename on the first parent is discarded too', async () => {
    const taken = [OLD, policy('crew', ['Lab'])];
    expect(await merge({ branch: [taken], main: [[CREW]], merged: taken })).toEqual([['staff'], ['Garage']]);
    const edited = [policy('staff', ['Lab'])];
    expect(await merge({ branch: [edited], main: [[CREW]], merged: edited })).toEqual([['staff'], ['Lab']]);
  });

  test('a rename on one side meets an edit on the other', async () => {
    const [renamed, edited] = [[[CREW], [policy('crew', ['Garage'])]], [[policy('staff', ['Lab'])]]];
    const merged = [policy('crew', ['Lab'])];
    expect(await merge({ branch: renamed, main: edited, merged })).toEqual([['crew'], ['Lab']]);
    expect(await merge({ branch: edited, main: renamed, merged })).toEqual([['crew'], ['Lab']]);
  });

  test.for([0, 1])('a branch renames what it got from main, which is %i applied commits further', async (further) => {
    const world = await openWorld({ targets: ['hq'] });
    const fork = commit(world, STAYS);
    const branch = commit(world, STAYS, policy('own', ['Lab']));
    world.repository.reset(fork);
    const added = commit(world, STAYS, OLD);
    const main = further ? commit(world, STAYS, OLD, policy('more', ['Lab'])) : added;
    await world.converge();
    world.unifi.assign('Contractors', 'staff');
    world.repository.reset(branch);
    world.declare(STAYS, OLD);
    world.commit('Merge main', added);
    commit(world, STAYS, CREW);
    const last = [policy('crew', ['Garage']), policy('staff', ['Lab'])];
    const tip = commit(world, STAYS, last);
    world.repository.reset(main);
    world.declare(STAYS, last);
    world.commit('Merge', tip);
    await world.converge();
    expect([world.unifi.heldBy('Contractors'), doorsOf(world, 'Contractors')]).toEqual([['crew'], ['Garage']]);
  });

  test('of two renames, the one that is taken keeps the object', async () => {
    const main = [[policy('team', ['Garage'], { renamedFrom: 'staff' })]];
    expect(await merge({ branch: [[CREW]], main, merged: [CREW] })).toEqual([['crew'], ['Garage']]);
  });

  test('a rename and a new policy of the old name come in through one branch', async () => {
    const last = [policy('crew', ['Garage']), policy('staff', ['Lab'])];
    expect(await merge({ branch: [[CREW], last], merged: last })).toEqual([['crew'], ['Garage']]);
  });

  test('a keep counts if its branch is taken, and not if it is discarded', async () => {
    expect((await merge({ branch: [[KEPT], []], merged: [] }))[1]).toEqual(['Garage']);
    expect((await merge({ branch: [[KEPT]], merged: [OLD], later: [[]] }))[1]).toEqual([]);
  });
});

test('a revert does not read an old renamedFrom as a new one', async () => {
  const world = await openWorld({ targets: { hq: { onFailure: 'revert' } } });
  for (const manifests of [doorPolicy('staff'), doorPolicy('temps', {}, { renamedFrom: 'staff' })]) {
    commit(world, STAYS, manifests);
    await world.converge();
  }
  const { id } = world.unifi.policy('temps');
  intercept(world, world.unifi, { refuses: ({ path }) => path.includes('user_groups') });
  commit(world, STAYS, doorPolicy('temps'), staff({ doors: ['Garage'] }));
  await world.apply();
  expect([policyNames(world), world.unifi.policy('temps').id]).toEqual([['stays', 'temps'], id]);
});

test('access stays with a door when another takes its name', async () => {
  const world = await openWorld({ targets: ['hq'] });
  startDaemon(world);
  await push(world, [staff()]);
  world.unifi.state.doors.edit(world.unifi.door('Lab').id, { name: 'Old Lab' });
  world.unifi.addDoor('Lab');
  await world.elapse('1h');
  expect(doorsOf(world)).toEqual(['Old Lab']);
});

describe('a list that comes back empty', () => {
  function empty(simulator, path, body, times) {
    let left = times;
    simulator.intercept = ({ phase, request }) =>
      phase === 'before' && !request.isWrite && request.path.endsWith(path) && left-- > 0
        ? { status: 200, body }
        : undefined;
  }

  test.for([1, 2, 99])('%i times makes no door policy twice', async (times) => {
    const world = await openWorld({ targets: ['hq'] });
    world.declare(staff());
    await world.converge();
    empty(world.unifi, 'developer/access_policies', { code: 'SUCCESS', data: null }, times);
    expect([(await world.apply()).code, policyNames(world)]).toEqual([times > 2 ? 1 : 0, ['staff']]);
  });

  test('loses no removal on Tyk', async () => {
    const world = await openWorld({ targets: ['tyk'] });
    world.declare(token('gold'), token('old'));
    await world.converge();
    empty(world.tyk, '/policies', { Data: null, Pages: 0 }, 1);
    world.declare(token('gold'));
    expect([(await world.apply()).code, tokenNames(world)]).toEqual([0, ['gold']]);
  });
});

describe('in jobs with no ledger', () => {
  test.for([
    ['renamed', doorPolicy('temps', { userGroups: ['Employees'] }, { renamedFrom: 'staff' }), ['stays']],
    ['given another displayName', staff({ displayName: 'People' }), ['stays']],
    ['set to keep', staff({}, { keep: true }), ['staff', 'stays']],
  ])('a policy that was %s while another vendor was down is followed to its removal', async ([, edited, left]) => {
    const world = await openWorld({ targets: ['hq', 'tyk'] });
    const base = commit(world, STAYS, staff(), token('gold'));
    await world.converge();
    world.network.disconnect(world.tyk);
    commit(world, STAYS, edited, token('gold'));
    expect((await job(world, base)).code).toBe(1);
    world.network.reconnect(world.tyk);

    commit(world, STAYS, token('gold'));

    expect([(await job(world, base)).code, policyNames(world)]).toEqual([0, left]);
  });

  test('an Apinizer rename that was killed between its add and its delete is finished', async () => {
    const world = await openWorld({ targets: { gateway: { foreignEdits: 'ship' } } });
    const base = commit(world, restriction('hours'));
    await world.converge();
    commit(world, restriction('opening', {}, { renamedFrom: 'hours' }));
    world.loseLedger();
    const killed = world.start('apply', '--yes', '--base', base);
    killed.killAt(({ method, phase }) => method === 'DELETE' && phase === 'before');
    await killed.finish();
    const names = (options) => world.apinizer.policies('Orders', options).map(({ name }) => name);
    expect(names()).toHaveLength(2);

    expect([(await job(world, base)).code, names({ environment: 'production' })]).toEqual([0, ['opening']]);
  });
});

test.for([
  ['in commits that no apply sees', (world) => world.commit()],
  ['in files that only a failing apply sees', (world) => world.apply()],
])('a keep that comes and goes %s keeps its object', async ([, settle]) => {
  const world = await openWorld({ targets: ['hq'] });
  commit(world, STAYS, staff());
  await world.converge();
  world.network.disconnect(world.unifi);
  for (const manifests of [[staff({}, { keep: true })], []]) {
    world.declare(STAYS, manifests);
    await settle(world);
  }
  world.network.reconnect(world.unifi);
  await world.converge();
  expect(policyNames(world)).toEqual(['staff', 'stays']);
});

describe('a removal is not lost', () => {
  test.for([false, true])('when its target is renamed (in a job: %s)', async (isJob) => {
    const world = await openWorld({ targets: ['hq'] });
    const base = commit(world, STAYS, staff());
    await world.converge();
    world.configure({ office: TARGETS.hq });
    commit(world, doorPolicy('stays', { target: 'office' }));
    expect([(await (isJob ? job(world, base) : world.apply())).code, policyNames(world)]).toEqual([0, ['stays']]);
  });

  test('when its manifest has moved to a target that waits', async () => {
    const world = await openWorld({ targets: { hq: {}, annex: { ...TARGETS.hq, changeWindow: 'window' } } });
    startDaemon(world);
    await push(world, [window, STAYS, staff()]);
    await closeWindow(world);
    await push(world, [window, STAYS, staff({ target: 'annex' })]);
    expect(doorsOf(world)).toEqual(['Lab']);
    await push(world, [window, STAYS]);
    expect(policyNames(world)).toEqual(['stays']);
  });
});

test('an old address that comes back deletes nothing, and names what it leaves', async () => {
  const world = await openWorld({ targets: ['hq'] });
  const respelt = world.network.attach({ ...world.unifi, url: 'http://console.test' }).url;
  world.declare(STAYS, staff());
  await world.converge();
  world.env.UNIFI_URL = respelt;
  for (const manifests of [[staff({}, { keep: true })], []]) {
    world.declare(STAYS, manifests);
    await world.converge();
  }

  world.env.UNIFI_URL = world.unifi.url;
  const { code, json } = await world.apply();

  expect([code, policyNames(world)]).toEqual([0, ['staff', 'stays']]);
  expect(json.warnings.join()).toContain('kept at the vendor: DoorPolicy/staff');
});
