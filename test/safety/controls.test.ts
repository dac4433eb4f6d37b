import { describe, expect, test } from 'vitest';
import { calendar, doorPolicy, manifest, restriction, schedule, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { TARGETS } from '../support/shortcuts.ts';
import { summary } from '../support/testbed.ts';
import { closeWindow, doorsOf, openWindow, push, staff, startDaemon, tokenNames, WINDOW } from './support.ts';

const window = calendar('window', WINDOW);
const BOTH = staff({ doors: ['Garage', 'Lab'] });
const REVOKED = staff({ doors: ['Garage'] });
const temps = (...doors) => doorPolicy('temps', { doors, userGroups: ['Contractors'] });
const access = (world) => [doorsOf(world), doorsOf(world, 'Contractors')];
const URGENT = 'Revoke\n\nGatehouse-Urgent: true';

async function openClosed(...manifests) {
  const world = await openWorld({ targets: { hq: { changeWindow: 'window' } } });
  world.declare(window, ...manifests);
  world.commit();
  await world.converge();
  await closeWindow(world);
  return world;
}

describe('an urgent change', () => {
  test('passes a gate that the widenings wait at, is audited, and is not healed away', async () => {
    const world = await openClosed(BOTH, temps('Garage'));
    world.declare(window, REVOKED, temps('Garage', 'Lab'));
    world.commit();

    const { code, json } = await world.apply('--urgent');

    expect([code, summary(json.changes)]).toEqual([3, ['update DoorPolicy/staff', 'update DoorPolicy/temps: held']]);
    expect(world.store.audit.map(({ action }) => action)).toContain('urgent');
    expect((await world.run('status')).stdout).toContain('Enforced urgently: DoorPolicy/staff');
    const daemon = startDaemon(world);
    const { id, resources } = world.unifi.policy('staff');
    world.unifi.state.policies.edit(id, {
      resources: [...resources, { id: world.unifi.door('Lab').id, type: 'door' }],
    });
    await world.elapse('1h');
    expect(access(world)).toEqual([['Garage'], ['Garage']]);
    await daemon.stop();
    await openWindow(world);
    await world.converge();
    expect(access(world)).toEqual([['Garage'], ['Garage', 'Lab']]);
  });

  test('of a renamed policy does not bring along a new one of its old name', async () => {
    const world = await openClosed(BOTH);
    const renamed = (metadata = {}) => doorPolicy('people', { doors: ['Garage'], userGroups: ['Employees'] }, metadata);
    for (const manifests of [[renamed({ renamedFrom: 'staff' })], [renamed(), staff({ doors: ['Front Door'] })]]) {
      world.declare(window, manifests);
      world.commit();
    }
    await world.apply('--urgent');
    startDaemon(world);
    await world.elapse('1m');
    expect(doorsOf(world)).toEqual(['Garage']);
  });

  test('that is renamed to a name which was just given up swaps no objects', async () => {
    const policy = (name, doors, renamedFrom = undefined) => doorPolicy(name, { doors }, { renamedFrom });
    const world = await openClosed(policy('staff', ['Garage', 'Lab']), policy('temps', ['Front Door']));
    world.unifi.assign('Employees', 'staff');
    world.unifi.assign('Contractors', 'temps');
    world.declare(window, policy('staff', ['Garage', 'Lab']), policy('old', ['Front Door'], 'temps'));
    world.commit();
    world.declare(window, policy('temps', ['Garage'], 'staff'), policy('old', ['Front Door']));
    world.commit(URGENT);
    await world.apply();
    await openWindow(world);
    await world.converge();
    expect(access(world)).toEqual([['Garage'], ['Front Door']]);
  });

  test('that a later commit of the same pull takes back is not made', async () => {
    const world = await openClosed(BOTH);
    for (const [manifest, message] of [
      [REVOKED, URGENT],
      [BOTH],
      [staff({ doors: ['Garage', 'Lab', 'Front Door'] })],
    ]) {
      world.declare(window, manifest);
      world.commit(message);
    }
    expect([(await world.apply()).code, doorsOf(world)]).toEqual([3, ['Garage', 'Lab']]);
  });

  test('to a calendar is not made either, once it is taken back', async () => {
    const users = [schedule('day', { calendar: 'hours' }), staff({ schedule: 'day' })];
    const hours = (end) => calendar('hours', { weekly: { 'mon-fri': `09:00-${end}` } });
    const world = await openClosed(hours('18:00'), users);
    for (const [end, message] of [['11:00', URGENT], ['18:00'], ['19:00']]) {
      world.declare(window, hours(end), users);
      world.commit(message);
    }
    expect([(await world.apply()).code, doorsOf(world)]).toEqual([3, ['Lab']]);
  });

  test('switches off a token policy whose other API is gone', async () => {
    const world = await openWorld({ targets: { tyk: { changeWindow: 'window' } } });
    const gold = (...apis) =>
      token('gold', { rateLimit: { requests: 5, per: 1 }, access: apis.map((api) => ({ api })) });
    world.declare(window, gold('Orders', 'Catalog'));
    await world.converge();
    await closeWindow(world);
    world.tyk.removeApi('Orders');
    world.declare(window, gold('Orders'));
    await world.apply('--urgent');
    expect(world.tyk.mayRequest(['gold'], { api: 'Catalog', method: 'GET', path: '/' })).toBe(false);
  });

  test('takes an API from a policy, though another policy grants it too', async () => {
    const world = await openWorld({ targets: { tyk: { changeWindow: 'window' } } });
    const plan = (name, requests, ...apis) =>
      token(name, { rateLimit: { requests, per: 60 }, access: apis.map((api) => ({ api })) });
    world.declare(window, plan('gold', 20, 'Orders', 'Catalog'), plan('silver', 30, 'Orders', 'Catalog'));
    await world.converge();
    await closeWindow(world);
    world.declare(window, plan('gold', 20, 'Catalog'), plan('silver', 30, 'Orders', 'Catalog'));
    await world.apply('--urgent');
    expect(world.tyk.mayRequest(['gold'], { api: 'Orders', method: 'GET', path: '/' })).toBe(false);
  });

  test('that also widens is kept back, and named', async () => {
    const world = await openClosed(BOTH);
    world.declare(window, staff({ doors: ['Garage', 'Front Door'] }));
    const { code, json } = await world.apply('--urgent');
    expect([code, doorsOf(world)]).toEqual([3, ['Garage', 'Lab']]);
    expect(json.warnings.join()).toContain(
      'DoorPolicy/staff is kept back although it is urgent: it may also give access.',
    );
  });

  test('is never drift, nor a widening that drift makes look like a narrowing', async () => {
    const world = await openClosed(staff({ doors: ['Garage'] }), temps('Garage'));
    const resources = ['Front Door', 'Garage', 'Lab'].map((door) => ({ id: world.unifi.door(door).id, type: 'door' }));
    for (const name of ['staff', 'temps']) world.unifi.state.policies.edit(world.unifi.policy(name).id, { resources });
    world.declare(window, BOTH, temps('Garage'));
    world.clearLogs();
    expect([(await world.apply('--urgent')).code, world.writes()]).toEqual([3, []]);
  });

  test('brings along a new schedule, and passes a rule that keeps people in', async () => {
    const rule = manifest('AccessRule', 'in', { target: 'hq', door: 'Lab', always: ['Employees'] });
    const world = await openClosed(staff(), rule);
    world.declare(window, rule, schedule('early', { weekly: { daily: '06:00-07:00' } }), staff({ schedule: 'early' }));
    await world.apply('--urgent');
    expect([doorsOf(world), doorsOf(world, 'Employees', '2027-01-04T06:30')]).toEqual([[], ['Lab']]);
  });

  test('by trailer covers the changes up to its commit, and no later ones', async () => {
    const world = await openClosed(BOTH, temps('Garage', 'Lab'));
    world.declare(window, REVOKED, temps('Garage', 'Lab'));
    world.commit(URGENT);
    startDaemon(world);
    await push(world, [window, REVOKED, temps('Garage')]);
    await world.elapse('1h');
    expect(access(world)).toEqual([['Garage'], ['Garage', 'Lab']]);
  });

  test('from an old branch takes away nothing that the target has gained since', async () => {
    const world = await openWorld({ targets: { hq: { changeWindow: 'window' } } });
    startDaemon(world);
    const fork = await push(world, [window, BOTH]);
    world.declare(window, REVOKED);
    const branch = world.commit(URGENT);
    world.repository.reset(fork);
    await push(world, [window, BOTH, temps('Garage', 'Lab')]);
    await closeWindow(world);
    world.declare(window, REVOKED, temps('Lab'));
    world.commit('Merge', branch);
    await world.elapse('1h');
    expect(access(world)).toEqual([['Garage'], ['Garage', 'Lab']]);
  });

  test('is not stopped by held deletes, which stay held', async () => {
    const world = await openWorld({ targets: ['hq', 'tyk'] });
    world.declare(BOTH, token('a'), token('b'));
    await world.converge();
    world.declare(REVOKED);
    expect([(await world.apply()).code, doorsOf(world)]).toEqual([3, ['Garage', 'Lab']]);
    expect([(await world.apply('--urgent')).code, doorsOf(world), tokenNames(world)]).toEqual([
      3,
      ['Garage'],
      ['a', 'b'],
    ]);
  });

  test('goes through the soak, unless its draft holds a widening that is not live', async () => {
    const world = await openWorld({
      targets: { gateway: { environments: [{ name: 'staging', soak: '1h' }, 'production'] } },
    });
    const hours = (orders, partner) => [
      restriction('orders', { weekly: { daily: orders } }),
      restriction('partner', { proxy: 'Partner API', weekly: { daily: partner } }),
    ];
    const admits = (time) =>
      ['Orders', 'Partner API'].map((proxy) =>
        world.apinizer.admits({ proxy, environment: 'production', at: `2027-01-04T${time}Z` }),
      );
    world.declare(hours('09:00-18:00', '09:00-18:00'));
    await world.apply('--skip-gates');
    world.declare(hours('09:00-18:00', '06:00-18:00'));
    await world.apply();
    world.declare(hours('09:00-12:00', '06:00-12:00'));

    const { code, json } = await world.apply('--urgent');

    expect([code, admits('15:00'), admits('07:00')]).toEqual([3, [false, true], [false, false]]);
    expect(json.warnings.join()).toContain('the draft of Partner API holds something else that is not live');
  });
});

test('--skip-gates names the widenings that it takes along', async () => {
  const world = await openClosed(BOTH, temps('Garage'));
  world.declare(window, REVOKED, temps('Garage', 'Lab'));
  expect((await world.apply('--skip-gates')).json.warnings.join()).toContain('may give access: DoorPolicy/temps.');
});

describe('a pause', () => {
  const pause = (world, ...args) =>
    world.run('pause', '--target', 'hq', '--for', '2h', '--reason', 'Lost badge', ...args);

  async function openPaused(...object) {
    const world = await openWorld({ targets: ['hq'] });
    const daemon = startDaemon(world);
    await push(world, [BOTH, temps('Garage', 'Lab')]);
    expect((await pause(world, ...object)).code).toBe(0);
    world.unifi.unassign('Employees', 'staff');
    world.unifi.unassign('Contractors', 'temps');
    await world.elapse('1h');
    return { world, daemon };
  }

  test('keeps a fix in the console, shows as held, and ends by itself', async () => {
    const { world, daemon } = await openPaused();
    expect([access(world), daemon.target('hq')]).toMatchObject([
      [[], []],
      { state: 'held', pauses: [{ reason: 'Lost badge' }] },
    ]);
    expect((await world.run('status', '--format', 'json')).json.targets).toMatchObject([{ name: 'hq', state: 'held' }]);
    expect([(await world.apply('--skip-gates')).code, access(world)]).toEqual([3, [[], []]]);
    await world.elapse('61m');
    expect([doorsOf(world), daemon.target('hq').state]).toEqual([['Garage', 'Lab'], 'converged']);
  });

  test('of one object leaves the others to be healed, until it is resumed', async () => {
    const { world } = await openPaused('DoorPolicy/staff');
    expect(access(world)).toEqual([[], ['Garage', 'Lab']]);
    await world.run('resume', '--target', 'hq');
    await world.elapse('11m');
    expect(doorsOf(world)).toEqual(['Garage', 'Lab']);
    expect(world.store.audit.filter(({ action }) => /pause|resume/.test(action))).toMatchObject([
      { action: 'pause', kind: 'DoorPolicy', name: 'staff', message: expect.stringContaining('Lost badge') },
      { action: 'resume' },
    ]);
  });

  test('follows its object through renames, and to another target', async () => {
    const { world } = await openPaused('DoorPolicy/staff');
    const policy = (name, renamedFrom, target = 'hq') =>
      doorPolicy(name, { target, userGroups: ['Employees'] }, { renamedFrom });
    await push(world, [temps('Lab'), policy('crew', 'staff')]);
    await push(world, [temps('Lab'), policy('team', 'crew')]);
    world.configure({ hq: {}, annex: TARGETS.hq });
    await push(world, [temps('Lab'), policy('team', undefined, 'annex')]);
    expect(doorsOf(world)).toEqual([]);
    await world.elapse('70m');
    expect(doorsOf(world)).toEqual(['Lab']);
  });

  test('lets an urgent change pass, but not one that would undo the fix', async () => {
    const { world } = await openPaused();
    world.unifi.assign('Contractors', 'temps');
    await push(world, [REVOKED, temps('Garage')], URGENT);
    expect(access(world)).toEqual([[], ['Garage']]);
  });

  test.for([
    [['pause', '--target', 'hq', '--for', '2h'], 'needs --for and --reason'],
    [['pause', '--for', '2h', '--reason', 'x'], '--target'],
    [['pause', '--target', 'hq', '--for', '0s', '--reason', 'x'], '--for cannot be'],
    [['pause', '--target', 'hq', '--for', '2h', '--reason', 'x', 'DoorPolicy/staf'], 'DoorPolicy/staff'],
    [['pause', '--target', 'tyk', '--for', '2h', '--reason', 'x'], 'has never applied'],
  ])('is refused for %j', async ([args, words]) => {
    const world = await openWorld({ targets: ['hq', 'tyk'] });
    world.declare(BOTH);
    await world.apply('--target', 'hq');
    expect(await world.run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
  });
});
