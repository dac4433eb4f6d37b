import { randomUUID } from 'node:crypto';
import { unique, without } from '../../common/collections.ts';
import type { Edit } from '../core/table.ts';
import { type DoorQuestion, letsVisitorIn, policiesLettingMemberIn, policiesLettingUserIn } from './entry.ts';
import { finderOf, type ScheduleSeed, type UnifiHelpers, windowOf } from './helpers.ts';
import { rootOf } from './holding.ts';
import {
  type DoorPolicy,
  insert,
  type Resource,
  type Secrets,
  type UnifiConsole,
  type User,
  type Visitor,
  weekOf,
} from './state.ts';

export interface UserSeed extends Partial<Pick<User, 'status' | 'email' | 'user_email' | keyof Secrets>> {
  groups?: string[];
  policies?: string[];
}

export interface VisitorSeed extends Partial<Pick<Visitor, 'status' | keyof Secrets>> {
  /** Instants, such as `2027-01-04T09:00Z`, both included. */
  from: string;
  to: string;
  /** Unset for a one-time visit. */
  weekly?: ScheduleSeed['weekly'];
  /** These go into a hidden door group. */
  doors?: string[];
  doorGroups?: string[];
}

/** A `group` stands for an active member of that group alone, with no policy of their own. */
export type Person = { user: string } | { group: string } | { visitor: string };

export interface Entry {
  allowed: boolean;
  /** The names of the policies that open the door, sorted. A visitor needs none. */
  through: string[];
}

export interface UnifiHolderHelpers {
  user(reference: string): User;
  visitor(reference: string): Visitor;
  addUser(name: string, seed?: UserSeed): User;
  /** `groups` and `policies` replace the user's. */
  editUser(reference: string, change: UserSeed): User;
  removeUser(reference: string): void;
  addVisitor(name: string, seed: VisitorSeed): Visitor;
  editVisitor(reference: string, change: Edit<Visitor>): Visitor;
  removeVisitor(reference: string): void;
  /** Its subgroups move up to its parent. */
  removeUserGroup(reference: string): void;
  unassign(userGroup: string, policy: string): void;
  /** Replaces the policies of the hidden root, which every user holds. */
  setAllUsersPolicies(policies: string[]): void;
  mayOpen(question: Person & DoorQuestion): Entry;
}

export function holderHelpers(unifi: UnifiConsole, objects: UnifiHelpers): UnifiHolderHelpers {
  const { state } = unifi;
  const [user, visitor] = [finderOf(state.users), finderOf(state.visitors)];
  const policyIdsOf = (policies: string[]): string[] => unique(policies.map((policy) => objects.policy(policy).id));

  function membersOf({ groups, policies, ...plain }: UserSeed): Partial<User> {
    return {
      ...Object.fromEntries(Object.entries(plain).filter(([, value]) => value !== undefined)),
      ...(groups && { groupIds: unique(groups.map((group) => objects.userGroup(group).id)) }),
      ...(policies && { policyIds: policyIdsOf(policies) }),
    };
  }

  function addVisitor(name: string, seed: VisitorSeed): Visitor {
    const { from, to, weekly, doors = [], doorGroups = [], status = 'UPCOMING', cardToken, pinHash } = seed;
    const doorIds = doors.map((door) => objects.door(door).id);
    const groups = doorGroups.map(objects.doorGroup);
    if (doorIds.length > 0) {
      groups.push(insert(state.hiddenDoorGroups, { name: `visitor-${Date.parse(from)}`, type: 'access', doorIds }));
    }
    return insert(state.visitors, {
      name,
      status,
      ...secretsOf({ cardToken, pinHash }),
      start_time: Math.floor(Date.parse(from) / 1000),
      end_time: Math.floor(Date.parse(to) / 1000),
      schedule_id: randomUUID(),
      weekly: weekly ? weekOf((day) => (weekly[day] ?? []).map(windowOf)) : null,
      resources: groups.map(({ id }): Resource => ({ id, type: 'door_group' })),
    });
  }

  return {
    user,
    visitor,
    addUser: (name, seed = {}) =>
      insert(state.users, {
        name,
        status: 'ACTIVE',
        email: '',
        user_email: '',
        groupIds: [],
        policyIds: [],
        ...secretsOf(seed),
        ...membersOf(seed),
      }),
    editUser: (reference, change) => state.users.edit(user(reference).id, membersOf(change)),
    removeUser: (reference) => state.users.delete(user(reference).id),
    addVisitor,
    editVisitor: (reference, change) => state.visitors.edit(visitor(reference).id, change),
    removeVisitor(reference) {
      const { id, resources } = visitor(reference);
      for (const resource of resources) state.hiddenDoorGroups.delete(resource.id);
      state.visitors.delete(id);
    },
    removeUserGroup(reference) {
      const { id, up_id } = objects.userGroup(reference);
      state.userGroups.delete(id);
      for (const group of state.userGroups.values()) if (group.up_id === id) state.userGroups.edit(group.id, { up_id });
      for (const { id: userId, groupIds } of state.users.values()) {
        if (groupIds.includes(id)) state.users.edit(userId, { groupIds: without(groupIds, [id]) });
      }
    },
    unassign(userGroup, policy) {
      const { id, policyIds } = objects.userGroup(userGroup);
      state.userGroups.edit(id, { policyIds: without(policyIds, policyIdsOf([policy])) });
    },
    setAllUsersPolicies: (policies) =>
      state.hiddenUserGroups.edit(rootOf(state).id, { policyIds: policyIdsOf(policies) }),
    mayOpen(asked) {
      const question = { ...asked, door: objects.door(asked.door).id };
      if ('user' in asked) return entryThrough(policiesLettingUserIn(unifi, user(asked.user), question));
      if ('visitor' in asked) return { allowed: letsVisitorIn(unifi, visitor(asked.visitor), question), through: [] };
      return entryThrough(policiesLettingMemberIn(unifi, objects.userGroup(asked.group).id, question));
    },
  };
}

/** The fixed prefixes make a leak easy to search for. */
function secretsOf({ cardToken, pinHash }: Partial<Secrets>): Secrets {
  return { cardToken: cardToken ?? `sandbox-card-${randomUUID()}`, pinHash: pinHash ?? `sandbox-pin-${randomUUID()}` };
}

function entryThrough(policies: DoorPolicy[]): Entry {
  return { allowed: policies.length > 0, through: policies.map(({ name }) => name).sort() };
}
