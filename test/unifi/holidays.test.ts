import { expect, test } from 'vitest';
import { calendar, doorPolicy, holidayGroup, namesIn, openConsole, schedule, sentences, summary } from './support.ts';

const NEW_YEAR = { name: 'New Year', date: '2027-01-01' };
const SPRING = { name: 'Spring', from: '2027-03-09', to: '2027-03-11' };
const staff = doorPolicy('staff', { schedule: 'office' });
const office = (holidays) => [calendar('office', { holidays }), schedule('office', { calendar: 'office' }), staff];
const stored = (hq, group = 'office holidays') => hq.unifi.holidayGroup(group).holidays;

const THANKSGIVING = [
  ...['BEGIN:VCALENDAR', 'VERSION:2.0', 'BEGIN:VEVENT', 'UID:1', 'SUMMARY:Thanksgiving', 'DTSTART;VALUE=DATE:20201126'],
  ...['RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH', 'END:VEVENT', 'END:VCALENDAR', ''],
].join('\r\n');

test.for([
  ['wall', '2027-03-13T00:00:00Z', '2027-03-15T00:00:00Z'],
  ['utc', '2027-03-13T05:00:00Z', '2027-03-15T04:00:00Z'],
])(
  'holidayTime: %s sends a New York weekend with a clock change as %s to %s',
  async ([holidayTime, start_time, end_time]) => {
    const hq = await openConsole({ settings: { timeZone: 'America/New_York', holidayTime } });
    await hq.put(holidayGroup('days', [{ name: 'Move', from: '2027-03-13', to: '2027-03-14' }]));
    expect(stored(hq, 'days')).toMatchObject([{ start_time, end_time }]);
  },
);

test('changing holidayTime rewrites holidays in place, as a change that cannot be judged', async () => {
  const hq = await openConsole();
  await hq.put(office([NEW_YEAR]));
  const [{ id }] = stored(hq);
  hq.configure({ hq: { holidayTime: 'utc' } });
  expect(await hq.converge()).toMatchObject([{ action: 'update', access: 'unknown' }]);
  expect(stored(hq)).toMatchObject([{ id, start_time: '2026-12-31T21:00:00Z' }]);
});

test('a holiday keeps its id when it is moved, renamed or joined by a namesake', async () => {
  const hq = await openConsole();
  await hq.put(office([NEW_YEAR, SPRING]));
  const ids = stored(hq).map(({ id }) => id);
  await hq.put(
    office([
      { name: 'Spring', date: '2027-04-01' },
      { ...NEW_YEAR, name: 'Yılbaşı' },
    ]),
  );
  expect(stored(hq).map(({ id }) => id)).toEqual([ids[1], ids[0]]);
  await hq.put(
    office([
      { name: 'Spring', date: '2028-04-01' },
      { name: 'Spring', date: '2027-04-01' },
    ]),
  );
  expect(stored(hq)).toMatchObject([{ name: 'Spring 2028-04-01' }, { name: 'Spring 2027-04-01', id: ids[1] }]);
});

test.for(['kept', 'keptIfEmpty'])(
  'where unlisted holidays are %s, removed ones move into the past and are reused',
  async (unlistedHolidays) => {
    const hq = await openConsole({ switches: { unlistedHolidays } });
    const all = (holidays) => [holidayGroup('days', holidays), schedule('office', { holidayGroup: 'days' }), staff];
    await hq.put(all([{ ...NEW_YEAR, repeat: true }]));
    await hq.put(all([]));
    expect(hq.opens('staff', '2027-01-01T10:00')).toBe(true);
    const [{ id }] = stored(hq, 'days');
    await hq.put(all([SPRING]));
    expect([stored(hq, 'days'), hq.opens('staff', '2027-03-10T10:00')]).toMatchObject([
      [{ id, name: 'Spring' }],
      false,
    ]);
  },
);

test('two schedules share a calendar on a console that wants holiday names unique across groups', async () => {
  const hq = await openConsole({ switches: { holidayNameScope: 'global' } });
  await hq.put(office([NEW_YEAR]));
  await hq.put(office([NEW_YEAR, SPRING]), schedule('lobby', { calendar: 'office' }));
  expect(stored(hq, 'lobby holidays').map(({ name }) => name)).toEqual([
    'New Year (lobby holidays)',
    'Spring (lobby holidays)',
  ]);
});

