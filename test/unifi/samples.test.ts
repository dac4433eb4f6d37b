import { expect, test } from 'vitest';
import { doorGroup, doorPolicy, holidayGroup, openConsole, schedule } from './support.ts';

// The create and update samples of the vendor's reference, as manifests.

const span = (start_time, end_time) => ({ start_time, end_time });
const OFFICE_DAY = [span('10:00:00', '17:00:59')];

test('a policy with one door and two door groups is created and updated', async () => {
  const hq = await openConsole();
  const { unifi } = hq;
  const groups = [unifi.addDoorGroup('Labs'), unifi.doorGroup('All Doors')];
  const resource = [
    { id: unifi.door('Lab').id, type: 'door' },
    ...groups.map(({ id }) => ({ id, type: 'door_group' })),
  ];
  const body = { name: 'test', schedule_id: unifi.addSchedule('Days').id, resource: expect.arrayContaining(resource) };
  const sample = doorPolicy('test', { schedule: 'Days', doors: ['Lab'], doorGroups: ['Labs', 'All Doors'] });

  await hq.put(sample);
  expect([hq.writeLines(), hq.bodies(), hq.bodies()[0].resource.length]).toEqual([['POST access_policies'], [body], 3]);
  await hq.put(doorPolicy('test', { displayName: 'before', doors: ['Garage'] }));
  await hq.put(sample);
  expect([hq.writeLines(), hq.bodies(), hq.bodies()[0].resource.length]).toEqual([
    ['PUT access_policies/ID'],
    [body],
    3,
  ]);
});

test('a holiday group is created, and an update adds one holiday and edits another by its id', async () => {
  const hq = await openConsole();
  const name = 'Holiday Group-169286791557142';
  const declared = [
    { name: 'Holiday Name 1', date: '2023-08-25' },
    { name: 'Holiday Name 2', date: '2023-08-26' },
  ];
  const sent = [
    { name: 'Holiday Name 1', description: '', repeat: false, ...span('2023-08-25T00:00:00Z', '2023-08-26T00:00:00Z') },
    { name: 'Holiday Name 2', description: '', repeat: false, ...span('2023-08-26T00:00:00Z', '2023-08-27T00:00:00Z') },
  ];
  await hq.put(holidayGroup(name, declared));
  expect([hq.writeLines(), hq.bodies()]).toEqual([
    ['POST holiday_groups'],
    [{ name, description: '', holidays: sent }],
  ]);

  await hq.put(holidayGroup(name, [{ name: 'Holiday Name 2', date: '2023-09-01' }]));
  const [{ id }] = hq.unifi.holidayGroup(name).holidays;
  await hq.put(holidayGroup(name, declared));
  expect([hq.writeLines(), hq.bodies()]).toEqual([
    ['PUT holiday_groups/ID'],
    [{ name, description: '', holidays: [sent[0], { id, ...sent[1] }] }],
  ]);
});

test('a schedule with holiday hours is created and updated', async () => {
  const hq = await openConsole();
  const [name, holiday_group_id] = ['schedule-1688977094169', hq.unifi.addHolidayGroup('Days').id];
  const week = {
    sunday: [],
    monday: OFFICE_DAY,
    tuesday: OFFICE_DAY,
    wednesday: OFFICE_DAY,
    friday: OFFICE_DAY,
    saturday: [],
  };
  const [morning, evening] = [span('03:15:00', '11:45:59'), span('15:00:00', '19:00:59')];

  await hq.put(
    schedule(name, {
      weekly: { 'mon-wed,fri': '10:00-17:01' },
      holidayGroup: 'Days',
      holidayHours: ['03:15-11:46', '15:00-19:01'],
    }),
  );
  expect([hq.writeLines(), hq.bodies()]).toEqual([
    ['POST schedules'],
    [{ name, holiday_group_id, week_schedule: { ...week, thursday: [] }, holiday_schedule: [morning, evening] }],
  ]);
  await hq.put(
    schedule(name, { weekly: { 'mon-fri': '10:00-17:01' }, holidayGroup: 'Days', holidayHours: '03:15-11:46' }),
  );
  expect([hq.writeLines(), hq.bodies()]).toEqual([
    ['PUT schedules/ID'],
    [{ name, holiday_group_id, week_schedule: { ...week, thursday: OFFICE_DAY }, holiday_schedule: [morning] }],
  ]);
});

test('a door group is created with bare ids, and emptied with an empty list', async () => {
  const hq = await openConsole();
  await hq.put(doorGroup('Labs', ['Lab']));
  expect(hq.bodies()).toEqual([{ group_name: 'Labs', resources: [hq.unifi.door('Lab').id] }]);
  await hq.put(doorGroup('Labs', []));
  expect(hq.bodies()).toEqual([{ group_name: 'Labs', resources: [] }]);
});
