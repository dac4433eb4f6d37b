import { dayOf, shortMonth } from '../../../calendar/days.ts';
import { ALL_DAY, type Range } from '../../../calendar/ranges.ts';
import { quote } from '../../../common/words.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import { type Calendar, readRanges, readWeekly, readZone } from '../../../manifest/time.ts';
import type { TimeRestrictionSpec } from './schema.ts';

export interface DateEntry {
  /** 0 means every one. */
  day: number;
  month: number;
  ranges: readonly Range[];
  cursor: Cursor;
}

/** The hours of a TimeRestriction. One that spells them out has a calendar with no holidays, and may have dates. */
export interface Restriction {
  zone: string;
  calendar: Calendar;
  dates: DateEntry[];
}

function readDates({ spec, cursor }: Placed<TimeRestrictionSpec>): DateEntry[] {
  return (spec.dates ?? []).map(({ day = 0, month = 0, hours }, index) => {
    const here = cursor.at('dates', index);
    if (day > 0 && month > 0 && dayOf({ year: 2028, month, day }) === undefined) {
      here.at('day').error(`There is no ${day} ${shortMonth(month)}.`, 'Check the day and the month.');
    }
    return { day, month, ranges: hours === undefined ? ALL_DAY : readRanges(hours, here.at('hours')), cursor: here };
  });
}

function readOwnHours({ spec, cursor }: Placed<TimeRestrictionSpec>): Calendar | undefined {
  if (!spec.weekly && !spec.dates)
    return cursor.error('This restriction has no hours.', 'Give it "calendar", or "weekly" or "dates".');
  const zone = readZone(spec.timeZone, cursor.at('timeZone'));
  return { zone, weekly: readWeekly(spec.weekly, cursor.at('weekly')), holidays: [], holidayHours: [], cursor };
}

export function readRestriction(placed: Placed<TimeRestrictionSpec>, catalog: Catalog): Restriction | undefined {
  const { spec, cursor, target } = placed;
  for (const field of (['timeZone', 'weekly', 'dates'] as const).filter(
    (name) => spec.calendar !== undefined && spec[name] !== undefined,
  )) {
    cursor.at(field).error(`A restriction that follows a calendar cannot have ${field} too.`, 'Remove one of the two.');
  }
  const calendar =
    spec.calendar === undefined ? readOwnHours(placed) : catalog.calendar(spec.calendar, cursor.at('calendar'));
  const [zone, dates] = [calendar?.zone ?? target.timeZone, readDates(placed)];
  if (calendar && !zone)
    cursor.error(
      'These hours have no time zone.',
      `Set timeZone here, on the calendar, or on the target ${quote(target.name)}.`,
    );
  return calendar && zone ? { zone, calendar, dates } : undefined;
}
