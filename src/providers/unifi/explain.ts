import { ALWAYS } from '../../calendar/timetable.ts';
import { Refusal } from '../../common/errors.ts';
import { listInWords, normalName, quote } from '../../common/words.ts';
import type { Catalog, Placed } from '../../manifest/catalog.ts';
import { readHolidays } from '../../manifest/time.ts';
import type { Explanation, Question } from '../contract.ts';
import { explainCalendar, momentOf } from '../explain-hours.ts';
import { calendarOf } from './compile.ts';
import { ALL_DOORS, ALWAYS_ACCESS } from './model.ts';
import type { DoorGroupSpec, DoorPolicySpec, DoorScheduleSpec, HolidayGroupSpec } from './schema.ts';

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
  const onHoliday = calendar.holidayHours.some(([start, end]) => start <= time.second && time.second < end);
  if (spec.holidayGroup !== undefined && !group && within !== onHoliday) {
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
function isSameDoor(listed: string, asked: string): boolean {
  return normalName(listed) === asked || normalName(listed).endsWith(` - ${asked}`);
}

function explainPolicy(placed: Placed<DoorPolicySpec>, question: Question, catalog: Catalog): Explanation {
  const { spec, cursor, target } = placed;
  const groups = (spec.doorGroups ?? []).map((name) => ({
    name,
    doors: catalog.place<DoorGroupSpec>(catalog.find('DoorGroup', name), target)?.spec.doors,
  }));
  const doors = [...(spec.doors ?? []), ...groups.flatMap((group) => group.doors ?? [])];
  const unseen = groups.filter((group) => !group.doors).map(({ name }) => name);
  const door = question.door === undefined ? undefined : normalName(question.door);
  const listed =
    door === undefined
      ? doors.length + unseen.length > 0
      : doors.some((each) => isSameDoor(each, door)) || unseen.includes(ALL_DOORS);
  const hours = explainHours(placed, question, catalog);
  if (listed) return hours;
  if (unseen.length === 0) {
    const reason =
      doors.length === 0 ? 'The policy opens no door.' : `The policy opens ${listInWords(doors)}, not ${door}.`;
    return { decision: 'deny', reason, rule: cursor.at(spec.doors ? 'doors' : 'doorGroups') };
  }
  if (hours.decision === 'deny') return hours;
  return {
    decision: 'unknown',
    reason: `Only the console knows whether ${door} is in ${listInWords(unseen, 6, 'or')}.`,
    rule: cursor.at('doorGroups'),
  };
}

export function explainDoors(placed: Placed<unknown>, question: Question, catalog: Catalog): Explanation {
  const { kind } = placed.manifest;
  if (kind === 'DoorPolicy') return explainPolicy(placed as Placed<DoorPolicySpec>, question, catalog);
  if (kind === 'DoorSchedule') return explainSchedule(placed as Placed<DoorScheduleSpec>, question, catalog);
  throw new Refusal(`A ${kind} decides nothing by itself.`, 'Ask about a DoorPolicy or DoorSchedule that uses it.');
}
