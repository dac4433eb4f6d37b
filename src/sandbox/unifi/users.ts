import { unique } from '../../common/collections.ts';
import { type JsonObject, textOf } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import { policyView } from './policies.ts';
import { inOrder, noRoute, requireBody, requireList, requireRow, success, written } from './replies.ts';
import type { Holder, UnifiConsole, UserGroup } from './state.ts';

const DEFAULT_PAGE_SIZE = 25;

export const USER_ROUTES: Route<UnifiConsole>[] = [
  route('GET', '/user_groups', listGroups),
  route('GET', '/user_groups/*/access_policies', getGroupPolicies),
  route('PUT', '/user_groups/*/access_policies', assignToGroup),
  route('GET', '/users', listUsers),
  route('GET', '/users/*/access_policies', getUserPolicies),
  route('PUT', '/users/*/access_policies', assignToUser),
];

function ancestorsOf(unifi: UnifiConsole, group: UserGroup): UserGroup[] {
  const parent = unifi.state.userGroups.get(group.up_id);
  return parent ? [...ancestorsOf(unifi, parent), parent] : [];
}

function listGroups(unifi: UnifiConsole): Reply {
  const groups = inOrder(unifi, unifi.state.userGroups.values()).map((group) => {
    const ancestors = ancestorsOf(unifi, group);
    const full_name = [...ancestors, group].map(({ name }) => name).join(' / ');
    return { id: group.id, name: group.name, full_name, up_id: group.up_id, up_ids: ancestors.map(({ id }) => id) };
  });
  return success(groups);
}

/** An id that outlived its policy shows as an empty one. */
function policiesOf(unifi: UnifiConsole, ids: string[]): JsonObject[] {
  return inOrder(unifi, ids).map((id) =>
    policyView(unifi, unifi.state.policies.get(id) ?? { id, name: '', schedule_id: '', resources: [] }),
  );
}

function sentPolicyIds(unifi: UnifiConsole, request: SandboxRequest, holder: Holder): string[] {
  const ids = requireList(unifi, requireBody(unifi, request).access_policy_ids, 'access_policy_ids').map(textOf);
  for (const id of ids) if (!holder.policyIds.includes(id)) requireRow(unifi, unifi.state.policies, id);
  return unique(ids);
}

function getGroupPolicies(unifi: UnifiConsole, _: SandboxRequest, id: string): Reply {
  if (!unifi.switches.userGroupPolicyRoutes) return noRoute(unifi);
  return success(policiesOf(unifi, requireRow(unifi, unifi.state.userGroups, id).policyIds));
}

function assignToGroup(unifi: UnifiConsole, request: SandboxRequest, id: string): Reply {
  const { state, switches } = unifi;
  if (!switches.userGroupPolicyRoutes) return noRoute(unifi);
  const group = requireRow(unifi, state.userGroups, id);
  const kept = switches.groupAssignment === 'merges' ? group.policyIds : [];
  state.userGroups.edit(id, { policyIds: unique([...kept, ...sentPolicyIds(unifi, request, group)]) });
  return written(unifi, null);
}

function listUsers(unifi: UnifiConsole, { query }: SandboxRequest): Reply {
  const page_num = Number(query.get('page_num')) || 1;
  const page_size = Number(query.get('page_size')) || DEFAULT_PAGE_SIZE;
  const expanded = query.getAll('expand[]').includes('access_policy');
  const page = inOrder(unifi, unifi.state.users.values()).slice((page_num - 1) * page_size, page_num * page_size);
  const users = page.map(({ id, name, policyIds }) => ({
    id,
    full_name: name,
    status: 'ACTIVE',
    ...(expanded && { access_policy_ids: policyIds, access_policies: policiesOf(unifi, policyIds) }),
  }));
  return success(users, { pagination: { page_num, page_size, total: unifi.state.users.size } });
}

function getUserPolicies(unifi: UnifiConsole, { query }: SandboxRequest, id: string): Reply {
  const user = requireRow(unifi, unifi.state.users, id, 'CODE_USER_ACCOUNT_NOT_EXIST');
  const groupIds = query.get('only_user_policies') === 'true' ? [] : user.groupIds;
  const inherited = groupIds.flatMap((groupId) => unifi.state.userGroups.get(groupId)?.policyIds ?? []);
  return success(policiesOf(unifi, unique([...user.policyIds, ...inherited])));
}

function assignToUser(unifi: UnifiConsole, request: SandboxRequest, id: string): Reply {
  const user = requireRow(unifi, unifi.state.users, id, 'CODE_USER_ACCOUNT_NOT_EXIST');
  unifi.state.users.edit(id, { policyIds: sentPolicyIds(unifi, request, user) });
  return written(unifi, undefined);
}