test('a schedule moves from a calendar to weekly hours and back, and keeps its id', async () => {
  const hq = await openConsole();
  await hq.put(office([NEW_YEAR]));
  const { id } = hq.unifi.schedule('office');
  expect(await hq.put(schedule('office'), staff)).toMatchObject([{ action: 'update', access: 'widens' }]);
  expect(hq.writeLines()).toEqual(['PUT schedules/ID', 'DELETE holiday_groups/ID']);
  expect([namesIn(hq.unifi.state.holidayGroups), hq.opens('staff', '2027-01-01T10:00')]).toEqual([
    ['No Holidays'],
    true,
  ]);
  expect(await hq.put(office([NEW_YEAR]))).toMatchObject([{ action: 'update', access: 'narrows' }]);
  expect([hq.unifi.schedule('office').id, hq.opens('staff', '2027-01-01T10:00')]).toEqual([id, false]);
});

test('holidays from an .ics file reach the console, and roll forward with the date', async () => {
  const hq = await openConsole();
  hq.write({ 'days.ics': THANKSGIVING });
  await hq.put(office([{ ics: 'days.ics' }]));
  const names = () => stored(hq).map(({ name }) => name);
  expect(names()).toEqual(['Thanksgiving 2027-11-25', 'Thanksgiving 2028-11-23']);
  const { id } = stored(hq)[1];

  hq.env.GATEHOUSE_NOW = '2027-11-25T20:59:00Z';
  await hq.converge();
  expect(hq.opens('staff', '2027-11-25T10:00')).toBe(false);
  hq.env.GATEHOUSE_NOW = '2027-11-25T21:00:00Z';
  expect(await hq.converge()).toMatchObject([{ action: 'update', access: 'none' }]);
  expect([names(), stored(hq)[0].id]).toEqual([['Thanksgiving 2028-11-23', 'Thanksgiving 2029-11-22'], id]);

  expect(sentences((await hq.plan('--now', '2028-11-23T00:00:00Z')).json)).toEqual([]);
  expect(sentences((await hq.plan('--now', '2028-12-01T00:00:00Z')).json)).toEqual([
    'staff: its holders may no longer badge into Lab on Thu 28 Nov 2030 09:00-18:00 (Thanksgiving)',
  ]);
});

test("today is the calendar's when the target names no zone", async () => {
  const hq = await openConsole({ settings: { timeZone: undefined } });
  const all = (holidays) => [
    calendar('office', { timeZone: 'America/Los_Angeles', holidays }),
    schedule('office', { calendar: 'office' }),
  ];
  hq.env.GATEHOUSE_NOW = '2027-01-02T00:30:00Z';
  await hq.put(all([NEW_YEAR]));
  expect(await hq.put(all([]))).toMatchObject([{ access: 'widens' }]);
});

test("a calendar may name another zone whose clock agrees with the console's", async () => {
  const hq = await openConsole();
  const changes = await hq.put(calendar('office', { timeZone: '+03:00' }), schedule('office', { calendar: 'office' }));
  expect(summary(changes)).toEqual(['create DoorSchedule/office']);
});

const inZone = (name, timeZone) => [calendar(name, { timeZone }), schedule(name, { calendar: name })];
const noZone = { timeZone: undefined };

test.for([
  [
    'a calendar in another zone',
    {},
    inZone('a', 'Europe/Oslo'),
    /manifests.yaml:17:13.*in Europe\/Oslo, but the console "hq" is in Europe\/Istanbul/s,
  ],
  [
    'calendars in two zones',
    noZone,
    [...inZone('a', 'UTC'), ...inZone('b', 'Asia/Tokyo')],
    /in Asia\/Tokyo, but another one on "hq" is in UTC/,
  ],
  ['hours with no zone', noZone, [schedule('a')], /These hours have no time zone/],
  ['an .ics file with no zone', noZone, [holidayGroup('a', [{ ics: 'days.ics' }])], /These holidays have no time zone/],
  [
    'UTC holidays with no zone',
    { ...noZone, holidayTime: 'utc' },
    [holidayGroup('a')],
    /gatehouse.yaml:\d+:\d+.*needs the zone/s,
  ],
  [
    'a calendar beside weekly hours',
    {},
    [calendar('a'), schedule('a', { calendar: 'a', weekly: {} })],
    /cannot have weekly too/,
  ],
])('validate refuses %s', async ([, settings, manifests, says]) => {
  const hq = await openConsole({ settings });
  hq.write({ 'days.ics': THANKSGIVING });
  hq.declare(manifests);
  const { code, output } = await hq.run('validate');
  expect([code, output]).toEqual([1, expect.stringMatching(says)]);
});

test('validate warns of holiday hours that no holiday brings about', async () => {
  const hq = await openConsole();
  hq.declare(schedule('office', { weekly: {}, holidayHours: 'all-day' }));
  const { code, output } = await hq.run('validate');
  expect([code, output]).toEqual([0, expect.stringMatching(/is never open.*These hours never apply/s)]);
});
