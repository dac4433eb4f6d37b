import { type Day, daysBetween, isoDate, partsOf, shortMonth, WEEKDAY_NAMES } from '../../../calendar/days.ts';
import { covers, type Holiday, occurrences } from '../../../calendar/holidays.ts';
import {
  ALL_DAY,
  clockParts,
  complement,
  DAY_SECONDS,
  type Hours,
  type Range,
  splitAtMidnight,
  subtract,
  unite,
  writeRange,
} from '../../../calendar/ranges.ts';
import { type DateRule, matchesDate, type Schedule } from '../../../calendar/timetable.ts';
import {
  daysWithEqualHours,
  isNeverOpen,
  type Week,
  weekByDay,
  weekFromRules,
  weekOf,
} from '../../../calendar/week.ts';
import { groupBy } from '../../../common/collections.ts';
import { isBlank, type Json, type JsonObject, listOf, objectsOf, textOf } from '../../../common/json.ts';

// Apinizer's time rules have no years and no exceptions: any rule of a policy may match, and every policy must pass.

/** A one-off date is written only this far ahead, so that it is gone again before it would match a second time. */
export const HORIZON_DAYS = 330;

export interface LabelledDate extends DateRule {
  label?: string;
  /** The single date that the rule stands for. */
  once?: Day;
}

export interface TimeRules {
  action: 'allow' | 'restrict';
  week: Week;
  dates: LabelledDate[];
}

const CLOSED_WEEK = weekOf(() => []);
const LEAP_YEAR: [Day, Day] = [Date.UTC(2028, 0, 1) / 86_400_000, Date.UTC(2028, 11, 31) / 86_400_000];

/** The first use of a zone is slow, and its date matters only for a holiday within a day of either end of the horizon. */
export function horizonStart(holidays: Holiday[], now: number, today: () => Day): Day {
  const inUtc = Math.floor(now / 86_400_000);
  const isNear = ({ from, to, repeat }: Holiday): boolean =>
    !repeat && [inUtc, inUtc + HORIZON_DAYS].some((end) => from <= end + 1 && to >= end - 1);
  return holidays.some(isNear) ? today() : inUtc;
}

function holidayDates(holidays: Holiday[], today: Day): Omit<LabelledDate, 'hours'>[] {
  const yearly = holidays.filter(({ repeat }) => repeat);
  const dates = holidays.flatMap((holiday) => {
    const days = holiday.repeat
      ? occurrences(holiday, ...LEAP_YEAR)
      : occurrences(holiday, today, today + HORIZON_DAYS);
    return days
      .filter((day) => holiday.repeat || !yearly.some((other) => covers(other, day)))
      .map((day) => ({ ...partsOf(day), label: holiday.name, once: holiday.repeat ? undefined : day }));
  });
  const byDate = groupBy(dates, ({ month, day }) => month * 100 + day);
  return [...byDate].sort(([left], [right]) => left - right).flatMap(([, same]) => same.slice(0, 1));
}

/** The policy for a calendar, and the companion that takes away what holidays must not have. */
export function rulesForSchedule(
  action: TimeRules['action'],
  schedule: Schedule,
  today: Day,
): { main: TimeRules; companion?: TimeRules } {
  const { week, holidayHours } = schedule;
  const dates = holidayDates(schedule.holidays, today);
  const onHolidays = (hours: Hours): LabelledDate[] =>
    hours.length > 0 ? dates.map((date) => ({ ...date, hours })) : [];
  if (dates.length === 0 || week.every((hours) => subtract(hours, holidayHours).length === 0)) {
    return { main: { action, week, dates: onHolidays(holidayHours) } };
  }
  // Nothing can lift a restriction, so one with holidays is written as the hours that it allows.
  const open = (hours: Hours): Hours => (action === 'allow' ? hours : complement(hours));
  const blocked = onHolidays(complement(open(holidayHours)));
  return {
    main: { action: 'allow', week: week.map(open), dates: onHolidays(open(holidayHours)) },
    companion: blocked.length > 0 ? { action: 'restrict', week: CLOSED_WEEK, dates: blocked } : undefined,
  };
}

/** The rules for ranges on a date. What runs past midnight belongs to the next date. */
export function rulesForDate(date: Omit<DateRule, 'hours'>, ranges: readonly Range[], today: () => Day): DateRule[] {
  const { today: hours, tomorrow } = splitAtMidnight(ranges);
  if (tomorrow.length === 0) return [{ ...date, hours }];
  if (date.day === 0 && date.month === 0) return [{ ...date, hours: unite(hours, tomorrow) }];
  if (date.day > 0 && date.day < 28)
    return [
      { ...date, hours },
      { ...date, day: date.day + 1, hours: tomorrow },
    ];
  // Around a month's end the next date depends on the month, and in February on the year.
  const following = daysBetween(today(), today() + 364).filter((day) => matchesDate(date, day - 1));
  return [{ ...date, hours }, ...following.map((next) => ({ ...partsOf(next), hours: tomorrow }))];
}

function writeTimes([start, end]: Range): JsonObject {
  if (start === 0 && end === DAY_SECONDS) return { wholeDay: true };
  // What 24:00:00 means to Apinizer is not documented.
  const last = Math.min(end, DAY_SECONDS - 1);
  const [[startHour, startMinute, startSecond], [endHour, endMinute, endSecond]] = [
    clockParts(Math.min(start, last - 1)),
    clockParts(last),
  ];
  return { wholeDay: false, startHour, startMinute, startSecond, endHour, endMinute, endSecond };
}

