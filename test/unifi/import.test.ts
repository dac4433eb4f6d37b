import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { propertyRuns } from '../support/sweep.ts';
import { openConsole, resetter } from './support.ts';

const NAMES = [
  'Caf\u00e9',
  'Cafe\u0301',
  'no',
  'a: b',
  'in/out',
  '../up',
  'Lab',
  'lab',
  '007',
  '1e3',
  'null',
  '#1',
  '日本',
  '***',
  ' pad ',
  'All Doors',
  'always-access',
  'Always Access',
];
const DAYS = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];

const name = fc.constantFrom(...NAMES);
const few = (item, maxLength = 4) => fc.array(item, { maxLength });
const picks = few(fc.nat(), 3);
const windows = few(
  fc.constantFrom(
    '00:00:00-01:59:59',
    '09:00:00-17:00:59',
    '10:00:30-12:00:00',
    '22:00:00-23:59:59',
    '00:00:00-23:59:59',
  ),
  2,
);
const holiday = fc.record({
  name,
  date: fc.constantFrom('2020-05-01', '2027-12-31', '2028-02-29'),
  days: fc.integer({ min: 1, max: 3 }),
  repeat: fc.boolean(),
  description: fc.constantFrom('', 'yes', 'two\nlines'),
});

const consoles = fc.record({
  doors: few(fc.record({ name, floor: fc.constantFrom('1F', '2F') })),
  userGroups: few(name),
  doorGroups: few(fc.record({ name, doors: picks })),
  holidayGroups: few(fc.record({ name, holidays: few(holiday) })),
  schedules: few(
    fc.record({
      name,
      weekly: fc.dictionary(fc.constantFrom(...DAYS), windows),
      holidayHours: windows,
      group: fc.nat(),
    }),
  ),
  policies: few(fc.record({ name, schedule: fc.nat(), doors: picks, doorGroups: picks, holders: picks })),
});

function build(unifi, drawn) {
  const idsIn = (table, indexes) => [
    ...new Set(indexes.map((index) => [...unifi.state[table].keys()][index % unifi.state[table].size])),
  ];
  for (const { name, floor } of drawn.doors) unifi.addDoor(name, { floor });
  for (const name of drawn.userGroups) unifi.addUserGroup(name);
  for (const { name, doors } of drawn.doorGroups) unifi.addDoorGroup(name, idsIn('doors', doors));
  for (const { name, holidays } of drawn.holidayGroups) unifi.addHolidayGroup(name, holidays);
  for (const { name, group, ...hours } of drawn.schedules)
    unifi.addSchedule(name, { ...hours, holidayGroup: idsIn('holidayGroups', [group])[0] });
  for (const { name, schedule, doors, doorGroups, holders } of drawn.policies) {
    const { id } = unifi.addPolicy(name, {
      schedule: idsIn('schedules', [schedule])[0],
      doors: idsIn('doors', doors),
      doorGroups: idsIn('doorGroups', doorGroups),
    });
    for (const group of idsIn('userGroups', holders)) unifi.assign(group, id);
  }
}

const importAll = async (hq) =>
  (await hq.run('import', '--target', 'hq', '--out', join(hq.dir, 'hq'), '--format', 'json')).json;

test('a random console is imported whole, and then only adopted', async () => {
  const hq = await openConsole();
  const reset = resetter(hq);
  const property = fc.asyncProperty(consoles, async (drawn) => {
    reset();
    rmSync(join(hq.dir, 'hq'), { recursive: true, force: true });
    build(hq.unifi, drawn);
    hq.clearLogs();
    // The one more is Default Site Policy.
    const total = [drawn.doorGroups, drawn.holidayGroups, drawn.schedules, drawn.policies].flat().length + 1;
    const { written, skipped } = await importAll(hq);
    expect([written.length, skipped]).toEqual([total, []]);
    const { json } = await hq.plan();
    expect([json.errors, json.changes.map(({ action }) => action)]).toEqual([[], Array(total).fill('adopt')]);
    expect([(await hq.apply()).code, hq.writes()]).toEqual([0, []]);
  });
  await fc.assert(property, { ...propertyRuns(15, { seed: 3 }), endOnFailure: true });
});

test('manifests come out as a person would write them', async () => {
  const hq = await openConsole();
  const { unifi } = hq;
  const [evening, night] = ['22:00:00-23:59:59', '00:00:00-01:59:59'];
  unifi.addHolidayGroup('Public holidays', [{ name: 'New Year', date: '2027-01-01', repeat: true }]);
  unifi.addSchedule('Night shift', {
    weekly: { monday: [evening], tuesday: [night, evening], wednesday: [night] },
    holidayGroup: 'Public holidays',
  });
  unifi.addPolicy('Cleaners', { schedule: 'Night shift', doors: ['Lab', 'Garage'] });
  unifi.assign('Contractors', 'Cleaners');
  const { written } = await importAll(hq);
  const specs = Object.fromEntries(
    written.map(({ name, file }) => [name, readFileSync(file, 'utf8').split('spec:\n  target: hq\n')[1]]),
  );
  expect(specs).toEqual({
    'public-holidays': expect.stringMatching(
      /^ {2}displayName: Public holidays\n {2}holidays:\n {4}- \{ ?name: New Year, date: 2027-01-01, repeat: true ?\}\n$/,
    ),
    'night-shift': '  displayName: Night shift\n  weekly:\n    mon,tue: 22:00-02:00\n  holidayGroup: public-holidays\n',
    cleaners: '  displayName: Cleaners\n  schedule: night-shift\n  doors: [Garage, Lab]\n  userGroups: [Contractors]\n',
    'default-site-policy': '  displayName: Default Site Policy\n  schedule: Always Access\n  doorGroups: [All Doors]\n',
  });
});

test('what a manifest cannot say is listed with the reason, and its users are still imported', async () => {
  const hq = await openConsole({ settings: { holidayTime: 'utc' } });
  hq.unifi.addHolidayGroup('Wall days', [{ name: 'New Year', date: '2027-01-01' }]);
  hq.unifi.addSchedule('Backwards', { weekly: { monday: ['22:00:00-06:00:00'] } });
  hq.unifi.addPolicy('Nights', { schedule: 'Backwards' });
  hq.unifi.revoke('view:user');
  const { written, skipped } = await importAll(hq);
  expect(skipped.map(({ name, reason }) => `${name}: ${reason}`)).toEqual([
    expect.stringMatching(/^Wall days: .*holidayTime/),
    expect.stringMatching(/^Backwards: .*22:00:00-06:00:00/),
    expect.stringMatching(/^userGroups: Assignments stay unmanaged.*view:user/),
  ]);
  expect(written.map(({ name }) => name).sort()).toEqual(['default-site-policy', 'nights']);
  await hq.converge();
  expect(hq.writes()).toEqual([]);
});
