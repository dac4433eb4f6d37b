import fc from 'fast-check';
import { expect, test } from 'vitest';
import { apinizerAdmits } from '../../src/sandbox/apinizer/time-rules.ts';
import { wallClock } from '../../src/sandbox/core/wall-clock.ts';
import { manifest, restriction } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import { openGateway } from './support.ts';

// What the simulator decides from our rules is checked against a plain reading of the manifest, which shares no code
// with the product. Ranges are [start, end] in minutes; an end at or before the start lies in the next day.

const [MINUTE, DAY] = [60_000, 86_400_000];
const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
const isoDate = (time) => new Date(time).toISOString().slice(0, 10);
const clock = (minutes) =>
  [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, '0')).join(':');
const written = (ranges) => ranges.map(([start, end]) => `${clock(start)}-${clock(end)}`);

// Clocks change in the small hours.
const minute = fc.oneof(fc.constantFrom(0, 90, 120, 150, 180, 1410), fc.nat(1439));
const range = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(
        minute,
        minute.map((end) => end || 1440),
      )
      .filter(([start, end]) => start !== end),
  },
  { weight: 1, arbitrary: fc.constant([0, 1440]) },
);
const ranges = fc.array(range, { minLength: 1, maxLength: 2 });
const weekly = fc.dictionary(fc.constantFrom(...WEEKDAYS), ranges, { noNullPrototype: true });

const setting = {
  action: fc.constantFrom('allow', 'restrict'),
  timeZone: fc.constantFrom(
    'Europe/Berlin',
    'America/New_York',
    'Australia/Lord_Howe',
    'America/Santiago',
    'Pacific/Kiritimati',
    '-11:00',
  ),
  now: fc
    .constantFrom(
      '2026-12-21T09:00Z',
      '2027-02-28T23:30Z',
      '2027-04-05T11:00Z',
      '2027-10-30T22:30Z',
      '2028-02-29T02:00Z',
    )
    .map(Date.parse),
};

/** `start` is in days from now, or a date. */
const holiday = fc.record({
  start: fc.oneof(
    fc.integer({ min: -40, max: 380 }),
    fc.constantFrom(-1, 0, 329, 330, 331, '2028-02-29', '2027-02-27', '2027-12-30', '2027-03-28'),
  ),
  length: fc.constantFrom(0, 0, 1, 4),
  repeat: fc.boolean(),
});

const calendars = fc
  .record({
    ...setting,
    weekly,
    holidays: fc.array(holiday, { maxLength: 4 }),
    holidayHours: fc.array(
      range.filter(([start, end]) => start < end),
      { maxLength: 2 },
    ),
  })
  .map(({ holidays, ...rest }) => ({
    ...rest,
    holidays: holidays.map(({ start, length, repeat }, at) => {
      const first = typeof start === 'string' ? Date.parse(start) : rest.now + start * DAY;
      return { name: `Holiday ${at}`, from: isoDate(first), to: isoDate(first + length * DAY), repeat };
    }),
  }));

const date = fc
  .record({
    day: fc.constantFrom(undefined, 1, 27, 28, 29, 30, 31),
    month: fc.constantFrom(undefined, 2, 2, 3, 12),
    hours: ranges,
  })
  .filter(({ day, month }) => !(month === 2 && day > 29));
const dated = fc.record({ ...setting, weekly, dates: fc.array(date, { minLength: 1, maxLength: 3 }) });

function manifestsFor({ action, timeZone, weekly: days, holidays, holidayHours, dates }) {
  const hours = {
    timeZone,
    weekly: Object.fromEntries(Object.entries(days).map(([day, each]) => [day, written(each)])),
  };
  if (dates)
    return restriction('hours', {
      action,
      ...hours,
      dates: dates.map((each) => ({ ...each, hours: written(each.hours) })),
    });
  return [
    manifest('Calendar', 'office', {
      ...hours,
      holidays,
      holidayHours: holidayHours.length > 0 ? written(holidayHours) : null,
    }),
    restriction('hours', { action, calendar: 'office' }),
  ];
}

function isHoliday({ from, to, repeat }, today) {
  if (!repeat) return from <= today && today <= to;
  const [first, last, day] = [from, to, today].map((text) => text.slice(5));
  return first <= last ? first <= day && day <= last : day >= first || day <= last;
}

function manifestAdmits({ action, timeZone, weekly: days, holidays = [], holidayHours, dates = [] }, instant) {
  const today = wallClock(instant, timeZone);
  const now = today.getUTCHours() * 60 + today.getUTCMinutes();
  const rangesOn = (day) => [
    ...(days[WEEKDAYS[day.getUTCDay()]] ?? []),
    ...dates
      .filter(
        (each) =>
          [undefined, day.getUTCDate()].includes(each.day) && [undefined, day.getUTCMonth() + 1].includes(each.month),
      )
      .flatMap(({ hours }) => hours),
  ];
  const begunToday = ([start, end]) => start <= now && (now < end || end < start);
  const within = holidays.some((each) => isHoliday(each, isoDate(today)))
    ? holidayHours.some(begunToday)
    : rangesOn(today).some(begunToday) ||
      rangesOn(new Date(today - DAY)).some(([start, end]) => end < start && now < end);
  return within === (action === 'allow');
}

/** On each of the 330 days, the minutes on both sides of every edge. Around a clock change, every minute. */
function* samples({ now, timeZone, weekly: days, holidayHours = [], dates = [] }) {
  const edges = new Set([0, ...[Object.values(days), holidayHours, dates.map(({ hours }) => hours)].flat(3)]);
  const offsetAt = (instant) => wallClock(instant, timeZone) - instant;
  for (let day = Math.floor(now / DAY) * DAY - DAY; day <= now + 331 * DAY; day += DAY) {
    const midnight = day - offsetAt(day);
    const changes = offsetAt(midnight - DAY / 8) !== offsetAt(midnight + DAY);
    const minutes = changes ? Array(1500).keys() : [...edges].flatMap((edge) => [edge - 1, edge]);
    // The middle of the minute, since the boundary second is undefined.
    for (const at of minutes) yield midnight + at * MINUTE + 30_000;
  }
}

test.for([
  ['calendars', calendars, 14],
  ['dates', dated, 6],
])(
  'random %s compile to rules that decide the next 330 days as they do, and explain agrees',
  async ([, arbitrary, count]) => {
    const testbed = await openGateway({}, { environments: ['production'] });
    const property = fc.asyncProperty(
      arbitrary,
      fc.array(fc.nat(), { minLength: 3, maxLength: 3 }),
      async (hours, picks) => {
        testbed.reset();
        testbed.env.GATEHOUSE_NOW = new Date(hours.now).toISOString();
        testbed.declare(manifestsFor(hours));
        await testbed.converge();
        const policies = testbed.live();
        const instants = [...samples(hours)].filter((at) => at >= hours.now && at <= hours.now + 330 * DAY);
        const wrong = instants.find((at) => apinizerAdmits(policies, at) !== manifestAdmits(hours, at));
        expect(wrong && new Date(wrong)).toBeUndefined();
        for (const at of picks.map((pick) => instants[pick % instants.length])) {
          const { json } = await testbed.run(
            'explain',
            'TimeRestriction/hours',
            '--at',
            new Date(at).toISOString(),
            '--format',
            'json',
          );
          expect(json.decision).toBe(apinizerAdmits(policies, at) ? 'allow' : 'deny');
        }
      },
    );
    await fc.assert(property, propertyRuns(count));
  },
);
