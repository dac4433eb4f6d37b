import { type Day, weekdayOf } from '../calendar/days.ts';
import { covers } from '../calendar/holidays.ts';
import { contains, DAY_SECONDS, hoursInWords, type Range, writeRange } from '../calendar/ranges.ts';
import { isOpen, scheduleTimetable, type Timetable } from '../calendar/timetable.ts';
import { hoursOf } from '../calendar/week.ts';
import { type LocalTime, localTime, localTimeInWords, parseInstant } from '../calendar/zone.ts';
import { quote } from '../common/words.ts';
import type { Cursor } from '../manifest/cursor.ts';
import { type Calendar, scheduleFrom, type Weekly } from '../manifest/time.ts';

export interface Question {
  /** As typed. With no offset it is read in the policy's zone. */
  at?: string;
  now: number;
  door?: string;
  api?: string;
  request?: string;
}

/** Whether a moment lies within some hours, and the rule that says so. */
export interface HoursAnswer {
  within: boolean;
  reason: string;
  rule: Cursor;
  timetable: Timetable;
}

export function instantAsked({ at, now }: Question, zone: string): number {
  return at === undefined ? now : parseInstant(at, zone);
}

export function momentOf(question: Question, zone: string): LocalTime {
  return localTime(instantAsked(question, zone), zone);
}

/** The range that holds the moment: one of its own day, or the tail of one from the day before. */
export function rangeHolding(
  ranges: readonly Range[],
  appliesOn: (day: Day) => boolean,
  { day, second }: LocalTime,
): Range | undefined {
  return ranges.find(
    (range) =>
      (appliesOn(day) && contains([range], second)) || (appliesOn(day - 1) && contains([range], second + DAY_SECONDS)),
  );
}

export function explainWeekly(weekly: Weekly, time: LocalTime): Pick<HoursAnswer, 'reason' | 'rule'> {
  const moment = localTimeInWords(time);
  for (const { weekdays, ranges, cursor } of weekly.rules) {
    const range = rangeHolding(ranges, (day) => weekdays.includes(weekdayOf(day)), time);
    if (range) return { reason: `${moment} is within ${writeRange(range)}`, rule: cursor };
  }
  const hours = hoursOf(weekly.week, weekdayOf(time.day));
  const rule = weekly.rules.find(({ weekdays }) => weekdays.includes(weekdayOf(time.day)))?.cursor ?? weekly.cursor;
  return {
    reason: `${moment} is ${hours.length > 0 ? `outside ${hoursInWords(hours)}` : 'on a day with no weekly hours'}`,
    rule,
  };
}

export function explainCalendar(calendar: Calendar, time: LocalTime): HoursAnswer {
  const timetable = scheduleTimetable(scheduleFrom(calendar, time.day - 7));
  const within = isOpen(timetable, time);
  const holiday = timetable.holidayOn(time.day);
  if (!holiday) return { within, timetable, ...explainWeekly(calendar.weekly, time) };
  const entry = calendar.holidays.find((each) =>
    each.holidays(time.day, time.day).some((one) => covers(one, time.day)),
  );
  const hours =
    calendar.holidayHours.length > 0 ? `whose hours are ${hoursInWords(calendar.holidayHours)}` : 'which has no hours';
  const reason = `${localTimeInWords(time)} is on the holiday ${quote(holiday.name)}, ${hours}`;
  return { within, timetable, reason, rule: entry?.cursor ?? calendar.cursor };
}