export function writeRules({ action, week, dates }: TimeRules): { actionType: string; restrictionList: JsonObject[] } {
  if (isNeverOpen(week) && dates.every(({ hours }) => hours.length === 0)) {
    // A policy needs a rule, so "allow never" becomes "restrict always".
    return writeRules({ action: action === 'allow' ? 'restrict' : 'allow', week: weekOf(() => ALL_DAY), dates: [] });
  }
  // One of Apinizer's pages reads day 0 of month 0 as "month end", so every day is written as a week.
  const isDaily = ({ day, month }: DateRule): boolean => day === 0 && month === 0;
  const daily = dates.filter(isDaily).flatMap(({ hours }) => hours);
  const weekly = daysWithEqualHours(week.map((hours) => unite(hours, daily))).flatMap(({ weekdays, ranges }) => {
    const enumWeekDayList = weekdays.map((weekday) => WEEKDAY_NAMES[weekday]?.toUpperCase() ?? '');
    return ranges.map((range) => ({ dayType: 'WEEK', enumWeekDayList, ...writeTimes(range) }));
  });
  const dated = dates
    .filter((date) => !isDaily(date))
    .flatMap(({ day, month, hours, label, once }) => {
      const description = once === undefined ? undefined : `Only on ${isoDate(once)}`;
      return hours.map((range) => ({
        hourName: label,
        description,
        dayType: 'CUSTOM',
        day,
        month,
        ...writeTimes(range),
      }));
    });
  return { actionType: action.toUpperCase(), restrictionList: [...weekly, ...dated] };
}

function readRange(rule: JsonObject): Range | undefined {
  if (rule.wholeDay === true) return [0, DAY_SECONDS];
  const second = (end: string): number =>
    Number(rule[`${end}Hour`]) * 3600 + Number(rule[`${end}Minute`] ?? 0) * 60 + Number(rule[`${end}Second`] ?? 0);
  const [start, end] = [second('start'), second('end')];
  return start < end && end <= DAY_SECONDS ? [start, end === DAY_SECONDS - 1 ? DAY_SECONDS : end] : undefined;
}

export interface ReadRules extends Omit<TimeRules, 'action'> {
  /** Rules whose meaning is not documented, such as one that ends before it starts. */
  unclear: JsonObject[];
}

export function readRules(restrictionList: Json | undefined): ReadRules {
  const weekly: { weekdays: number[]; ranges: Range[] }[] = [];
  const dates: LabelledDate[] = [];
  const unclear: JsonObject[] = [];
  for (const rule of objectsOf(restrictionList)) {
    const range = readRange(rule);
    const names = listOf(rule.enumWeekDayList).map((name) => String(name).toLowerCase());
    const weekdays = [...WEEKDAY_NAMES.entries()]
      .filter(([, name]) => names.includes(name) || names.includes('all'))
      .map(([weekday]) => weekday);
    const [day, month] = [Number(rule.day ?? 0), Number(rule.month ?? 0)];
    const once = Date.parse(/^Only on (\d{4}-\d\d-\d\d)$/.exec(textOf(rule.description))?.[1] ?? '') / 86_400_000;
    if (range && rule.dayType === 'WEEK' && weekdays.length > 0) weekly.push({ weekdays, ranges: [range] });
    else if (!range || rule.dayType !== 'CUSTOM' || !(day >= 0 && day <= 31 && month >= 0 && month <= 12))
      unclear.push(rule);
    else if (day === 0 && month === 0) weekly.push({ weekdays: [...WEEKDAY_NAMES.keys()], ranges: [range] });
    else
      dates.push({
        day,
        month,
        hours: [range],
        label: textOf(rule.hourName) || undefined,
        once: Number.isNaN(once) ? undefined : once,
      });
  }
  return { week: weekFromRules(weekly), dates, unclear };
}

export function mergeDates(dates: DateRule[]): DateRule[] {
  const byDate = [...groupBy(dates, ({ month, day }) => month * 100 + day)].sort(([left], [right]) => left - right);
  return byDate.map(([date, same]) => ({
    month: Math.floor(date / 100),
    day: date % 100,
    hours: unite(...same.map(({ hours }) => hours)),
  }));
}

function dateInWords({ day, month }: DateRule): string {
  if (day === 0) return `all of ${shortMonth(month)}`;
  return month === 0 ? `day ${day} of every month` : `${day} ${shortMonth(month)}`;
}

/** Without labels, and without what the server pads a rule with. */
function essentials({ hourName: _, description: __, ...rule }: JsonObject): JsonObject {
  const isSet = (value: Json | undefined): boolean => value === 0 || !isBlank(value);
  return Object.fromEntries(Object.entries(rule).filter(([, value]) => isSet(value)));
}

/** The form in which rules are compared: without labels, and however they were split. */
export function rulesState(restrictionList: Json | undefined): JsonObject {
  const { week, dates, unclear } = readRules(restrictionList);
  return {
    weekly: weekByDay(week),
    dates: mergeDates(dates).map((rule) => `${dateInWords(rule)}: ${rule.hours.map(writeRange).join(', ')}`),
    unclearRules: unclear.length > 0 ? unclear.map(essentials) : undefined,
  };
}
