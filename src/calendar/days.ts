/** A calendar date, as whole days since 1970-01-01. It has no zone. */
export type Day = number;

export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export const WEEKDAY_NAMES = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'] as const;
export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');

const DAY_MS = 86_400_000;

export interface DateParts {
  year: number;
  month: number;
  day: number;
}

/** Undefined for a date that does not exist, such as 31 February. */
export function dayOf({ year, month, day }: DateParts): Day | undefined {
  const result = Date.UTC(year, month - 1, day) / DAY_MS;
  const parts = partsOf(result);
  return parts.year === year && parts.month === month && parts.day === day ? result : undefined;
}

export function partsOf(day: Day): DateParts {
  const date = new Date(day * DAY_MS);
  return { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

/** 0 is Monday. */
export function weekdayOf(day: Day): number {
  return (((day + 3) % 7) + 7) % 7;
}

export function isoDate(day: Day): string {
  return new Date(day * DAY_MS).toISOString().slice(0, 10);
}

export function shortMonth(month: number): string {
  return MONTH_NAMES[month - 1]?.slice(0, 3) ?? `month ${month}`;
}

export function shortWeekday(weekday: number): string {
  const name = WEEKDAYS[weekday] ?? '';
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/** "25 Dec" */
export function monthDayInWords(day: Day): string {
  const parts = partsOf(day);
  return `${parts.day} ${shortMonth(parts.month)}`;
}

/** "Sat 25 Dec 2027" */
export function dateInWords(day: Day): string {
  return `${shortWeekday(weekdayOf(day))} ${monthDayInWords(day)} ${partsOf(day).year}`;
}

export function daysBetween(first: Day, last: Day): Day[] {
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, offset) => first + offset);
}
