import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compareTimetables } from '../../src/calendar/compare.ts';
import { occurrences } from '../../src/calendar/holidays.ts';
import { parseRanges, parseWeekdays } from '../../src/calendar/parse.ts';
import { complement, intersect, secondsIn, subtract, unite } from '../../src/calendar/ranges.ts';
import { isEverOpen, isOpen, nextChange, nextChangeAfter, scheduleTimetable } from '../../src/calendar/timetable.ts';
import { weekFromRules, writeWeek } from '../../src/calendar/week.ts';
import { wallClock } from '../../src/sandbox/core/wall-clock.ts';
import { propertyRuns } from '../support/sweep.ts';

// The brute force works on whole hours, and on dates as text.

const HOUR = 3600;
const DAY_MS = 86_400_000;
const HOURS = [...Array(24).keys()];
const dayOf = (date) => Date.parse(date) / DAY_MS;
const TODAY = dayOf('2026-12-21');
const DATES = Array.from({ length: 30 * 366 }, (_, offset) =>
  new Date((TODAY + offset) * DAY_MS).toISOString().slice(5, 10),
);
const monthDay = (day) => DATES[day - TODAY];
const check = (numRuns, ...parts) => fc.assert(fc.property(...parts), propertyRuns(numRuns, { seed: 11 }));

const hoursIn = (ranges) =>
  HOURS.filter((hour) => ranges.some(([start, end]) => start <= hour * HOUR && hour * HOUR < end));
const rangesOf = (hours) =>
  hours
    .filter((hour) => !hours.includes(hour - 1))
    .map((start) => [start * HOUR, (HOURS.find((hour) => hour > start && !hours.includes(hour)) ?? 24) * HOUR]);

const edge = fc.integer({ min: 0, max: 24 }).map((hour) => hour * HOUR);
const ranges = fc.array(fc.tuple(edge, edge), { maxLength: 4 });
const hours = fc.oneof(
  ranges.map((each) => rangesOf(hoursIn(each))),
  fc.constant([[0, 24 * HOUR]]),
);
const weeks = fc.oneof(
  fc.array(hours, { minLength: 7, maxLength: 7 }),
  hours.map((each) => Array(7).fill(each)),
);
const holiday = fc
  .tuple(fc.constantFrom('2026-12-29', '2027-02-26', '2028-02-26'), fc.nat(4), fc.nat(3), fc.boolean())
  .map(([date, offset, more, repeat]) => ({
    name: 'Feast',
    from: dayOf(date) + offset,
    to: dayOf(date) + offset + more,
    repeat,
  }));
const FIELDS = { week: weeks, holidays: fc.array(holiday, { maxLength: 3 }), holidayHours: hours };
const schedules = fc.record(FIELDS);

function falls({ from, to, repeat }, day) {
  if (!repeat) return from <= day && day <= to;
  const [first, last, date] = [from, to, day].map(monthDay);
  return first <= last ? first <= date && date <= last : first <= date || date <= last;
}

/** The open hours of each day from today, as bits. */
function unroll({ week, holidays, holidayHours }) {
  const [holidayBits, ...weekBits] = [holidayHours, ...week].map((each) =>
    hoursIn(each).reduce((bits, hour) => bits | (1 << hour), 0),
  );
  // Today is a Monday.
  return DATES.map((_, offset) =>
    holidays.some((each) => falls(each, TODAY + offset)) ? holidayBits : weekBits[offset % 7],
  );
}

const always = (holidays) => scheduleTimetable({ week: Array(7).fill([[0, 24 * HOUR]]), holidays, holidayHours: [] });
const on = (name, date, repeat = false) => ({ name, from: dayOf(date), to: dayOf(date), repeat });

describe('ranges', () => {
  test('union, difference, intersection and complement are those of sets of hours', () =>
    check(300, ranges, ranges, (left, right) => {
      const [a, b] = [hoursIn(left), hoursIn(right)];
      const where = (keep) => rangesOf(HOURS.filter(keep));
      expect(unite(left, right)).toEqual(where((hour) => a.includes(hour) || b.includes(hour)));
      expect(subtract(unite(left), unite(right))).toEqual(where((hour) => a.includes(hour) && !b.includes(hour)));
      expect(intersect(unite(left), unite(right))).toEqual(where((hour) => a.includes(hour) && b.includes(hour)));
      expect(complement(unite(left))).toEqual(where((hour) => !a.includes(hour)));
      expect(secondsIn(unite(left))).toBe(a.length * HOUR);
    }));

  test('a week that is written out reads back the same', () =>
    check(300, weeks, (week) => {
      const rules = Object.entries(writeWeek(week)).map(([days, text]) => ({
        weekdays: parseWeekdays(days),
        ranges: [text].flat().flatMap(parseRanges),
      }));
      expect(weekFromRules(rules)).toEqual(week);
    }));
});

