import { isoDate } from '../../../calendar/days.ts';
import type { Holiday } from '../../../calendar/holidays.ts';
import { writeHours, writeWeek } from '../../../calendar/week.ts';
import { sortedSet } from '../../../common/collections.ts';
import type { JsonObject } from '../../../common/json.ts';
import type { Exported } from '../../contract.ts';
import type { Entry, UnifiState } from '../diff/actual-state.ts';
import { type Item, type ItemType, KIND_OF } from '../model.ts';

const UNSUPPORTED_IN_WORDS: Record<ItemType, string> = {
  holidayGroup: "a holiday that is not whole days; if it was meant to be, change the target's holidayTime",
  schedule: 'a range whose meaning is not documented',
  doorGroup: 'a member that is no door',
  policy: 'a resource that is neither a door nor a door group',
};

function holidaySpec({ name, description, from, to, repeat }: Holiday): JsonObject {
  const dates = from === to ? { date: isoDate(from) } : { from: isoDate(from), to: isoDate(to) };
  return { name, ...dates, repeat: repeat || undefined, description };
}

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

function fieldsOf(id: string, item: Item, { directories, holders }: UnifiState): Pick<Exported, 'spec' | 'links'> {
  const doors = (ids: string[]): string[] => sortedSet(ids.map(directories.door.label));
  switch (item.type) {
    case 'holidayGroup': {
      const holidays = item.holidays.toSorted((left, right) => left.from - right.from).map(holidaySpec);
      return { spec: { description: item.description || undefined, holidays: unlessEmpty(holidays) } };
    }
    case 'schedule': {
      const { holidayGroup, holidayHours } = item;
      const spec = {
        weekly: writeWeek(item.week),
        holidayGroup: holidayGroup && directories.holidayGroup.label(holidayGroup),
        holidayHours: holidayHours.length > 0 ? writeHours(holidayHours) : undefined,
      };
      return { spec, links: holidayGroup ? { holidayGroup } : {} };
    }
    case 'doorGroup':
      return { spec: { doors: doors(item.doors) } };
    case 'policy': {
      const spec = {
        schedule: directories.schedule.label(item.schedule),
        doors: unlessEmpty(doors(item.doors)),
        doorGroups: unlessEmpty(item.doorGroups.map(directories.doorGroup.label)),
        userGroups: unlessEmpty(sortedSet((holders?.get(id) ?? []).map(directories.userGroup.label))),
      };
      return { spec, links: { schedule: item.schedule, doorGroups: item.doorGroups } };
    }
  }
}

function exportEntry({ id, type, name, item }: Entry, actualState: UnifiState): Exported {
  const isAmbiguous = actualState.directories[type].label(id) !== name;
  const identity = {
    kind: KIND_OF[type],
    type,
    vendorName: name,
    id,
    metadata: { vendorId: isAmbiguous ? id : undefined },
  };
  if (!item) return { ...identity, skipped: 'Its details cannot be read.' };
  const [example] = item.unsupported;
  if (example === undefined) return { ...identity, ...fieldsOf(id, item, actualState) };
  return { ...identity, skipped: `It has ${UNSUPPORTED_IN_WORDS[type]} (${example}).` };
}

/** Default objects get no manifest: they are never changed, and others can name them. */
export function exportObjects(actualState: UnifiState): Exported[] {
  return [...actualState.entries.values()]
    .filter(({ locked }) => !locked)
    .map((entry) => exportEntry(entry, actualState));
}
