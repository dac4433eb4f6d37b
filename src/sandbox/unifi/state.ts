import { randomUUID } from 'node:crypto';
import { nameLabel, Table } from '../core/table.ts';
import type { UnifiSwitches } from './switches.ts';

export const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'] as const;
export type Day = (typeof DAYS)[number];

export const SCOPES = ['view:policy', 'edit:policy', 'view:space', 'edit:space', 'view:user', 'edit:user'] as const;
export type UnifiScope = (typeof SCOPES)[number];

export type Named = { id: string; name: string };
/** `HH:MM:SS`, both ends included. */
export type TimeWindow = { start_time: string; end_time: string };
export type Week = Record<Day, TimeWindow[]>;
export type Resource = { id: string; type: 'door' | 'door_group' };

export type Door = Named & { floor: string };
/** The building group holds every door, whatever its `doorIds`. */
export type DoorGroup = Named & { type: 'access' | 'building'; doorIds: string[] };
/** Times are stored as `2031-12-25T00:00:00Z`. */
export type Holiday = Named & { description: string; repeat: boolean; start_time: string; end_time: string };
export type HolidayGroup = Named & { description: string; is_default: boolean; holidays: Holiday[] };
export type DoorPolicy = Named & { schedule_id: string; resources: Resource[] };
/** A user or a user group. */
export type Holder = Named & { policyIds: string[] };
export type UserGroup = Holder & { up_id: string };
export type User = Holder & { groupIds: string[] };

export type Schedule = Named & {
  is_default: boolean;
  /** Made inside one policy, in the console's own pages. */
  custom: boolean;
  weekly: Week;
  holiday_group_id: string;
  holiday_schedule: TimeWindow[];
};

/** Each table is by id. */
export interface UnifiState {
  doors: Table<Door>;
  doorGroups: Table<DoorGroup>;
  holidayGroups: Table<HolidayGroup>;
  schedules: Table<Schedule>;
  policies: Table<DoorPolicy>;
  userGroups: Table<UserGroup>;
  users: Table<User>;
  scopes: Set<UnifiScope>;
  defaults: { building: string; noHolidays: string; alwaysAccess: string };
}

export interface UnifiConsole {
  readonly state: UnifiState;
  readonly switches: UnifiSwitches;
}

/** Marks a row that refers to the object with this id. */
export function usesLabel(id: string): string {
  return `uses:${id}`;
}

export function holidayLabel(name: string): string {
  return `holiday:${name.toLowerCase()}`;
}

export function weekOf(windowsOn: (day: Day) => TimeWindow[]): Week {
  return Object.fromEntries(DAYS.map((day) => [day, windowsOn(day)])) as Week;
}

export function insert<Row extends Named>(table: Table<Row>, members: Omit<Row, 'id'>): Row {
  const row = { id: randomUUID(), ...structuredClone(members) } as Row;
  table.set(row.id, row);
  return row;
}

export function doorIdsOf(state: UnifiState, group: DoorGroup): string[] {
  return group.type === 'building' ? [...state.doors.keys()] : group.doorIds;
}

function tableOf<Row extends Named>(moreLabels: (row: Row) => string[] = () => []): Table<Row> {
  return new Table((row) => [nameLabel(row.name), ...moreLabels(row)]);
}

/** A console as it comes: the building group and the two locked defaults. */
export function freshState(): UnifiState {
  const doorGroups = tableOf<DoorGroup>();
  const holidayGroups = tableOf<HolidayGroup>(({ holidays }) => holidays.map(({ name }) => holidayLabel(name)));
  const schedules = tableOf<Schedule>(({ holiday_group_id }) => [usesLabel(holiday_group_id)]);
  const building = insert(doorGroups, { name: 'All Doors', type: 'building', doorIds: [] }).id;
  const noHolidays = insert(holidayGroups, { name: 'No Holidays', description: '', is_default: true, holidays: [] }).id;
  const alwaysAccess = insert(schedules, {
    name: 'Always Access',
    is_default: true,
    custom: false,
    weekly: weekOf(() => [{ start_time: '00:00:00', end_time: '23:59:59' }]),
    holiday_group_id: noHolidays,
    holiday_schedule: [],
  }).id;
  return {
    doors: tableOf(),
    doorGroups,
    holidayGroups,
    schedules,
    policies: tableOf(({ schedule_id, resources }) => [schedule_id, ...resources.map(({ id }) => id)].map(usesLabel)),
    userGroups: tableOf(({ policyIds }) => policyIds.map(usesLabel)),
    users: tableOf(({ policyIds }) => policyIds.map(usesLabel)),
    scopes: new Set(SCOPES),
    defaults: { building, noHolidays, alwaysAccess },
  };
}