describe('holidays', () => {
  test('occur on the dates that they name, across New Year and 29 February', () =>
    check(100, holiday, (each) => {
      const days = Array.from({ length: 2200 }, (_, offset) => TODAY + 10 + offset);
      expect(occurrences(each, days[0], days.at(-1))).toEqual(days.filter((day) => falls(each, day)));
    }));

  test('count however far off they are', () => {
    const holidays = [on('Far', '2070-01-01')];
    expect(nextChange(always(holidays), { day: TODAY, second: 0 })).toEqual({ day: dayOf('2070-01-01'), second: 0 });
    const onlyThen = scheduleTimetable({ week: Array(7).fill([]), holidays, holidayHours: [[0, HOUR]] });
    expect(isEverOpen(onlyThen, TODAY)).toBe(true);
  });
});

describe('compareTimetables', () => {
  const edits = fc.oneof(...Object.entries(FIELDS).map(([field, values]) => fc.record({ [field]: values })), schedules);

  test('reports a gain or a loss exactly when some hour has one', () =>
    check(150, schedules, edits, (before, edit) => {
      const after = { ...before, ...edit };
      const [was, is] = [unroll(before), unroll(after)];
      const { gained, lost } = compareTimetables(scheduleTimetable(before), scheduleTimetable(after), TODAY);
      expect([gained.length > 0, lost.length > 0]).toEqual([
        is.some((bits, day) => bits & ~was[day]),
        was.some((bits, day) => bits & ~is[day]),
      ]);
    }));

  test('names a yearly date once, each one-off date, and no date that has passed', () => {
    const lostTo = (...holidays) => compareTimetables(always([]), always(holidays), TODAY).lost;
    expect(lostTo(on('Yule', '2020-12-25', true), on('Past', '2026-12-20'))).toEqual([
      'on Fri 25 Dec 2026 all day (Yule)',
    ]);
    expect(lostTo(on('Yule', '2026-12-25'), on('Yule', '2027-12-25'))).toEqual([
      'on Fri 25 Dec 2026 all day (Yule); Sat 25 Dec 2027 all day (Yule)',
    ]);
  });

  test('sees a 29 February whose next turn on that weekday is hidden by a one-off date', () => {
    const week = [[], [[0, HOUR]], [], [], [], [], []];
    const withHolidays = (...holidays) => scheduleTimetable({ week, holidays, holidayHours: [] });
    const [leapDay, once] = [on('Leap', '2028-02-29', true), on('Once', '2028-02-29')];
    expect(compareTimetables(withHolidays(leapDay), withHolidays(once), TODAY).gained).toEqual([
      'on Tue 29 Feb 2056 00:00-01:00 (Leap)',
    ]);
  });
});

describe('the next change', () => {
  test('is the first hour that decides otherwise', () =>
    check(100, schedules, fc.nat(24 * 20), (schedule, start) => {
      const days = unroll(schedule);
      const opensAt = (hour) => Boolean(days[Math.floor(hour / 24)] & (1 << (hour % 24)));
      const timeAt = (hour) => ({ day: TODAY + Math.floor(hour / 24), second: (hour % 24) * HOUR });
      let flip = start;
      while (flip < days.length * 24 && opensAt(flip) === opensAt(start)) flip++;
      const timetable = scheduleTimetable(schedule);
      expect(isOpen(timetable, timeAt(start))).toBe(opensAt(start));
      expect(nextChange(timetable, timeAt(start))).toEqual(flip < days.length * 24 ? timeAt(flip) : undefined);
    }));

  test('is the first real instant that does, when the clock skips or repeats an hour', () => {
    const STEP = 30 * 60_000;
    const windows = fc
      .tuple(fc.nat(7), fc.integer({ min: 1, max: 4 }))
      .map(([start, length]) => [start * 1800, (start + length) * 1800]);
    const changes = fc.constantFrom('2027-03-14T07:00Z', '2027-11-07T06:00Z');
    check(200, windows, changes, fc.integer({ min: -5, max: 4 }), ([start, end], change, steps) => {
      const opensAt = (instant) => {
        const second = (wallClock(instant, 'America/New_York') % DAY_MS) / 1000;
        return start <= second && second < end;
      };
      const from = Date.parse(change) + steps * STEP;
      let flip = from;
      while (opensAt(flip) === opensAt(from)) flip += STEP;
      const timetable = scheduleTimetable({ week: Array(7).fill([[start, end]]), holidays: [], holidayHours: [] });
      expect(nextChangeAfter(timetable, from, 'America/New_York')).toBe(flip);
    });
  });
});
