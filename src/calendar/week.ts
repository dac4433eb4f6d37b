import { groupBy } from '../common/collections.ts';
import { shortWeekday, WEEKDAYS } from './days.ts';
import { DAY_SECONDS, type Hours, hoursInWords, type Range, splitAtMidnight, unite, writeRange } from './ranges.ts';

/** Seven days of hours, Monday first. */
export type Week = readonly Hours[];

/** Ranges on some weekdays. A range may end after midnight. */
export interface WeeklyRule {
  weekdays: number[];
  ranges: readonly Range[];
}

export function weekOf(hoursOn: (weekday: number) => Hours): Week {
  return WEEKDAYS.map((_, weekday) => hoursOn(weekday));
}

export function hoursOf(week: Week, weekday: number): Hours {
  return week[weekday] ?? [];
}

export function weekFromRules(rules: readonly WeeklyRule[]): Week {
  const split = rules.map(({ weekdays, ranges }) => ({ weekdays, ...splitAtMidnight(ranges) }));
  return weekOf((weekday) =>
    unite(
      ...split.filter((rule) => rule.weekdays.includes(weekday)).map((rule) => rule.today),
      ...split.filter((rule) => rule.weekdays.includes((weekday + 6) % 7)).map((rule) => rule.tomorrow),
    ),
  );
}

export function isNeverOpen(week: Week): boolean {
  return week.every((hours) => hours.length === 0);
}

/** The open weekdays, grouped by equal hours. */
export function daysWithEqualHours(week: Week): WeeklyRule[] {
  const open = [...week.keys()].filter((weekday) => hoursOf(week, weekday).length > 0);
  const groups = groupBy(open, (weekday) => hoursOf(week, weekday).join());
  return [...groups.values()].map((weekdays) => ({ weekdays, ranges: hoursOf(week, weekdays[0] ?? 0) }));
}

/** "mon-wed,fri" */
function writeWeekdays(weekdays: number[], nameOf: (weekday: number) => string, comma: string): string {
  const runs = groupBy(weekdays.entries(), ([index, weekday]) => weekday - index);
  return [...runs.values()]
    .map((run) => run.map(([, weekday]) => nameOf(weekday)))
    .map((names) => (names.length > 2 ? `${names[0]}-${names.at(-1)}` : names.join(comma)))
    .join(comma);
}

/** The form in which weeks are compared: every day, with its ranges. */
export function weekByDay(week: Week): Record<string, string[]> {
  return Object.fromEntries(WEEKDAYS.map((name, weekday) => [name, hoursOf(week, weekday).map(writeRange)]));
}

/** Joins each evening to the morning after it, where the two make less than a day. */
function joinNights(week: Week): Week {
  const days = week.map((hours) => [...hours]);
  for (const [weekday, ranges] of days.entries()) {
    const next = days[(weekday + 1) % 7] ?? [];
    const [evening, morning] = [ranges.at(-1), next[0]];
    if (evening?.[1] !== DAY_SECONDS || morning?.[0] !== 0 || morning[1] >= evening[0]) continue;
    ranges[ranges.length - 1] = [evening[0], DAY_SECONDS + morning[1]];
    next.shift();
  }
  return days;
}

/** Overnight ranges are joined unless that splits up days that were alike. */
function shortestRules(week: Week): WeeklyRule[] {
  const [joined, split] = [daysWithEqualHours(joinNights(week)), daysWithEqualHours(week)];
  return joined.length <= split.length ? joined : split;
}

export function writeHours(hours: readonly Range[]): string | string[] {
  return hours.length > 1 ? hours.map(writeRange) : (hours.map(writeRange)[0] ?? 'closed');
}

/** As a person would write `weekly`: `{ 'mon-fri': '09:00-18:00' }`. */
export function writeWeek(week: Week): Record<string, string | string[]> {
  const entries = shortestRules(week).map(({ weekdays, ranges }) => [
    weekdays.length === 7 ? 'daily' : writeWeekdays(weekdays, (weekday) => WEEKDAYS[weekday] ?? '', ','),
    writeHours(ranges),
  ]);
  return Object.fromEntries(entries);
}

/** "Mon-Fri 09:00-18:00; Sat 08:00-12:00" */
export function weekInWords(week: Week): string {
  const parts = shortestRules(week).map(({ weekdays, ranges }) => {
    const days = weekdays.length === 7 ? 'every day' : writeWeekdays(weekdays, shortWeekday, ', ');
    return `${days} ${hoursInWords(ranges)}`;
  });
  return parts.join('; ').replace('every day all day', 'at all hours') || 'never';
}
