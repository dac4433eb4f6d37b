import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { calendar, doorPolicy, manifest, restriction, schedule, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { propertyRuns } from '../support/sweep.ts';
import { summary } from '../support/testbed.ts';
import { creating, doorAccess, doorsOf, push, staff, startDaemon, watch } from './support.ts';

// Rule 1: nobody has more than either side gives, and where it can be helped, nobody less than both give.

const hours = (name, daily) => schedule(name, { weekly: { daily } });
const beyond = (access, ...sides) => access.filter((each) => !sides.flat().includes(each));

/** Applies `after` over `before`, first with some writes refused and then with none. Returns all the access on the way. */
async function change(before, after, refuses = undefined, times = undefined) {
  const world = await openWorld({ targets: ['hq'], config: { safety: { maxDeletePercent: 100 } } });
  world.declare(...before);
  await world.converge();
  const read = () => doorAccess(world, times);
  const was = read();
  world.declare(...after);
  const { changes } = (await world.plan()).json;
  const first = watch(world, world.unifi, read, refuses);
  const refused = refuses && (await world.apply());
  const [meanwhile, second] = [read(), watch(world, world.unifi, read)];
  await world.converge();
  const [is, seen] = [read(), [...first, ...second]];
  const both = was.filter((each) => is.includes(each));
  const saysLockOut = changes.some(({ notes = [] }) => notes.join().includes('locked out'));
  world.close();
  return {
    strangers: seen.flatMap((access) => beyond(access, was, is)),
    lockedOut: seen.flatMap((access) => beyond(both, access)),
    results: refused && summary(refused.json.changes),
    meanwhile,
    saysLockOut,
  };
}

describe('on a console', () => {
  const SAFE = { strangers: [], lockedOut: [], saysLockOut: false };
  const groupWrite = ({ path }) => path.includes('user_groups');

  test.for([undefined, groupWrite])('a group that loses a policy never has its new door', async (refuses) => {
    const before = [staff({ doors: ['Garage'], userGroups: ['Employees', 'Contractors'] })];
    expect(await change(before, [staff({ doors: ['Garage', 'Lab'] })], refuses)).toMatchObject(SAFE);
  });

  test.for([undefined, creating('day')])('a policy that leaves a schedule never has its new hours', async (refuses) => {
    const temps = (on) => doorPolicy('temps', { schedule: on, userGroups: ['Contractors'] });
    const before = [hours('shared', '09:00-18:00'), staff({ schedule: 'shared' }), temps('shared')];
    const after = [
      hours('shared', 'all-day'),
      hours('day', '09:00-18:00'),
      staff({ schedule: 'shared' }),
      temps('day'),
    ];
    expect(await change(before, after, refuses)).toMatchObject(SAFE);
  });

  test.for([undefined, creating('lab')])('a door that moves to another policy is never lost', async (refuses) => {
    const after = [staff({ doors: ['Garage'] }), doorPolicy('lab', { userGroups: ['Employees'] })];
    expect(await change([staff({ doors: ['Garage', 'Lab'] })], after, refuses)).toMatchObject(SAFE);
  });

  test('two policies swap their doors, and nobody notices', async () => {
    const pair = (one, other) => [
      staff({ doors: [one] }),
      doorPolicy('more', { doors: [other], userGroups: ['Employees'] }),
    ];
    expect(await change(pair('Lab', 'Garage'), pair('Garage', 'Lab'))).toMatchObject(SAFE);
  });

  test('hours and holidays that both move are never combined in a third way', async () => {
    const on = (daily, date) => [
      calendar('work', { weekly: { daily }, holidays: [{ name: 'Off', date }] }),
      schedule('work', { calendar: 'work' }),
      staff({ schedule: 'work' }),
    ];
    const times = ['04', '05'].flatMap((day) => ['09:30', '12:00', '18:30'].map((time) => `2027-01-${day}T${time}`));
    expect(
      await change(on('09:00-18:00', '2027-01-04'), on('10:00-19:00', '2027-01-05'), undefined, times),
    ).toMatchObject(SAFE);
  });

  test('the part of a change that takes a door away does not wait for a schedule that is refused', async () => {
    const after = [hours('day', '09:00-18:00'), staff({ schedule: 'day', doors: ['Garage'] })];
    const { meanwhile, results } = await change([staff({ doors: ['Garage', 'Lab'] })], after, creating('day'));
    expect(results).toEqual(['create DoorSchedule/day: failed', 'update DoorPolicy/staff: skipped']);
    expect(meanwhile.filter((each) => each.includes('Lab'))).toEqual([]);
  });

  const some = (items) => fc.subarray(items);
  const policy = fc.option(
    fc.record({
      schedule: fc.constantFrom('one', 'two'),
      doors: fc.subarray(['Front Door', 'Garage', 'Lab'], { minLength: 1 }),
      doorGroups: some(['wing']),
      userGroups: some(['Employees', 'Contractors']),
    }),
  );
  const range = fc.constantFrom('09:00-18:00', '10:00-19:00', '00:00-10:00', 'all-day');
  const site = fc
    .tuple(range, range, fc.subarray(['Front Door', 'Garage', 'Lab'], { minLength: 1 }), policy, policy, policy)
    .map(([one, two, doors, ...policies]) => [
      hours('one', one),
      hours('two', two),
      manifest('DoorGroup', 'wing', { target: 'hq', doors }),
      ...policies.flatMap((spec, index) => (spec ? doorPolicy(`p${index}`, spec) : [])),
    ]);

  test('between any two states no stranger gets in, and a lock-out is announced', () =>
    fc.assert(
      fc.asyncProperty(site, site, fc.option(fc.nat(5)), async (before, after, refused) => {
        let writes = 0;
        const outcome = await change(before, after, refused === null ? undefined : () => writes++ === refused);
        expect(outcome.strangers).toEqual([]);
        if (refused === null && !outcome.saysLockOut) expect(outcome.lockedOut).toEqual([]);
      }),
      propertyRuns(120, { sample: 12 }),
    ));
});

describe('on Tyk', () => {
  const grants = (name, apis, spec = {}) => token(name, { access: apis.map((api) => ({ api })), ...spec });

  async function keyHoldingBoth(before, after, refuses = undefined) {
    const world = await openWorld({ targets: ['tyk'] });
    world.declare(...before);
    await world.converge();
    const may = () =>
      ['Orders', 'Catalog'].filter((api) => world.tyk.mayRequest(['a', 'b'], { api, method: 'GET', path: '/' }));
    const seen = watch(world, world.tyk, may, refuses);
    world.declare(...after);
    return { results: summary((await world.apply()).json.changes), seen: [...seen, may()] };
  }

  test('a denial is lifted only once the API that the key is to lose has gone', async () => {
    const before = [grants('a', ['Orders'], { state: 'deny' }), grants('b', ['Orders', 'Catalog'])];
    const after = [grants('a', ['Orders']), grants('b', ['Orders'])];
    expect((await keyHoldingBoth(before, after)).seen.flat()).not.toContain('Catalog');
    expect(await keyHoldingBoth(before, after, ({ body }) => body?.name === 'b')).toEqual({
      results: ['update TokenPolicy/a: skipped', 'update TokenPolicy/b: failed'],
      seen: [[]],
    });
  });

  test('a denial is created before the policy that it is to stop', async () => {
    expect(
      (await keyHoldingBoth([], [grants('a', ['Orders']), grants('b', ['Orders'], { state: 'deny' })])).seen.flat(),
    ).toEqual([]);
  });

  test('an API that moves to another policy is never lost', async () => {
    const { seen } = await keyHoldingBoth(
      [grants('a', ['Orders', 'Catalog']), grants('b', ['Orders'])],
      [grants('a', ['Orders']), grants('b', ['Orders', 'Catalog'])],
    );
    expect(seen.filter((apis) => !apis.includes('Catalog'))).toEqual([]);
  });
});

test('a draft whose deletes are held is not deployed by halves, and a revocation elsewhere goes on', async () => {
  const world = await openWorld({ targets: ['gateway', 'hq'] });
  const proxy = ['Orders', 'Partner API'];
  const admits = (time) =>
    proxy.map((name) => world.apinizer.admits({ proxy: name, environment: 'production', at: `2027-01-04T${time}Z` }));
  const daemon = startDaemon(world);
  await push(world, [restriction('day', { proxy }), staff({ doors: ['Garage', 'Lab'] })]);

  await push(world, [restriction('night', { proxy, weekly: { daily: '20:00-23:00' } }), staff()]);
  expect([daemon.target('gateway').state, admits('12:00'), admits('21:00')]).toEqual([
    'held',
    [true, true],
    [false, false],
  ]);
  expect(doorsOf(world)).toEqual(['Lab']);

  world.commit('Go to nights\n\nGatehouse-Allow-Deletes: 2');
  await world.elapse('30s');
  expect([daemon.target('gateway').state, admits('12:00'), admits('21:00')]).toEqual([
    'converged',
    [false, false],
    [true, true],
  ]);
});
