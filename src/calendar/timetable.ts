import { Temporal } from 'temporal-polyfill';
import { type Day, daysBetween, partsOf, weekdayOf } from './days.ts';
import { covers, type Holiday, occurrences } from './holidays.ts';
import { ALL_DAY, complement, contains, DAY_SECONDS, type Hours, intersect, unite } from './ranges.ts';
import { hoursOf, type Week, weekOf } from './week.ts';
import { type LocalTime, localTime } from './zone.ts';

/** Hours for every date, in wall time. Every judgement about time is made on one of these. */
export interface Timetable {
  /** The hours of a week with no exceptions. */
  week: Week;
  hoursOn(day: Day): Hours;
  /** The days from `first` to `last` that may differ from `week`. */
  exceptions(first: Day, last: Day): Day[];
  holidayOn(day: Day): Holiday | undefined;
  /** After this day it only repeats itself. */
  lastOneOff: Day;
}

/** A week, and the hours that stand in for it on holidays. */
export interface Schedule {
  week: Week;
  holidays: Holiday[];
  holidayHours: Hours;
}

/** Hours on a day of a month. 0 means every one. */
export interface DateRule {
  day: number;
  month: number;
  hours: Hours;
  /** The rule stands for a single date, and is taken away before it would match again. */
  until?: Day;
}

export function scheduleTimetable({ week, holidays, holidayHours }: Schedule): Timetable {
  const holidayOn = (day: Day): Holiday | undefined => holidays.find((holiday) => covers(holiday, day));
  return {
    week,
    holidayOn,
    lastOneOff: holidays.reduce((last, holiday) => Math.max(last, holiday.repeat ? 0 : holiday.to), 0),
    hoursOn: (day) => (holidayOn(day) ? holidayHours : hoursOf(week, weekdayOf(day))),
    exceptions: (first, last) => holidays.flatMap((holiday) => occurrences(holiday, first, last)),
  };
}

export function matchesDate(rule: Omit<DateRule, 'hours'>, day: Day): boolean {
  const parts = partsOf(day);
  const inForce = rule.until === undefined || day <= rule.until;
  return inForce && (rule.day === 0 || rule.day === parts.day) && (rule.month === 0 || rule.month === parts.month);
}

function daysMatching({ day, month, until }: DateRule, first: Day, last: Day): Day[] {
  const end = Math.min(last, until ?? last);
  const days: Day[] = [];
  for (let year = partsOf(first).year; year <= partsOf(end).year; year++) {
    for (const index of month === 0 ? daysBetween(0, 11) : [month - 1]) {
      const [start, next] = [index, index + 1].map((each) => Date.UTC(year, each) / 86_400_000) as [Day, Day];
      const [from, to] = day === 0 ? [start, next - 1] : [start + day - 1, Math.min(start + day - 1, next - 1)];
      days.push(...daysBetween(Math.max(from, first), Math.min(to, end)));
    }
  }
  return days;
}

/** The hours that the week or any of the date rules gives. */
export function rulesTimetable(week: Week, dates: readonly DateRule[]): Timetable {
  return {
    week,
    holidayOn: () => undefined,
    lastOneOff: Math.max(0, ...dates.map((rule) => rule.until ?? 0)),
    hoursOn: (day) =>
      unite(hoursOf(week, weekdayOf(day)), ...dates.filter((rule) => matchesDate(rule, day)).map((rule) => rule.hours)),
    exceptions: (first, last) => dates.flatMap((rule) => daysMatching(rule, first, last)),
  };
}

export const ALWAYS: Timetable = rulesTimetable(
  weekOf(() => ALL_DAY),
  [],
);

export const NEVER: Timetable = rulesTimetable(
  weekOf(() => []),
  [],
);

export function invert(timetable: Timetable): Timetable {
  return { ...timetable, week: timetable.week.map(complement), hoursOn: (day) => complement(timetable.hoursOn(day)) };
}

