import type { Holiday } from '../../calendar/holidays.ts';
import type { Hours } from '../../calendar/ranges.ts';
import type { Week } from '../../calendar/week.ts';
import type { Reference } from '../../manifest/cursor.ts';

// The four classes of object. `Link` is how one refers to another: by a manifest's words, or by id.

export interface HolidayGroup {
  type: 'holidayGroup';
  description: string;
  holidays: Holiday[];
  /** Holidays at the console that are not whole days, as it spells them. */
  unsupported: string[];
}

export interface DoorSchedule<Link = string> {
  type: 'schedule';
  week: Week;
  holidayGroup?: Link;
  holidayHours: Hours;
  /** The zone that a manifest's calendar names. A console's schedules have none. */
  calendarZone?: string;
  /** Ranges at the console whose meaning is not documented, such as one that ends before it starts. */
  unsupported: string[];
}

export interface DoorGroup<Link = string> {
  type: 'doorGroup';
  doors: Link[];
  /** Members at the console that are no doors. No manifest can name them, so they stay. */
  unsupported: string[];
}

export interface DoorPolicy<Link = string> {
  type: 'policy';
  schedule: Link;
  doors: Link[];
  doorGroups: Link[];
  /** Absent where assignments are not managed. */
  userGroups?: Link[];
  /** Resources at the console that are neither doors nor door groups. */
  unsupported: string[];
}

export type Item<Link = string> = HolidayGroup | DoorSchedule<Link> | DoorGroup<Link> | DoorPolicy<Link>;
export type ItemType = Item['type'];

export interface ManifestLink extends Reference {
  /** Set when it names a manifest of the same target, which comes before any name at the console. */
  key?: string;
}

export type Body = Item<ManifestLink>;

export const ITEM_TYPES: ItemType[] = ['holidayGroup', 'schedule', 'doorGroup', 'policy'];

export const KIND_OF: Record<ItemType, string> = {
  holidayGroup: 'HolidayGroup',
  schedule: 'DoorSchedule',
  doorGroup: 'DoorGroup',
  policy: 'DoorPolicy',
};

export const NOUN_OF: Record<ItemType, string> = {
  holidayGroup: 'holiday group',
  schedule: 'schedule',
  doorGroup: 'door group',
  policy: 'policy',
};

/** The other objects that it refers to. */
export function linksOf<Link>(item: Item<Link> | undefined): Link[] {
  if (item?.type === 'policy') return [item.schedule, ...item.doorGroups];
  return item?.type === 'schedule' && item.holidayGroup ? [item.holidayGroup] : [];
}

/** Objects that every console has. */
export const ALWAYS_ACCESS = 'Always Access';
export const NO_HOLIDAYS = 'No Holidays';
export const ALL_DOORS = 'All Doors';

/** Set-up makes a policy for all users, all doors and all hours, and gives it no flag. */
export function isSitePolicy({ type, name }: { type: ItemType; name: string }): boolean {
  return type === 'policy' && /^Default (?!Admin ).+ Policy$/.test(name);
}
