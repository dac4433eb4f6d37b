import { type Day, dayOf, daysBetween, isoDate, monthDayInWords, partsOf } from './days.ts';

export interface Holiday {
  name: string;
  description?: string;
  /** Both days are included. */
  from: Day;
  to: Day;
  /** Yearly, on the same months and days. */
  repeat: boolean;
}

/** The holidays of an open-ended source, such as an iCalendar file, that touch the days `first` to `last`. */
export type HolidayFeed = (first: Day, last: Day) => Holiday[];

function monthDay(day: Day): number {
  const parts = partsOf(day);
  return parts.month * 100 + parts.day;
}

export function covers(holiday: Holiday, day: Day): boolean {
  if (!holiday.repeat) return holiday.from <= day && day <= holiday.to;
  const [from, to, date] = [monthDay(holiday.from), monthDay(holiday.to), monthDay(day)];
  return from <= to ? from <= date && date <= to : date >= from || date <= to;
}

/** Every day of the holiday from `first` to `last`. */
export function occurrences(holiday: Holiday, first: Day, last: Day): Day[] {
  if (!holiday.repeat) return daysBetween(Math.max(holiday.from, first), Math.min(holiday.to, last));
  const days: Day[] = [];
  const { month, day } = partsOf(holiday.from);
  for (let year = partsOf(first).year - 1; year <= partsOf(last).year; year++) {
    // Counted from the first of the month, because 29 February is not there every year.
    const start = (dayOf({ year, month, day: 1 }) ?? 0) + day - 1;
    const candidates = daysBetween(Math.max(start, first), Math.min(start + holiday.to - holiday.from + 1, last));
    days.push(...candidates.filter((candidate) => covers(holiday, candidate)));
  }
  return [...new Set(days)];
}

/** "2027-03-09 to 2027-03-11", or "every 1 Jan". The year of a yearly holiday means nothing, so it is left out. */
export function holidayDates({ from, to, repeat }: Holiday): string {
  const write = repeat ? monthDayInWords : isoDate;
  return `${repeat ? 'every ' : ''}${write(from)}${to === from ? '' : ` to ${write(to)}`}`;
}