/** Open only when all of them are. */
export function allOf(timetables: readonly Timetable[]): Timetable {
  return combine(timetables, (hours) => hours.reduce(intersect, ALL_DAY));
}

/** Open when any of them is. */
export function anyOf(timetables: readonly Timetable[]): Timetable {
  return combine(timetables, (hours) => unite(...hours));
}

function combine(timetables: readonly Timetable[], merge: (hours: Hours[]) => Hours): Timetable {
  const common = (hoursOfOne: (timetable: Timetable) => Hours): Hours => merge(timetables.map(hoursOfOne));
  return {
    week: weekOf((weekday) => common((timetable) => hoursOf(timetable.week, weekday))),
    hoursOn: (day) => common((timetable) => timetable.hoursOn(day)),
    exceptions: (first, last) => timetables.flatMap((timetable) => timetable.exceptions(first, last)),
    holidayOn: (day) => timetables.map((timetable) => timetable.holidayOn(day)).find(Boolean),
    lastOneOff: Math.max(0, ...timetables.map((timetable) => timetable.lastOneOff)),
  };
}

export function isOpen(timetable: Timetable, { day, second }: LocalTime): boolean {
  return contains(timetable.hoursOn(day), second);
}

/** Dates fall on the same weekdays again after 28 years. */
export const FULL_CYCLE_DAYS = 28 * 366;

/** The day by which a timetable has shown all that it will ever do. */
export function horizonOf({ lastOneOff }: Timetable, today: Day): Day {
  return Math.max(today, lastOneOff) + FULL_CYCLE_DAYS;
}

export function isEverOpen(timetable: Timetable, today: Day): boolean {
  if (timetable.week.some((hours) => hours.length > 0)) return true;
  return timetable.exceptions(today, horizonOf(timetable, today)).some((day) => timetable.hoursOn(day).length > 0);
}

function* daysFrom(first: Day, last: Day): Generator<Day> {
  for (let day = first; day <= last; day++) yield day;
}

function exceptionalDays(timetable: Timetable, today: Day): Day[] {
  return timetable.exceptions(today, horizonOf(timetable, today)).sort((left, right) => left - right);
}

/** When the answer of `isOpen` next flips, by the wall clock. */
export function nextChange(timetable: Timetable, from: LocalTime): LocalTime | undefined {
  const open = isOpen(timetable, from);
  const flipOn = (day: Day): LocalTime | undefined => {
    const hours = timetable.hoursOn(day);
    const edges = [0, ...hours.flat()].filter((edge) => edge < DAY_SECONDS && (day > from.day || edge > from.second));
    const second = edges.find((edge) => contains(hours, edge) !== open);
    return second === undefined ? undefined : { day, second };
  };
  const weekFlips = timetable.week.some((hours) => (open ? complement(hours) : hours).length > 0);
  const days = weekFlips ? daysFrom(from.day, horizonOf(timetable, from.day)) : exceptionalDays(timetable, from.day);
  for (const day of days) {
    const flip = flipOn(day);
    if (flip) return flip;
  }
  return undefined;
}

/**
 * The instant at which `isOpen` next flips, in milliseconds since 1970. Converting the answer of `nextChange` is not
 * enough: a clock change may skip that time, or go back into hours that have already ended once.
 */
export function nextChangeAfter(timetable: Timetable, instant: number, zone: string): number | undefined {
  const open = isOpen(timetable, localTime(instant, zone));
  for (let from = Math.floor(instant / 1000) * 1000; ; ) {
    const time = localTime(from, zone);
    if (isOpen(timetable, time) !== open) return from;
    const next = nextChange(timetable, time);
    const flip = next && from + ((next.day - time.day) * DAY_SECONDS + next.second - time.second) * 1000;
    const zoned = Temporal.Instant.fromEpochMilliseconds(from).toZonedDateTimeISO(zone);
    const clockChange = zoned.getTimeZoneTransition('next')?.epochMilliseconds;
    if (clockChange === undefined || clockChange > (flip ?? from + DAY_SECONDS * 1000)) return flip;
    from = clockChange;
  }
}
