import { expect, test } from 'vitest';
import { type Json, objectOf, objectsOf } from '../../src/common/json.ts';
import { startUnifi, type UnifiSwitches } from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

const SCHEDULES = '/access_policies/schedules';
const HOLIDAY_GROUPS = '/access_policies/holiday_groups';
const CLOSED = { sunday: [], monday: [], tuesday: [], wednesday: [], thursday: [], friday: [], saturday: [] };
const NEW_YEAR = { name: 'New Year', start_time: '2027-01-01T00:00:00Z', end_time: '2027-01-02T00:00:00Z' };

async function setUp(switches: Partial<UnifiSwitches> = {}) {
  const unifi = await forThisTest(startUnifi({ switches }));
  const call = caller(`${unifi.url}/api/v1/developer`, { authorization: `Bearer ${unifi.token}` });
  const data = async (method: string, path: string, body?: Json) => (await call(method, path, body)).body.data;
  return { unifi, call, data };
}

test('refusals arrive inside HTTP 200, and a missing scope looks like a bad token', async () => {
  const { unifi, call } = await setUp();
  const partial = await call('POST', SCHEDULES, { name: 'a', week_schedule: { monday: [] } });
  expect(partial).toMatchObject({ status: 200, body: { code: 'CODE_SYSTEM_ERROR' } });
  const taken = await call('POST', SCHEDULES, { name: 'Always Access', week_schedule: CLOSED });
  expect(taken.body.code).toBe('CODE_ACCESS_POLICY_SCHEDULE_NAME_EXIST');
  expect((await call('GET', '/nothing')).body.code).toBe(404);
  unifi.revoke('view:space');
  expect(await call('GET', '/doors')).toMatchObject({ status: 401, body: { code: 'CODE_UNAUTHORIZED' } });
});

test('names on a write differ from names on a read', async () => {
  const { unifi, data } = await setUp();
  const doors = [{ id: unifi.door('Lab').id, type: 'door' }];
  const policy = { name: 'a', schedule_id: unifi.schedule('Always Access').id };
  expect(await data('POST', '/access_policies', { ...policy, resources: doors })).toMatchObject({ resources: [] });
  expect(await data('POST', '/access_policies', { ...policy, resource: doors })).toMatchObject({ resources: doors });
  expect(await data('POST', SCHEDULES, { name: 'a', week_schedule: CLOSED })).toMatchObject({ weekly: CLOSED });
  const group = await data('POST', '/door_groups', { group_name: 'Labs', resources: [unifi.door('Lab').id] });
  expect(group).toMatchObject({ name: 'Labs', resources: doors });
});

test('lists are summaries, and the building group is only in the topology', async () => {
  const { data } = await setUp();
  expect(objectsOf(await data('GET', SCHEDULES))[0]).not.toHaveProperty('weekly');
  expect(objectsOf(await data('GET', HOLIDAY_GROUPS))[0]).not.toHaveProperty('holidays');
  expect(await data('GET', '/door_groups')).toEqual([]);
  expect(await data('GET', '/door_groups/topology')).toMatchObject([{ name: 'All Doors', type: 'building' }]);
});

test('a holiday keeps its id only if the id is sent, and its read spelling cannot be written', async () => {
  const { call, data } = await setUp();
  const group = objectOf(await data('POST', HOLIDAY_GROUPS, { name: 'a', holidays: [NEW_YEAR] }));
  const [holiday = {}] = objectsOf(group.holidays);
  const put = (entry: Json) => call('PUT', `${HOLIDAY_GROUPS}/${group.id}`, { name: 'a', holidays: [entry] });
  expect(holiday.start_time).toBe('2027-01-01 00:00:00Z');
  expect((await put(holiday)).body.code).toBe('CODE_SYSTEM_ERROR');
  expect((await put({ ...NEW_YEAR, id: holiday.id })).body.data).toMatchObject({ holidays: [{ id: holiday.id }] });
  expect((await put(NEW_YEAR)).body.data).toMatchObject({
    holidays: [{ id: expect.not.stringMatching(`${holiday.id}`) }],
  });
});

test('defaults and objects in use cannot be deleted', async () => {
  const { unifi, call } = await setUp();
  const group = unifi.addHolidayGroup('days off');
  const schedule = unifi.addSchedule('office', { holidayGroup: group.id });
  const policy = unifi.addPolicy('staff', { schedule: schedule.id });
  const remove = async (path: string) => (await call('DELETE', path)).body.code;
  const paths = [`/access_policies/${policy.id}`, `${SCHEDULES}/${schedule.id}`, `${HOLIDAY_GROUPS}/${group.id}`];
  for (const path of [...paths.slice(1), `${HOLIDAY_GROUPS}/${unifi.holidayGroup('No Holidays').id}`]) {
    expect(await remove(path)).toContain('CAN_NOT_DELETE');
  }
  for (const path of paths) expect(await remove(path)).toBe('SUCCESS');
});

test.each([
  ['cascades', 'SUCCESS', 0],
  ['refused', 'CODE_OPERATION_FORBIDDEN', 1],
  ['staleIds', 'SUCCESS', 1],
] as const)('deleting a held policy: %s', async (deleteHeldPolicy, code, held) => {
  const { unifi, call, data } = await setUp({ deleteHeldPolicy });
  const { id } = unifi.addPolicy('staff');
  const path = `/user_groups/${unifi.userGroup('Employees').id}/access_policies`;
  unifi.assign('Employees', 'Default Site Policy');
  await call('PUT', path, { access_policy_ids: [id] });
  expect(unifi.heldBy('Employees')).toEqual(['staff']);
  expect((await call('DELETE', `/access_policies/${id}`)).body.code).toBe(code);
  expect(await data('GET', path)).toHaveLength(held);
});

test('a door opens through the last second of a window, and by holiday hours on a holiday', async () => {
  const { unifi } = await setUp();
  unifi.addHolidayGroup('days off', [{ name: 'Turn of the year', date: '2020-12-31', days: 2, repeat: true }]);
  const hours = { weekly: { friday: ['09:00:00-17:59:59'] }, holidayHours: ['06:00:00-06:59:59'] };
  unifi.addSchedule('office', { ...hours, holidayGroup: 'days off' });
  unifi.addPolicy('staff', { schedule: 'office', doorGroups: ['All Doors'] });
  const times = ['2027-01-08T17:59:59', '2027-01-08T18:00', '2027-01-01T10:00', '2027-01-01T06:00', '2027-01-02T06:00'];
  expect(times.map((at) => unifi.opens({ policy: 'staff', door: 'Lab', at }))).toEqual([
    true,
    false,
    false,
    true,
    false,
  ]);
});
