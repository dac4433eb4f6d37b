import { describe, expect, test } from 'vitest';
import {
  calendar,
  doorGroup,
  doorPolicy,
  holidayGroup,
  namesIn,
  openConsole,
  refusal,
  schedule,
  summary,
} from './support.ts';

const NEW_YEAR = { name: 'New Year', date: '2027-01-01' };
const TABLES = ['holidayGroups', 'schedules', 'doorGroups', 'policies'];
const idsOn = ({ unifi }) => TABLES.map((table) => [...unifi.state[table].keys()]);
const chain = (metadata = {}) => [
  holidayGroup('days', [NEW_YEAR]),
  schedule('office', { holidayGroup: 'days' }),
  doorGroup('labs'),
  doorPolicy('staff', { schedule: 'office', doorGroups: ['labs'] }, metadata),
];

describe('references', () => {
  test('All Doors is found in the topology', async () => {
    const hq = await openConsole();
    await hq.put(doorPolicy('guards', { doors: null, doorGroups: ['All Doors'] }));
    expect(hq.unifi.policy('guards').resources).toEqual([{ id: hq.unifi.state.defaults.building, type: 'door_group' }]);
  });

  test('of two doors with one name neither is taken, and a full name or id picks one', async () => {
    const hq = await openConsole();
    const [first, second] = [hq.unifi.door('Lab'), hq.unifi.addDoor('Lab', { floor: '2F' })];
    const { code, json } = await hq.attempt(doorPolicy('staff'));
    expect([code, hq.writes()]).toEqual([1, []]);
    expect(json.errors).toMatchObject([
      { message: '"Lab" could mean 2 doors.', fix: 'Write "Sandbox - 1F - Lab" or "Sandbox - 2F - Lab".', line: 10 },
    ]);
    await hq.put(doorPolicy('staff', { doors: ['Sandbox - 2F - Lab'] }), doorGroup('labs', [first.id]));
    expect([hq.unifi.policy('staff').resources[0].id, hq.unifi.doorGroup('labs').doorIds]).toEqual([
      second.id,
      [first.id],
    ]);
  });

  test('an unknown door gets the nearest name', async () => {
    const hq = await openConsole();
    hq.declare(doorPolicy('staff', { doors: ['Garrage'] }));
    expect((await hq.run('plan')).output).toMatch(/There is no door "Garrage".*Did you mean "Garage"/s);
  });

  test('a display name means the object that will have it', async () => {
    const hq = await openConsole();
    const all = (a, b) => [
      schedule('a', { displayName: a }),
      schedule('b', { displayName: b }),
      doorPolicy('staff', { schedule: 'Day' }),
    ];
    await hq.put(all('Day', 'Night'));
    const night = hq.unifi.schedule('Night').id;
    await hq.put(all('Night', 'Day'));
    expect(hq.unifi.policy('staff').schedule_id).toBe(night);
    const { output } = await hq.attempt(all('Night', 'Dawn'));
    expect([output, hq.writes()]).toEqual([expect.stringContaining('is being renamed'), []]);
  });

  test('a schedule that no list shows stays ours when its policy lets go of it', async () => {
    const hq = await openConsole({ switches: { customSchedulesListed: false } });
    const { id } = hq.unifi.addSchedule('office', { custom: true });
    hq.unifi.addPolicy('staff', { schedule: 'office' });
    await hq.put(schedule('office'), doorPolicy('staff', { schedule: 'office' }));
    await hq.put(schedule('office'), doorPolicy('staff'));
    expect(hq.unifi.schedule('office').id).toBe(id);
    await hq.put(doorPolicy('staff'));
    expect(namesIn(hq.unifi.state.schedules)).toEqual(['Always Access']);
  });

  test('an unlisted schedule that a policy uses is not taken for gone after a system error', async () => {
    const hq = await openConsole({ switches: { customSchedulesListed: false } });
    hq.unifi.addSchedule('office', { custom: true });
    hq.unifi.addPolicy('staff', { schedule: 'office' });
    hq.answer(/^GET schedules\/ID/, { code: 'CODE_SYSTEM_ERROR', msg: 'Busy' });
    const { code, output } = await hq.attempt(schedule('office'), doorPolicy('staff', { schedule: 'office' }));
    expect([code, hq.writes(), output]).toEqual([1, [], expect.stringContaining('CODE_SYSTEM_ERROR')]);
  });
});

