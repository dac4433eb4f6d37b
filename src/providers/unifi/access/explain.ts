import { explainCalendar, momentOf } from '../../../access/explain-hours.ts';
import { contains } from '../../../calendar/ranges.ts';
import { ALWAYS } from '../../../calendar/timetable.ts';
import { Refusal } from '../../../common/errors.ts';
import { listInWords, normalName, quote } from '../../../common/words.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import { readHolidays } from '../../../manifest/time.ts';
import type { Explanation, Question } from '../../contract.ts';
import { calendarOf } from '../manifest/compile.ts';
import type { DoorGroupSpec, DoorPolicySpec, DoorScheduleSpec, HolidayGroupSpec } from '../manifest/schema.ts';
import { ALL_DOORS, ALWAYS_ACCESS, NO_HOLIDAYS } from '../model.ts';

function explainSchedule(placed: Placed<DoorScheduleSpec>, question: Question, catalog: Catalog): Explanation {
  const { spec, cursor, target } = placed;
  const calendar = calendarOf(placed, catalog);
  if (!calendar) return { decision: 'unknown', reason: 'The schedule is invalid.', rule: cursor };
  const zone = calendar.zone ?? target.timeZone ?? 'UTC';
  const group = catalog.place<HolidayGroupSpec>(catalog.find('HolidayGroup', spec.holidayGroup ?? ''), target);
  const holidays = group
    ? readHolidays(group.spec.holidays, zone, group.cursor.at('holidays'), catalog.openFeed)
    : calendar.holidays;
  const time = momentOf(question, zone);
  const { within, reason, rule, timetable } = explainCalendar({ ...calendar, holidays }, time);
  const isUnseen = !group && spec.holidayGroup !== NO_HOLIDAYS;
  if (spec.holidayGroup !== undefined && isUnseen && within !== contains(calendar.holidayHours, time.second)) {
    const doubt = `${reason}, but only the console knows the holidays in ${quote(spec.holidayGroup)}.`;
    return { decision: 'unknown', reason: doubt, rule: cursor.at('holidayGroup'), hours: { timetable, zone } };
  }
  return { decision: within ? 'allow' : 'deny', reason: `${reason}.`, rule, hours: { timetable, zone } };
}

function explainHours(
  { spec, cursor, target }: Placed<DoorPolicySpec>,
  question: Question,
  catalog: Catalog,
): Explanation {
  const schedule = catalog.place<DoorScheduleSpec>(catalog.find('DoorSchedule', spec.schedule), target);
  if (schedule) return explainSchedule(schedule, question, catalog);
  const rule = cursor.at('schedule');
  if (spec.schedule !== ALWAYS_ACCESS)
    return { decision: 'unknown', reason: `Only the console knows the schedule ${quote(spec.schedule)}.`, rule };
  return {
    decision: 'allow',
    reason: `${ALWAYS_ACCESS} is open at all hours.`,
    rule,
    hours: { timetable: ALWAYS, zone: target.timeZone ?? 'UTC' },
  };
}

/** A door's full name is "Console - Floor - Door". */
function isFullNameOf(full: string, name: string): boolean {
  return full.endsWith(` - ${name}`) && full.slice(0, -name.length - 3).includes(' - ');
}

function isSameDoor(listed: string, asked: string): boolean {
  return listed === asked || isFullNameOf(listed, asked) || isFullNameOf(asked, listed);
}

function isId(door: string): boolean {
  return /^[\da-f]{8}-?[\da-f-]{4,}$/i.test(door);
}

function explainPolicy(placed: Placed<DoorPolicySpec>, question: Question, catalog: Catalog): Explanation {
  const { spec, cursor, target } = placed;
  const groups = (spec.doorGroups ?? []).map((name) => ({
    name,
    doors: catalog.place<DoorGroupSpec>(catalog.find('DoorGroup', name), target)?.spec.doors,
  }));
  const doors = [...(spec.doors ?? []), ...groups.flatMap((group) => group.doors ?? [])].map(normalName);
  const unseenGroups = groups.filter((group) => !group.doors).map(({ name }) => name);
  const rule = cursor.at(spec.doors ? 'doors' : 'doorGroups');
  if (doors.length + unseenGroups.length === 0) return { decision: 'deny', reason: 'The policy opens no door.', rule };

  const hours = explainHours(placed, question, catalog);
  if (question.door === undefined || unseenGroups.includes(ALL_DOORS)) return hours;
  const door = normalName(question.door);
  if (doors.some((each) => isSameDoor(each, door))) return hours;

  // Offline, a name cannot be compared with an id, nor found in a group that has no manifest.
  const doubts = [...doors.filter((each) => isId(each) !== isId(door)), ...unseenGroups.map((name) => `in ${name}`)];
  if (doubts.length === 0)
    return { decision: 'deny', reason: `The policy opens ${listInWords(doors)}, not ${door}.`, rule };
  if (hours.decision === 'deny') return hours;
  return {
    decision: 'unknown',
    reason: `Only the console knows whether ${door} is ${listInWords(doubts, 6, 'or')}.`,
    rule: unseenGroups.length > 0 ? cursor.at('doorGroups') : rule,
  };
}

export function explainDoors(placed: Placed<unknown>, question: Question, catalog: Catalog): Explanation {
  const { kind } = placed.manifest;
  if (kind === 'DoorPolicy') return explainPolicy(placed as Placed<DoorPolicySpec>, question, catalog);
  if (kind === 'DoorSchedule') return explainSchedule(placed as Placed<DoorScheduleSpec>, question, catalog);
  throw new Refusal(`A ${kind} decides nothing by itself.`, 'Ask about a DoorPolicy or DoorSchedule that uses it.');
}
