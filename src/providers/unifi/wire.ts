import { type Day, isoDate, WEEKDAY_NAMES } from '../../calendar/days.ts';
import type { Holiday } from '../../calendar/holidays.ts';
import { ALL_DAY, DAY_SECONDS, fullClock, type Hours, type Range, unite } from '../../calendar/ranges.ts';
import { hoursOf, weekOf } from '../../calendar/week.ts';
import { instantOf, localTime } from '../../calendar/zone.ts';
import { groupBy, sortedSet } from '../../common/collections.ts';
import { isObject, type Json, type JsonObject, listOf, objectsOf, textOf } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import { unexpectedReply } from '../../http/failure.ts';
import type { DoorGroup, DoorPolicy, DoorSchedule, HolidayGroup } from './model.ts';

// Between our objects and the console's JSON, whose write names differ from its read names.

/** The zone in which holidays begin at midnight; undefined where the "Z" is only decoration on wall time. */
export type HolidayZone = string | undefined;

function secondOf(clock: Json | undefined): number {
  const [, hour, minute, second = 0] = /^(\d\d?):(\d\d)(?::(\d\d))?$/.exec(textOf(clock)) ?? [];
  return Number(hour) * 3600 + Number(minute) * 60 + Number(second);
}

/** The console's ends are inclusive: 17:59:59 is our 18:00. */
function readHours(wire: Json | undefined, oddities: string[]): Hours {
  const ranges = objectsOf(wire).flatMap(({ start_time, end_time }): Range[] => {
    const [start, end] = [secondOf(start_time), secondOf(end_time)];
    if (start <= end && end <= DAY_SECONDS) return [[start, Math.min(end + 1, DAY_SECONDS)]];
    oddities.push(`${start_time}-${end_time}`);
    return [];
  });
  return unite(ranges);
}

function writeHours(hours: Hours): JsonObject[] {
  return hours.map(([start, end]) => ({ start_time: fullClock(start), end_time: fullClock(end - 1) }));
}

export function readSchedule(wire: JsonObject): DoorSchedule {
  const days = wire.weekly ?? wire.week_schedule;
  if (!isObject(days) && !wire.is_default) throw unexpectedReply(`the week of the schedule "${textOf(wire.name)}"`);
  const oddities: string[] = [];
  return {
    type: 'schedule',
    week: weekOf((weekday) => (isObject(days) ? readHours(days[WEEKDAY_NAMES[weekday] ?? ''], oddities) : ALL_DAY)),
    holidayGroup: textOf(wire.holiday_group_id) || undefined,
    holidayHours: readHours(wire.holiday_schedule, oddities),
    oddities,
  };
}

/** All seven days and all four fields, always: the console refuses a partial week, and may keep what is left out. */
export function writeSchedule(
  name: string,
  { week, holidayHours }: DoorSchedule,
  holidayGroupId: string | undefined,
): JsonObject {
  const days = WEEKDAY_NAMES.map((day, weekday) => [day, writeHours(hoursOf(week, weekday))]);
  return {
    name,
    week_schedule: Object.fromEntries(days),
    holiday_group_id: holidayGroupId,
    holiday_schedule: writeHours(holidayHours),
  };
}

function writeMidnight(day: Day, zone: HolidayZone): string {
  return new Date(zone ? instantOf({ day, second: 0 }, zone) : day * 86_400_000).toISOString().replace('.000', '');
}

