import { randomUUID } from 'node:crypto';
import { nameLabel, Table } from '../core/table.ts';
import type { UnifiSwitches } from './switches.ts';

export const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'] as const;
export type Day = (typeof DAYS)[number];

export const SCOPES = [
  'view:policy',
  'edit:policy',
  'view:space',
  'edit:space',
  'view:user',
  'edit:user',
  'view:visitor',
] as const;
export type UnifiScope = (typeof SCOPES)[number];

/** In the order of their numbers, from 1. */
export const VISIT_STATUSES = ['UPCOMING', 'VISITED', 'VISITING', 'CANCELLED', 'NO_VISIT', 'ACTIVE'] as const;

export type Named = { id: string; name: string };
/** `HH:MM:SS`, both ends included. */
export type TimeWindow = { start_time: string; end_time: string };
export type Week = Record<Day, TimeWindow[]>;
export type Resource = { id: string; type: 'door' | 'door_group' };

export type LockRule = { type: 'schedule' | 'keep_unlock' | 'custom' | 'keep_lock' | 'lock_early'; ended_time: number };
export type Door = Named & { floor: string; lockRule?: LockRule };
/** A member of a door group that is no door. */
export type OtherMember = Named & { type: string };
/** The building group holds every door, whatever its `doorIds`. */
export type DoorGroup = Named & { type: 'access' | 'building'; doorIds: string[]; others?: OtherMember[] };
/** Times are stored as `2031-12-25T00:00:00Z`. */
export type Holiday = Named & { description: string; repeat: boolean; start_time: string; end_time: string };
export type HolidayGroup = Named & { description: string; is_default: boolean; holidays: Holiday[] };
export type DoorPolicy = Named & { schedule_id: string; resources: Resource[] };
/** A user or a user group. */
export type Holder = Named & { policyIds: string[] };
/** `up_id` is empty for a group directly under the root. */
export type UserGroup = Holder & { up_id: string };
/** Empty for somebody who has no card, or no PIN. */
export type Secrets = { cardToken: string; pinHash: string };

export interface User extends Holder, Secrets {
  groupIds: string[];
  /** With `none`, the row has no status. */
  status: 'ACTIVE' | 'PENDING' | 'DEACTIVATED' | 'none';
  email: string;
  user_email: string;
}

export interface Visitor extends Named, Secrets {
  status: (typeof VISIT_STATUSES)[number];
  /** Unix seconds, both included. */
  start_time: number;
  end_time: number;
  schedule_id: string;
  /** Null for a one-time visit. */
  weekly: Week | null;
  resources: Resource[];
}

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
  visitors: Table<Visitor>;
  /** Only the root, which is above every group and user. */
  hiddenUserGroups: Table<UserGroup>;
  /** The doors of visitors. No list shows these groups. */
  hiddenDoorGroups: Table<DoorGroup>;
  emergency: { lockdown: boolean; evacuation: boolean };
  scopes: Set<UnifiScope>;
  defaults: { building: string; noHolidays: string; alwaysAccess: string; root: string };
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

export function doorGroupOf(state: UnifiState, id: string): DoorGroup | undefined {
  return state.doorGroups.get(id) ?? state.hiddenDoorGroups.get(id);
}

export function doorIdsOf(state: UnifiState, group: DoorGroup): string[] {
  return group.type === 'building' ? [...state.doors.keys()] : group.doorIds;
}

function tableOf<Row extends Named>(moreLabels: (row: Row) => string[] = () => []): Table<Row> {
  return new Table((row) => [nameLabel(row.name), ...moreLabels(row)]);
}

/** A console as it comes: the building group, the root user group and the two locked defaults. */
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
  const hiddenUserGroups = tableOf<UserGroup>(({ policyIds }) => policyIds.map(usesLabel));
  const root = insert(hiddenUserGroups, { name: 'Sandbox', up_id: '', policyIds: [] }).id;
  return {
    doors: tableOf(),
    doorGroups,
    holidayGroups,
    schedules,
    policies: tableOf(({ schedule_id, resources }) => [schedule_id, ...resources.map(({ id }) => id)].map(usesLabel)),
    userGroups: tableOf(({ policyIds }) => policyIds.map(usesLabel)),
    users: tableOf(({ policyIds }) => policyIds.map(usesLabel)),
    visitors: tableOf(),
    hiddenUserGroups,
    hiddenDoorGroups: tableOf(),
    emergency: { lockdown: false, evacuation: false },
    scopes: new Set(SCOPES),
    defaults: { building, noHolidays, alwaysAccess, root },
  };
}
