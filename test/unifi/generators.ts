import fc from 'fast-check';

// Calendars as plain numbers, their manifests, and what they mean. Nothing here uses src/calendar.

export const MINUTE = 60_000;
export const DAY = 86_400_000;
const DAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

export const dateOf = (time) => new Date(time).toISOString().slice(0, 10);
export const wallText = (time) => new Date(time).toISOString().slice(0, 19);
const clock = (half) => `${String(Math.floor(half / 2)).padStart(2, '0')}:${half % 2 ? '30' : '00'}`;

/** In half hours. Clock changes happen in the small hours, so those are drawn more often. */
const edge = fc.oneof(fc.integer({ min: 0, max: 47 }), fc.integer({ min: 0, max: 7 }));
const twoEdges = fc.tuple(edge, edge).filter(([start, end]) => start !== end);
const anyRange = fc.oneof({ weight: 6, arbitrary: twoEdges }, fc.constant([0, 48]));
const dayRange = anyRange.map((edges) => edges.toSorted((left, right) => left - right));

export const weeks = fc.array(fc.array(anyRange, { maxLength: 2 }), { minLength: 7, maxLength: 7 });
export const holidayHours = fc.array(dayRange, { maxLength: 2 });

/** Around New Year, 29 February, and the clock changes of the zones under test. */
export const ANCHORS = [
  '2026-12-30',
  '2027-02-27',
  '2027-03-13',
  '2027-03-27',
  '2027-10-30',
  '2027-11-06',
  '2028-02-27',
];

export const holidays = fc.array(
  fc
    .record({
      name: fc.constantFrom('Feast', 'Break', 'Fête'),
      anchor: fc.constantFrom(...ANCHORS),
      offset: fc.integer({ min: 0, max: 3 }),
      days: fc.integer({ min: 1, max: 4 }),
      repeat: fc.boolean(),
    })
    .map(({ name, anchor, offset, days, repeat }) => {
      const first = Date.parse(anchor) + offset * DAY;
      return { name, from: dateOf(first), to: dateOf(first + (days - 1) * DAY), repeat };
    }),
  { maxLength: 4 },
);

export const rangesSpec = (ranges) => ranges.map(([start, end]) => `${clock(start)}-${clock(end)}`);
export const weeklySpec = (week) => Object.fromEntries(week.map((ranges, day) => [DAYS[day], rangesSpec(ranges)]));

function isHoliday({ from, to, repeat }, date) {
  if (!repeat) return from <= date && date <= to;
  const [first, last, now] = [from, to, date].map((each) => each.slice(5));
  return first <= last ? first <= now && now <= last : first <= now || now <= last;
}

/** Whether a calendar is open when the wall clock shows `wall`, read as UTC. */
export function calendarOpens(calendar, wall) {
  const half = (wall % DAY) / (30 * MINUTE);
  if (calendar.holidays.some((holiday) => isHoliday(holiday, dateOf(wall))))
    return calendar.holidayHours.some(([start, end]) => start <= half && half < end);
  const weekday = new Date(wall).getUTCDay();
  return (
    calendar.week[weekday].some(([start, end]) => start <= half && (half < end || end < start)) ||
    calendar.week[(weekday + 6) % 7].some(([start, end]) => end < start && half < end)
  );
}

/** The start of every half hour of `days` days from a date. */
export const halfHours = (date, days) =>
  Array.from({ length: days * 48 }, (_, half) => Date.parse(date) + half * 30 * MINUTE);