/** Undefined for a time that is not the start of a day. */
function readMidnight(stamp: Json | undefined, zone: HolidayZone): Day | undefined {
  const text = textOf(stamp).toUpperCase().replace(' ', 'T');
  const instant = Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`);
  if (Number.isNaN(instant)) return undefined;
  const day = zone ? localTime(instant, zone).day : Math.floor(instant / 86_400_000);
  return Date.parse(writeMidnight(day, zone)) === instant ? day : undefined;
}

export function readHolidayGroup(wire: JsonObject, zone: HolidayZone): HolidayGroup {
  const oddities: string[] = [];
  const holidays = objectsOf(wire.holidays).flatMap((entry): Holiday[] => {
    const [from, end] = [readMidnight(entry.start_time, zone), readMidnight(entry.end_time, zone)];
    const name = normalName(textOf(entry.name));
    if (from !== undefined && end !== undefined && from < end) {
      return [
        { name, description: textOf(entry.description) || undefined, from, to: end - 1, repeat: entry.repeat === true },
      ];
    }
    oddities.push(`${name}: ${entry.start_time} to ${entry.end_time}`);
    return [];
  });
  return { type: 'holidayGroup', description: textOf(wire.description), holidays, oddities };
}

/** A holiday's name without the date that `writeHolidayGroup` may have added. */
export function plainHolidayName({ name, from }: Holiday): string {
  return name.replace(new RegExp(` ${isoDate(from)}( #\\d+)?$`), '');
}

/** The console wants names to be unique, so equal ones get their date. */
function uniqueNames(holidays: Holiday[]): string[] {
  const byName = groupBy(holidays, ({ name }) => name.toLowerCase());
  return holidays.map((holiday) => {
    const namesakes = byName.get(holiday.name.toLowerCase()) ?? [];
    const twin = namesakes.filter(({ from }) => from === holiday.from).indexOf(holiday);
    return namesakes.length > 1
      ? `${holiday.name} ${isoDate(holiday.from)}${twin > 0 ? ` #${twin + 1}` : ''}`
      : holiday.name;
  });
}

/** A holiday sent without its id is added, so each takes the id of the one with its name, else with its date. */
export function writeHolidayGroup(
  name: string,
  group: HolidayGroup,
  existing: JsonObject | undefined,
  zone: HolidayZone,
): JsonObject {
  const names = uniqueNames(group.holidays);
  const free = new Set(objectsOf(existing?.holidays));
  const take = (matches: (entry: JsonObject) => boolean): Json | undefined => {
    const entry = [...free].find(matches);
    return entry && free.delete(entry) ? entry.id : undefined;
  };
  const idsByName = names.map((each) => take((entry) => normalName(textOf(entry.name)) === each));
  const holidays = group.holidays.map(({ description = '', from, to, repeat }, index) => ({
    id: idsByName[index] ?? take((entry) => readMidnight(entry.start_time, zone) === from),
    name: names[index],
    description,
    repeat,
    start_time: writeMidnight(from, zone),
    end_time: writeMidnight(to + 1, zone),
  }));
  return { name, description: group.description, holidays };
}

function resourceIds(wire: JsonObject, type: string): string[] {
  const resources = listOf(wire.resources).map((each): JsonObject => (isObject(each) ? each : { id: each }));
  return sortedSet(resources.filter((each) => (each.type ?? 'door') === type).map((each) => textOf(each.id)));
}

export function readDoorGroup(wire: JsonObject): DoorGroup {
  return { type: 'doorGroup', doors: resourceIds(wire, 'door') };
}

export function writeDoorGroup(name: string, { doors }: DoorGroup): JsonObject {
  return { group_name: name, resources: doors };
}

export function readPolicy(wire: JsonObject): DoorPolicy {
  return {
    type: 'policy',
    schedule: textOf(wire.schedule_id),
    doors: resourceIds(wire, 'door'),
    doorGroups: resourceIds(wire, 'door_group'),
  };
}

/** The evidence favours `resource` for writes, but a console may want `resources`. */
export function writePolicy(
  name: string,
  { schedule, doors, doorGroups }: DoorPolicy,
  field: 'resource' | 'resources',
): JsonObject {
  const resources = [
    ...doors.map((id) => ({ id, type: 'door' })),
    ...doorGroups.map((id) => ({ id, type: 'door_group' })),
  ];
  return { name, schedule_id: schedule, [field]: resources };
}
