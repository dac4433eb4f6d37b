import { remember, sortedSet, unique, without } from '../../../common/collections.ts';
import { type JsonObject, listOf, objectsOf, textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import { unexpectedReply } from '../../../http/failure.ts';
import { askEach, type UserGroup } from './cache.ts';
import type { Row, UnifiClient } from './client.ts';

/** A user who is not deactivated. The row's cards and PIN are never taken from it. */
export interface User {
  readonly id: string;
  readonly name: string;
  readonly addresses: readonly string[];
  /** False for a status whose effect at a door is not known, such as PENDING. */
  readonly isActive: boolean;
  /** The groups that the user was put in, without those above them. */
  readonly groups: readonly string[];
  /** The policies that were surely given to the user directly. */
  readonly policies: readonly string[];
  /** Set where a policy of the user's groups may have been given directly as well. */
  readonly mayHoldMore?: boolean;
}

export interface Groups {
  readonly list: readonly UserGroup[];
  /** By group: the listed groups above it, at any height. */
  readonly ancestors: ReadonlyMap<string, readonly string[]>;
  /** By group: the policies that were given to it. */
  readonly assignments: ReadonlyMap<string, readonly string[]>;
}

/** Past this, a revocation would wait too long for one request a person. */
const MOST_ASKED = 500;

export function groupsOf(list: readonly UserGroup[], assignments: Groups['assignments']): Groups {
  const above = new Map(list.map((group) => [group.id, group.above]));
  const ancestorsOf = (id: string): string[] => {
    const found = new Set([id]);
    for (const each of found) for (const parent of above.get(each) ?? []) if (above.has(parent)) found.add(parent);
    return [...found].slice(1);
  };
  return { list, assignments, ancestors: new Map(list.map(({ id }) => [id, ancestorsOf(id)])) };
}

export function withAncestors(ids: readonly string[], { ancestors }: Groups): string[] {
  return unique(ids.flatMap((id) => [id, ...(ancestors.get(id) ?? [])]));
}

export function personName({ id, full_name, first_name, last_name }: JsonObject): string {
  return normalName(textOf(full_name).trim() || `${textOf(first_name)} ${textOf(last_name)}`.trim() || textOf(id));
}

function userOf(row: Row): (Omit<User, 'groups'> & { isExpanded: boolean }) | undefined {
  const { id, status, email, user_email, access_policy_ids, access_policies } = row;
  if (status === 'DEACTIVATED') return undefined;
  const policies = [...listOf(access_policy_ids), ...objectsOf(access_policies).map((policy) => policy.id)];
  return {
    id,
    name: personName(row),
    addresses: [email, user_email].map(textOf).filter(Boolean),
    isActive: status === 'ACTIVE' || (status ?? '') === '',
    policies: sortedSet(policies.map(textOf)),
    isExpanded: access_policy_ids !== undefined || access_policies !== undefined,
  };
}

/** A user's row names no group, so each group is asked for its members. */
async function listUsers(client: UnifiClient, { list }: Groups): Promise<User[]> {
  const users = (await client.pages('/users?expand[]=access_policy', userOf)).flatMap((user) => user ?? []);
  if (users.length > 0 && !users.some(({ isExpanded }) => isExpanded)) throw unexpectedReply("the users' policies");
  const groups = new Map<string, string[]>();
  await askEach(list, async ({ id }) => {
    for (const member of await client.list(`/user_groups/${encodeURIComponent(id)}/users`))
      remember(groups, member.id, () => []).push(id);
  });
  return users.map(({ isExpanded: _, ...user }) => ({ ...user, groups: sortedSet(groups.get(user.id) ?? []) }));
}

/**
 * Sources disagree on whether a user's row lists the policies of the user's groups too. One row that lacks such a
 * policy settles it. Otherwise a direct copy of a group's policy cannot be seen, which decides something only when the
 * group is about to lose it. So only the members of the `losing` groups are asked, one by one.
 */
export async function readUsers(client: UnifiClient, groups: Groups, losing: ReadonlySet<string>): Promise<User[]> {
  const users = await listUsers(client, groups);
  const policiesOf = (ids: readonly string[]): string[] => ids.flatMap((id) => groups.assignments.get(id) ?? []);
  if (users.some((user) => user.isActive && without(policiesOf(user.groups), user.policies).length > 0)) return users;

  const affected = users.filter((user) => withAncestors(user.groups, groups).some((id) => losing.has(id)));
  const direct = new Map<string, string[]>();
  await askEach(affected.length > MOST_ASKED ? [] : affected, async ({ id }) => {
    const policies = await client.list(`/users/${encodeURIComponent(id)}/access_policies?only_user_policies=true`);
    direct.set(id, sortedSet(policies.map((policy) => policy.id)));
  });
  return users.map((user) => {
    const beyondGroups = without(user.policies, policiesOf(withAncestors(user.groups, groups)));
    const own = direct.get(user.id);
    const mayHoldMore = !own && beyondGroups.length < user.policies.length;
    return { ...user, policies: sortedSet([...beyondGroups, ...(own ?? [])]), mayHoldMore };
  });
}
