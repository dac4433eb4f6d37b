import { type Day, isoDate, WEEKDAYS } from '../calendar/days.ts';
import type { Holiday, HolidayFeed } from '../calendar/holidays.ts';
import { parseDate, parseRanges, parseWeekdays } from '../calendar/parse.ts';
import { DAY_SECONDS, type Hours, type Range, unite } from '../calendar/ranges.ts';
import type { Schedule } from '../calendar/timetable.ts';
import { type Week, type WeeklyRule, weekFromRules } from '../calendar/week.ts';
import { parseZone } from '../calendar/zone.ts';
import { asList } from '../common/collections.ts';
import { normalName, quote } from '../common/words.ts';
import type { Cursor } from './cursor.ts';
import { LIMITS } from './limits.ts';
import type { CalendarSpec, HolidaysSpec, WeeklySpec } from './schema.ts';

// The time fields of manifests as values, each rule with the place where it is written.

export interface Weekly {
  week: Week;
  rules: (WeeklyRule & { cursor: Cursor })[];
  cursor: Cursor;
}

export interface HolidayEntry {
  holidays: HolidayFeed;
  /** Absent for the entry of an iCalendar file. */
  written?: Holiday;
  cursor: Cursor;
}

export interface Calendar {
  zone?: string;
  weekly: Weekly;
  holidays: HolidayEntry[];
  holidayHours: Hours;
  cursor: Cursor;
}

export type OpenFeed = (file: string, zone: string | undefined, cursor: Cursor) => HolidayFeed | undefined;

export function readRanges(spec: string | string[] | undefined, cursor: Cursor): Range[] {
  return asList(spec).flatMap((text, index) => cursor.item(spec, index).attempt(() => parseRanges(text)) ?? []);
}

export function readWeekly(spec: WeeklySpec | undefined, cursor: Cursor): Weekly {
  const rules = Object.entries(spec ?? {}).map(([days, hours]) => {
    const here = cursor.at(days);
    const weekdays = here.attempt(() => parseWeekdays(days), 'key') ?? [];
    return {
      days,
      weekdays,
      ranges: readRanges(hours, here),
      cursor: here,
      closed: /^closed$/i.test(String(hours).trim()),
    };
  });
  const openers = WEEKDAYS.map((_, day) => rules.find((rule) => rule.ranges.length > 0 && rule.weekdays.includes(day)));
  for (const closed of rules.filter((rule) => rule.closed)) {
    const open = closed.weekdays.map((day) => openers[day]).find(Boolean);
    if (open) {
      closed.cursor.warn(
        `${quote(closed.days)} is not closed: ranges of one day add up, and ${quote(open.days)} opens it.`,
        `Take the day out of ${quote(open.days)}.`,
      );
    }
  }
  return { week: weekFromRules(rules), rules, cursor };
}

export function readHolidayHours(spec: string | string[] | undefined, cursor: Cursor): Hours {
  const ranges = readRanges(spec, cursor);
  if (ranges.every(([, end]) => end <= DAY_SECONDS)) return unite(ranges);
  cursor.error('Holiday hours may not cross midnight.', 'Write two ranges, such as [00:00-02:00, 22:00-24:00].');
  return [];
}

function readHoliday(spec: HolidaysSpec[number], cursor: Cursor): Holiday | undefined {
  const { name, description, date, from = date, to = date, repeat = false } = spec;
  if (name === undefined) return cursor.error('This holiday has no name.', 'Add "name".');
  if (from === undefined || to === undefined || (date !== undefined && (spec.from ?? spec.to) !== undefined)) {
    return cursor.error(
      `The holiday ${quote(name)} needs either a date or a span.`,
      'Give "date", or both "from" and "to".',
    );
  }
  const first = cursor.at(date === undefined ? 'from' : 'date').attempt(() => parseDate(from));
  const last = date !== undefined ? first : cursor.at('to').attempt(() => parseDate(to));
  if (first === undefined || last === undefined) return undefined;
  if (last < first)
    return cursor
      .at('to')
      .error(`The holiday ${quote(name)} ends before it starts.`, `End it on ${isoDate(first)} or later.`);
  const longest = repeat ? 365 : LIMITS.holidayDays;
  if (last - first >= longest) {
    return cursor
      .at('to')
      .error(`The holiday ${quote(name)} lasts more than ${longest} days.`, 'Check the year, or split it.');
  }
  return { name: normalName(name), description, from: first, to: last, repeat };
}

export function readHolidays(
  specs: HolidaysSpec | undefined,
  zone: string | undefined,
  cursor: Cursor,
  openFeed: OpenFeed,
): HolidayEntry[] {
  return (specs ?? []).flatMap((spec, index): HolidayEntry[] => {
    const here = cursor.at(index);
    if (spec.ics === undefined) {
      const written = readHoliday(spec, here);
      return written ? [{ holidays: () => [written], written, cursor: here }] : [];
    }
    if (Object.keys(spec).length > 1)
      here.error('An "ics" entry takes no other fields.', 'The file gives the names and dates.');
    const holidays = openFeed(spec.ics, zone, here.at('ics'));
    return holidays ? [{ holidays, cursor: here }] : [];
  });
}

export function readZone(text: string | undefined, cursor: Cursor): string | undefined {
  // A stand-in for a faulty zone keeps "no zone" from being reported as well.
  return text === undefined ? undefined : (cursor.attempt(() => parseZone(text)) ?? 'UTC');
}

export function readCalendar(spec: CalendarSpec, cursor: Cursor, openFeed: OpenFeed): Calendar {
  const zone = readZone(spec.timeZone, cursor.at('timeZone'));
  return {
    zone,
    weekly: readWeekly(spec.weekly, cursor.at('weekly')),
    holidays: readHolidays(spec.holidays, zone, cursor.at('holidays'), openFeed),
    holidayHours: readHolidayHours(spec.holidayHours, cursor.at('holidayHours')),
    cursor,
  };
}

/** How far ahead the open-ended rules of an iCalendar file are unrolled. */
const FEED_DAYS = 730;

/** `today` is asked for only if there is a feed: the first use of a zone costs tens of milliseconds. */
export function holidaysFrom(entries: HolidayEntry[], today: () => Day): Holiday[] {
  return entries.flatMap(
    ({ written, holidays, cursor }) => written ?? cursor.attempt(() => holidays(today(), today() + FEED_DAYS)) ?? [],
  );
}

export function scheduleFrom({ weekly, holidays, holidayHours }: Calendar, today: Day): Schedule {
  return { week: weekly.week, holidays: holidaysFrom(holidays, () => today), holidayHours };
}

export function warnOfPastHolidays(entries: HolidayEntry[], cursor: Cursor, now: number): void {
  // No zone is a whole day behind UTC.
  const yesterday = Math.floor(now / 86_400_000) - 1;
  const oneOffs = entries.filter(({ written }) => !written?.repeat);
  if (oneOffs.length > 0 && holidaysFrom(oneOffs, () => yesterday).every(({ to }) => to < yesterday)) {
    cursor.warn(
      'All the one-off holidays here have passed.',
      'Add the coming ones, or mark yearly ones with "repeat: true".',
    );
  }
}