describe('names', () => {
  test.for(['with', 'without'])('renamed manifests keep every id, %s a ledger', async (ledger) => {
    const hq = await openConsole();
    const all = (name, metadata) => [
      calendar('office', { holidays: [NEW_YEAR] }),
      schedule(name, { calendar: 'office' }, metadata),
      holidayGroup(name, [], {}, metadata),
      doorGroup(name, ['Lab'], {}, metadata),
      doorPolicy(name, { schedule: name, doorGroups: [name], userGroups: ['Employees'] }, metadata),
    ];
    await hq.put(all('old'));
    const ids = idsOn(hq);
    if (ledger === 'without') hq.loseLedger();
    const changes = await hq.put(all('new', { renamedFrom: 'old' }));
    expect(changes.map(({ action, access }) => `${action} ${access}`)).toEqual(Array(4).fill('update none'));
    expect([idsOn(hq), hq.unifi.heldBy('Employees')]).toEqual([ids, ['new']]);
    expect(namesIn(hq.unifi.state.holidayGroups)).toEqual(['No Holidays', 'new', 'new holidays']);
  });

  test('swapped names keep their ids, and the holidays apply throughout', async () => {
    const hq = await openConsole({ switches: { omittedHolidayFields: 'reset' } });
    const one = (name, displayName) => [
      holidayGroup(name, [NEW_YEAR], { displayName }),
      schedule(name, { displayName, holidayGroup: name }),
      doorGroup(name, ['Lab'], { displayName }),
      doorPolicy(name, { displayName, schedule: name }),
    ];
    const idsOf = (name) => ['holidayGroup', 'schedule', 'doorGroup', 'policy'].map((type) => hq.unifi[type](name).id);
    await hq.put(one('a', 'Day'), one('b', 'Night'));
    const ids = idsOf('Day');
    const seen = new Set();
    hq.unifi.intercept = () => void seen.add(hq.opens(ids[3], '2027-01-01T10:00'));
    await hq.put(one('a', 'Night'), one('b', 'Day'));
    expect([idsOf('Night'), [...seen]]).toEqual([ids, [false]]);
  });

  test('equal policy names need a vendorId, and the other policy is left alone', async () => {
    const hq = await openConsole();
    const [first, second] = [hq.unifi.addPolicy('staff'), hq.unifi.addPolicy('staff')];
    const { output } = await hq.attempt(doorPolicy('staff'));
    expect([output, hq.writes()]).toEqual([
      expect.stringContaining(`metadata.vendorId to ${first.id} or ${second.id}`),
      [],
    ]);
    await hq.put(doorPolicy('staff', {}, { vendorId: second.id.slice(0, 8) }));
    expect([hq.unifi.policy(first.id), hq.opens(second.id, '2027-01-04T10:00')]).toEqual([first, true]);
  });

  test("an update keeps the console's spelling of an accent", async () => {
    const hq = await openConsole();
    const [{ id }] = ['Cafe\u0301', 'Caf\u00e9'].map((name) => hq.unifi.addSchedule(name));
    await hq.put(schedule('cafe', { displayName: 'Caf\u00e9' }, { vendorId: id }));
    expect(hq.unifi.schedule(id).name).toBe('Cafe\u0301');
  });
});

describe('defaults', () => {
  test.for([schedule('Always Access'), holidayGroup('No Holidays'), doorGroup('All Doors')])(
    'a manifest for a default object is refused (%#)',
    async (manifest) => {
      const hq = await openConsole();
      const { code, output } = await hq.attempt(manifest);
      expect([code, output, hq.writes()]).toEqual([1, expect.stringContaining('is a default or system object'), []]);
    },
  );

  test('defaults can be named, and outlive what named them', async () => {
    const hq = await openConsole();
    const before = idsOn(hq);
    await hq.put(
      schedule('office', { holidayGroup: 'No Holidays' }),
      doorPolicy('staff', { doorGroups: ['All Doors'] }),
    );
    await hq.put(calendar('unused'));
    expect(idsOn(hq)).toEqual(before);
  });

  test('the plan warns of Default Site Policy until it is managed', async () => {
    const hq = await openConsole();
    hq.unifi.addPolicy('Default Admin Policy');
    expect((await hq.preview(schedule('office'))).warnings).toEqual([
      expect.stringContaining('"Default Site Policy" is not managed here, and may admit everyone'),
    ]);
    expect((await hq.preview(doorPolicy('site', { displayName: 'Default Site Policy' }))).warnings).toEqual([]);
  });
});

describe('order', () => {
  test('objects come before their users, and go after them', async () => {
    const hq = await openConsole();
    const withoutGroup = () => hq.writeLines().filter((line) => !line.includes('door_groups'));
    await hq.put(chain());
    expect(withoutGroup()).toEqual(['POST holiday_groups', 'POST schedules', 'POST access_policies']);
    await hq.put(calendar('unused'));
    expect(hq.writeLines()[0]).toBe('DELETE access_policies/ID');
    expect(withoutGroup()).toEqual(['DELETE access_policies/ID', 'DELETE schedules/ID', 'DELETE holiday_groups/ID']);
  });

  test.for(['foreign', 'kept'])('what a %s policy still uses is not deleted', async (user) => {
    const hq = await openConsole({ switches: { deleteUsedDoorGroup: 'cascades' } });
    await hq.put(user === 'kept' ? chain({ keep: true }) : chain().slice(0, 3));
    if (user === 'foreign') hq.unifi.addPolicy('staff', { schedule: 'office', doorGroups: ['labs'] });
    for (const _ of ['first run', 'second run']) {
      const { code, json } = await hq.attempt(calendar('unused'));
      expect([code, hq.writes()]).toEqual([3, []]);
      expect(json.changes.find(({ name }) => name === 'labs').message).toContain('still used by the policy "staff"');
      expect(json.changes.find(({ name }) => name === 'days').message).toContain('still used by the schedule "office"');
    }
  });

  test("a holiday group that somebody else's schedule uses is not deleted", async () => {
    const hq = await openConsole();
    await hq.put(holidayGroup('days', [NEW_YEAR]));
    hq.unifi.addSchedule('theirs', { holidayGroup: 'days' });
    const { json } = await hq.attempt(calendar('unused'));
    expect(json.changes).toMatchObject([{ result: 'held', message: expect.stringContaining('the schedule "theirs"') }]);
  });

  test('a failure holds back only its dependants', async () => {
    const hq = await openConsole();
    hq.answer(/^POST holiday_groups/, refusal());
    const { json } = await hq.attempt(
      chain(),
      doorPolicy('guards', { doorGroups: ['labs'], userGroups: ['Employees'] }),
    );
    expect(summary(json.changes).sort()).toEqual([
      'create DoorGroup/labs',
      'create DoorPolicy/guards',
      'create DoorPolicy/staff: skipped',
      'create DoorSchedule/office: skipped',
      'create HolidayGroup/days: failed',
    ]);
    hq.unifi.intercept = undefined;
    expect(await hq.converge()).toHaveLength(3);
  });
});
