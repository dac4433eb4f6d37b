import { asList } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { type Json, listOf } from '../../common/json.ts';
import type { Drift } from './drift.ts';
import { takeHolidays } from './holidays.ts';
import { takeHours, takeWeekly } from './hours.ts';
import { labelOf, mergeSet, type Sides, type Take, type Takes, takeValue, unlessEmpty } from './merge.ts';

// The fields of the kinds that go to a door console.

function takeNames(field: string): (sides: Sides, drift: Drift) => Json[] {
  return (sides, { meaningOf }) =>
    mergeSet(sides, (name) =>
      labelOf(name, listOf(sides.want), () => listOf(meaningOf({ [field]: [name] })[field])[0]),
    );
}

/** The objects that a field refers to at the console, as this manifest can name them. */
function linked(field: string, kind: string, { exported, referenceTo }: Drift): string[] {
  if (!exported?.spec) throw new Refusal(exported?.skipped ?? 'Its details cannot be read.');
  const names = asList(exported.spec[field]);
  return asList(exported.links?.[field]).map((id, index) => referenceTo(kind, id, String(names[index])));
}

const takeDoorGroups: Take = (sides, drift) => {
  const label = (name: Json): Json | undefined =>
    labelOf(
      name,
      [...listOf(sides.want), ...listOf(sides.have)],
      () => listOf(drift.meaningOf({ doorGroups: [name] }).doorGroups)[0],
    );
  const references = new Map(linked('doorGroups', 'DoorGroup', drift).map((name) => [label(name), name]));
  const written = listOf(sides.written);
  const merged = mergeSet(sides, label).map((name) => (written.includes(name) ? name : (references.get(name) ?? name)));
  return unlessEmpty(merged);
};

export const DOOR_KINDS: Record<string, Takes> = {
  HolidayGroup: { description: takeValue, holidays: takeHolidays },
  DoorSchedule: {
    weekly: takeWeekly,
    holidayGroup: ({ have }, drift) => have && linked('holidayGroup', 'HolidayGroup', drift)[0],
    holidayHours: takeHours,
    holidays: takeHolidays,
  },
  DoorGroup: { doors: takeNames('doors') },
  DoorPolicy: {
    schedule: (_, drift) => linked('schedule', 'DoorSchedule', drift)[0],
    doors: (sides, drift) => unlessEmpty(takeNames('doors')(sides, drift)),
    doorGroups: takeDoorGroups,
    // Left out, assignments would no longer be managed.
    userGroups: takeNames('userGroups'),
  },
};
