import { randomUUID } from 'node:crypto';
import { unique } from '../../common/collections.ts';
import { nameLabel, onlyOne, type Table } from '../core/table.ts';
import { timestampOf } from './holiday-groups.ts';
import { type OpeningOptions, unifiOpens } from './opening.ts';
import {
  type Day,
  type Door,
  type DoorGroup,
  type DoorPolicy,
  type Holiday,
  type HolidayGroup,
  insert,
  type LockRule,
  type Named,
  type OtherMember,
  type Resource,
  type Schedule,
  type TimeWindow,
  type UnifiScope,
  type UnifiState,
  type UserGroup,
  weekOf,
} from './state.ts';

const DAY_MS = 86_400_000;

export interface HolidaySeed {
  name: string;
  /** The first day, such as `2027-01-01`. */
  date: string;
  days?: number;
  repeat?: boolean;
  description?: string;
}

/** Windows are written `09:00:00-17:59:59`. */
export interface ScheduleSeed {
  weekly?: Partial<Record<Day, string[]>>;
  holidayGroup?: string;
  holidayHours?: string[];
  custom?: boolean;
}

/** What a colleague does in the console, unchecked. Objects are named by id, or by a name that only one has. */
export interface UnifiHelpers {
  door(reference: string): Door;
  doorGroup(reference: string): DoorGroup;
  holidayGroup(reference: string): HolidayGroup;
  schedule(reference: string): Schedule;
  policy(reference: string): DoorPolicy;
  userGroup(reference: string): UserGroup;
  addDoor(name: string, options?: { floor?: string }): Door;
  addDoorGroup(name: string, doors?: string[]): DoorGroup;
  addHolidayGroup(name: string, holidays?: HolidaySeed[]): HolidayGroup;
  addSchedule(name: string, seed?: ScheduleSeed): Schedule;
  /** On `Always Access` unless a schedule is named. */
  addPolicy(name: string, seed?: { schedule?: string; doors?: string[]; doorGroups?: string[] }): DoorPolicy;
  addUserGroup(name: string, options?: { parent?: string }): UserGroup;
  /** A member that is no door, of a type such as `elevator`. */
  addOtherMember(doorGroup: string, name: string, type: string): OtherMember;
  /** Without a rule, clears it. */
  setLockRule(door: string, rule?: LockRule): void;
  setEmergency(emergency: Partial<UnifiState['emergency']>): void;
  assign(userGroup: string, policy: string): void;
  /** The names of a user group's policies; a stale id stands for itself. */
  heldBy(userGroup: string): string[];
  revoke(scope: UnifiScope): void;
  grant(scope: UnifiScope): void;
  opens(question: { policy: string; door: string; at: string } & OpeningOptions): boolean;
}

export function unifiHelpers(state: UnifiState): UnifiHelpers {
  const helpers: UnifiHelpers = {
    door: finderOf(state.doors),
    doorGroup: finderOf(state.doorGroups),
    holidayGroup: finderOf(state.holidayGroups),
    schedule: finderOf(state.schedules),
    policy: finderOf(state.policies),
    userGroup: finderOf(state.userGroups),
    addDoor: (name, { floor = '1F' } = {}) => insert(state.doors, { name, floor }),
    addDoorGroup: (name, doors = []) =>
      insert(state.doorGroups, { name, type: 'access', doorIds: doors.map((door) => helpers.door(door).id) }),
    addHolidayGroup: (name, holidays = []) =>
      insert(state.holidayGroups, { name, description: '', is_default: false, holidays: holidays.map(holidayOf) }),
    addSchedule: (
      name,
      { weekly = {}, holidayGroup = state.defaults.noHolidays, holidayHours = [], custom = false } = {},
    ) =>
      insert(state.schedules, {
        name,
        is_default: false,
        custom,
        weekly: weekOf((day) => (weekly[day] ?? []).map(windowOf)),
        holiday_group_id: helpers.holidayGroup(holidayGroup).id,
        holiday_schedule: holidayHours.map(windowOf),
      }),
    addPolicy(name, { schedule = state.defaults.alwaysAccess, doors = [], doorGroups = [] } = {}) {
      const resources = [
        ...doors.map((door): Resource => ({ id: helpers.door(door).id, type: 'door' })),
        ...doorGroups.map((group): Resource => ({ id: helpers.doorGroup(group).id, type: 'door_group' })),
      ];
      return insert(state.policies, { name, schedule_id: helpers.schedule(schedule).id, resources });
    },
    addUserGroup: (name, { parent } = {}) =>
      insert(state.userGroups, { name, up_id: parent ? helpers.userGroup(parent).id : '', policyIds: [] }),
    addOtherMember(doorGroup, name, type) {
      const { id, others = [] } = helpers.doorGroup(doorGroup);
      const member = { id: randomUUID(), name, type };
      state.doorGroups.edit(id, { others: [...others, member] });
      return member;
    },
    setLockRule: (door, lockRule) => state.doors.edit(helpers.door(door).id, { lockRule }),
    setEmergency: (emergency) => Object.assign(state.emergency, emergency),
    assign(userGroup, policy) {
      const { id, policyIds } = helpers.userGroup(userGroup);
      state.userGroups.edit(id, { policyIds: unique([...policyIds, helpers.policy(policy).id]) });
    },
    heldBy: (userGroup) => helpers.userGroup(userGroup).policyIds.map((id) => state.policies.get(id)?.name ?? id),
    revoke: (scope) => state.scopes.delete(scope),
    grant: (scope) => state.scopes.add(scope),
    opens: ({ policy, door, at, ...options }) =>
      unifiOpens(state, helpers.policy(policy), helpers.door(door).id, at, options),
  };
  return helpers;
}

export function finderOf<Row extends Named>(table: Table<Row>): (reference: string) => Row {
  return (reference) => {
    const named = table.labelled(nameLabel(reference)).filter(({ name }) => name === reference);
    return table.get(reference) ?? onlyOne(named, reference);
  };
}

function holidayOf({ name, date, days = 1, repeat = false, description = '' }: HolidaySeed): Holiday {
  const start = Date.parse(date);
  const [start_time, end_time] = [timestampOf(start), timestampOf(start + days * DAY_MS)];
  return { id: randomUUID(), name, description, repeat, start_time, end_time };
}

export function windowOf(range: string): TimeWindow {
  const [start_time = '', end_time = ''] = range.split('-');
  return { start_time, end_time };
}
