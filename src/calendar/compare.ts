import { groupBy, unique } from '../common/collections.ts';
import { count } from '../common/words.ts';
import { type Day, dateInWords, monthDayInWords, weekdayOf } from './days.ts';
import { durationInWords } from './duration.ts';
import { type Hours, hoursInWords, secondsIn, subtract } from './ranges.ts';
import { horizonOf, type Timetable } from './timetable.ts';
import { hoursOf, isNeverOpen, weekInWords, weekOf } from './week.ts';

/** Phrases such as "Sat 08:00-12:00 (+4 h a week)" and "on Fri 1 Jan 2027 09:00-18:00 (New Year)". */
export interface HoursDifference {
  gained: string[];
  lost: string[];
}

interface DatedHours {
  day: Day;
  hours: Hours;
  holiday?: string;
}

const MOST_DATES_NAMED = 3;

/** A difference that outlasts the one-off dates is yearly, and is named only at its next occurrence. */
function withoutRepeats(dates: DatedHours[], lastOneOff: Day): DatedHours[] {
  return [...groupBy(dates, ({ day }) => monthDayInWords(day)).values()]
    .flatMap((years) => (years.some(({ day }) => day > lastOneOff) ? years.slice(0, 1) : years))
    .sort((left, right) => left.day - right.day);
}

function datesInWords(dates: DatedHours[]): string {
  const runs = groupBy(dates.entries(), ([index, { day, hours, holiday }]) => `${day - index} ${hours} ${holiday}`);
  const named = [...runs.values()].slice(0, MOST_DATES_NAMED).map((run) => run.map(([, date]) => date));
  const phrases = named.flatMap(([first, ...rest]) => {
    if (!first) return [];
    const days = [first, ...rest.slice(-1)].map(({ day }) => dateInWords(day)).join(' to ');
    return `${days} ${hoursInWords(first.hours)}${first.holiday ? ` (${first.holiday})` : ''}`;
  });
  const others = dates.length - named.flat().length;
  return `on ${phrases.join('; ')}${others > 0 ? ` and ${count(others, 'more date')}` : ''}`;
}

/** The hours that `wider` has and `other` lacks. */
function surplus(wider: Timetable, other: Timetable, days: Day[], sign: string): string[] {
  const week = weekOf((weekday) => subtract(hoursOf(wider.week, weekday), hoursOf(other.week, weekday)));
  const dates = days.flatMap((day): DatedHours[] => {
    const hours = subtract(wider.hoursOn(day), other.hoursOn(day));
    if (subtract(hours, hoursOf(week, weekdayOf(day))).length === 0) return [];
    return [{ day, hours, holiday: (wider.holidayOn(day) ?? other.holidayOn(day))?.name }];
  });
  const weekly = durationInWords(week.reduce((total, hours) => total + secondsIn(hours), 0));
  return [
    ...(isNeverOpen(week) ? [] : [`${weekInWords(week)} (${sign}${weekly} a week)`]),
    ...(dates.length > 0 ? [datesInWords(withoutRepeats(dates, Math.max(wider.lastOneOff, other.lastOneOff)))] : []),
  ];
}

/** Every difference from `today` on. Both timetables are read on the same clock. */
export function compareTimetables(before: Timetable, after: Timetable, today: Day): HoursDifference {
  const last = Math.max(horizonOf(before, today), horizonOf(after, today));
  const exceptions = [before, after].flatMap((timetable) => timetable.exceptions(today, last));
  const days = unique(exceptions).sort((left, right) => left - right);
  return { gained: surplus(after, before, days, '+'), lost: surplus(before, after, days, '-') };
}
