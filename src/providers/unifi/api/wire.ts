import { WEEKDAY_NAMES } from '../../../calendar/days.ts';
import { ALL_DAY, DAY_SECONDS, fullClock, type Hours, type Range, unite } from '../../../calendar/ranges.ts';
import { hoursOf, weekOf } from '../../../calendar/week.ts';
import { sortedSet } from '../../../common/collections.ts';
import {
  canonicalJson,
  isObject,
  type Json,
  type JsonObject,
  listOf,
  objectsOf,
  sameJson,
  textOf,
} from '../../../common/json.ts';
import { unexpectedReply } from '../../../http/failure.ts';
import type { DoorGroup, DoorPolicy, DoorSchedule } from '../model.ts';

// Between our objects and the console's JSON, whose write names differ from its read names.

function secondOf(clock: Json | undefined): number {
  const [, hour, minute, second = 0] = /^(\d\d?):(\d\d)(?::(\d\d))?$/.exec(textOf(clock)) ?? [];
  return Number(hour) * 3600 + Number(minute) * 60 + Number(second);
}

/** The console's ends are inclusive: 17:59:59 is our 18:00. */
function readHours(wire: Json | undefined, unsupported: string[]): Hours {
  if (wire && !(Array.isArray(wire) && wire.every(isObject))) unsupported.push(canonicalJson(wire));
  const ranges = objectsOf(wire).flatMap(({ start_time, end_time }): Range[] => {
    const [start, end] = [secondOf(start_time), secondOf(end_time)];
    if (start <= end && end <= DAY_SECONDS) return [[start, Math.min(end + 1, DAY_SECONDS)]];
    unsupported.push(`${start_time}-${end_time}`);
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
  const unsupported: string[] = [];
  return {
    type: 'schedule',
    week: weekOf((weekday) => (isObject(days) ? readHours(days[WEEKDAY_NAMES[weekday] ?? ''], unsupported) : ALL_DAY)),
    holidayGroup: textOf(wire.holiday_group_id) || undefined,
    holidayHours: readHours(wire.holiday_schedule, unsupported),
    unsupported,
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

function resourceIds(wire: JsonObject, type: string): string[] {
  const resources = listOf(wire.resources).map((each): JsonObject => (isObject(each) ? each : { id: each }));
  return sortedSet(resources.filter((each) => (each.type ?? 'door') === type).map((each) => textOf(each.id)));
}

function resourcesBeside(wire: JsonObject, ...known: string[]): JsonObject[] {
  return objectsOf(wire.resources).filter(({ type }) => !known.includes(textOf(type ?? 'door')));
}

function resourcesInWords(resources: JsonObject[]): string[] {
  return sortedSet(resources.map(({ type, id }) => `${type} ${id}`));
}

export function readDoorGroup(wire: JsonObject): DoorGroup {
  const unsupported = resourcesInWords(resourcesBeside(wire, 'door'));
  return { type: 'doorGroup', doors: resourceIds(wire, 'door'), unsupported };
}

/** A list replaces all members. Those that are no doors are sent back, and only if the doors have to change. */
export function writeDoorGroup(name: string, { doors }: DoorGroup, existing: JsonObject = {}): JsonObject {
  const others = resourcesBeside(existing, 'door').map(({ id }) => textOf(id));
  if (others.length > 0 && sameJson(doors, resourceIds(existing, 'door'))) return { group_name: name };
  return { group_name: name, resources: [...doors, ...others] };
}

export function readPolicy(wire: JsonObject): DoorPolicy {
  return {
    type: 'policy',
    schedule: textOf(wire.schedule_id),
    doors: resourceIds(wire, 'door'),
    doorGroups: resourceIds(wire, 'door_group'),
    unsupported: resourcesInWords(resourcesBeside(wire, 'door', 'door_group')),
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
