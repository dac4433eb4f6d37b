// Who holds which policy. The routes and the decisions both read this, so they agree under every switch.
import { unique } from '../../common/collections.ts';
import type { UnifiConsole, UnifiState, User, UserGroup } from './state.ts';

/** From the top down, without the root. */
export function ancestorsOf(state: UnifiState, group: UserGroup): UserGroup[] {
  const parent = state.userGroups.get(group.up_id);
  return parent ? [...ancestorsOf(state, parent), parent] : [];
}

export function rootOf(state: UnifiState): UserGroup {
  return state.hiddenUserGroups.get(state.defaults.root) as UserGroup;
}

/** A group's own policies and those that it inherits, without the root's. */
export function policyIdsOfGroup({ state, switches }: UnifiConsole, group: UserGroup): string[] {
  const above = switches.subgroupsInherit ? ancestorsOf(state, group) : [];
  return unique([group, ...above].flatMap(({ policyIds }) => policyIds));
}

/** What a member of these groups holds through them. Everybody is under the root. */
export function policyIdsThrough(unifi: UnifiConsole, groupIds: string[]): string[] {
  const groups = groupIds.flatMap((id) => unifi.state.userGroups.get(id) ?? []);
  return unique([...groups.flatMap((group) => policyIdsOfGroup(unifi, group)), ...rootOf(unifi.state).policyIds]);
}

export function policyIdsOfUser(unifi: UnifiConsole, user: User): string[] {
  return unique([...user.policyIds, ...policyIdsThrough(unifi, user.groupIds)]);
}

export function isWithin(state: UnifiState, groupId: string, outerId: string): boolean {
  const group = state.userGroups.get(groupId);
  return groupId === outerId || (group !== undefined && isWithin(state, group.up_id, outerId));
}
