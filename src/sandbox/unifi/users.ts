import { unique } from '../../common/collections.ts';
import { type JsonObject, textOf } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import { ancestorsOf, isWithin, policyIdsOfGroup, policyIdsOfUser, policyIdsThrough } from './holding.ts';
import { cardsOf, namesOf, pinOf } from './people.ts';
import { policyView } from './policies.ts';
import { inOrder, noRoute, paged, requireBody, requireList, requireRow, success, written } from './replies.ts';
import type { Holder, UnifiConsole, User, UserGroup } from './state.ts';

export const USER_ROUTES: Route<UnifiConsole>[] = [
  route('GET', '/user_groups', listGroups),
  route('GET', '/user_groups/*/users', (unifi, _, id) => listMembers(unifi, id, 'own')),
  route('GET', '/user_groups/*/users/all', (unifi, _, id) => listMembers(unifi, id, 'all')),
  route('GET', '/user_groups/*/access_policies', getGroupPolicies),
  route('PUT', '/user_groups/*/access_policies', assignToGroup),
  route('GET', '/users', (unifi, { query }) =>
    paged(unifi, query, [...unifi.state.users.values()], (user) => userView(unifi, user, query)),
  ),
  route('GET', '/users/*', (unifi, { query }, id) => success(userView(unifi, requireUser(unifi, id), query))),
  route('GET', '/users/*/access_policies', getUserPolicies),
  route('PUT', '/users/*/access_policies', assignToUser),
];

function requireUser(unifi: UnifiConsole, id: string): User {
  return requireRow(unifi, unifi.state.users, id, 'CODE_USER_ACCOUNT_NOT_EXIST');
}

function requireReadableGroup(unifi: UnifiConsole, id: string): UserGroup {
  const root = unifi.switches.rootGroup === 'readable' ? unifi.state.hiddenUserGroups.get(id) : undefined;
  return root ?? requireRow(unifi, unifi.state.userGroups, id);
}

function listGroups(unifi: UnifiConsole): Reply {
  const { state, switches } = unifi;
  const top = switches.rootGroup === 'unnamed' ? [] : [state.defaults.root];
  const groups = inOrder(unifi, state.userGroups.values()).map((group) => {
    const ancestors = ancestorsOf(state, group);
    const full_name = [...ancestors, group].map(({ name }) => name).join(' / ');
    const up_ids = [...top, ...ancestors.map(({ id }) => id)];
    return { id: group.id, name: group.name, full_name, up_id: up_ids.at(-1) ?? '', up_ids };
  });
  return success(groups);
}

function listMembers(unifi: UnifiConsole, id: string, reach: 'own' | 'all'): Reply {
  const { state } = unifi;
  requireReadableGroup(unifi, id);
  const isMember = ({ groupIds }: User): boolean => {
    if (id === state.defaults.root) return reach === 'all' || groupIds.length === 0;
    return reach === 'own' ? groupIds.includes(id) : groupIds.some((groupId) => isWithin(state, groupId, id));
  };
  return success(inOrder(unifi, state.users.values()).filter(isMember).map(memberView));
}

function memberView(user: User): JsonObject {
  const { name, email, user_email, status } = user;
  return { ...namesOf(user), full_name: name, email, user_email, status: status === 'none' ? undefined : status };
}

function userView(unifi: UnifiConsole, user: User, query: URLSearchParams): JsonObject {
  const row = {
    ...memberView(user),
    employee_number: '',
    nfc_cards: cardsOf(user),
    pin_code: pinOf(user),
    touch_pass: null,
  };
  if (!query.getAll('expand[]').includes('access_policy')) return row;
  const ids = unifi.switches.userExpansion === 'direct' ? user.policyIds : policyIdsOfUser(unifi, user);
  return { ...row, access_policy_ids: ids, access_policies: policiesOf(unifi, ids) };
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
  const { userGroupPolicyRoutes, groupPolicyList } = unifi.switches;
  if (!userGroupPolicyRoutes) return noRoute(unifi);
  const group = requireReadableGroup(unifi, id);
  if (groupPolicyList === 'own') return success(policiesOf(unifi, group.policyIds));
  const ids = groupPolicyList === 'inherited' ? policyIdsOfGroup(unifi, group) : policyIdsThrough(unifi, [id]);
  return success(policiesOf(unifi, ids));
}

function assignToGroup(unifi: UnifiConsole, request: SandboxRequest, id: string): Reply {
  const { state, switches } = unifi;
  if (!switches.userGroupPolicyRoutes) return noRoute(unifi);
  const group = requireRow(unifi, state.userGroups, id);
  const kept = switches.groupAssignment === 'merges' ? group.policyIds : [];
  state.userGroups.edit(id, { policyIds: unique([...kept, ...sentPolicyIds(unifi, request, group)]) });
  return written(unifi, null);
}

function getUserPolicies(unifi: UnifiConsole, { query }: SandboxRequest, id: string): Reply {
  const { userPolicyList } = unifi.switches;
  const user = requireUser(unifi, id);
  const onlyDirect = query.get('only_user_policies') ?? String(userPolicyList === 'directByDefault');
  if (onlyDirect === 'true') return success(policiesOf(unifi, user.policyIds));
  const ids = userPolicyList === 'groupsOnly' ? policyIdsThrough(unifi, user.groupIds) : policyIdsOfUser(unifi, user);
  return success(policiesOf(unifi, ids));
}

function assignToUser(unifi: UnifiConsole, request: SandboxRequest, id: string): Reply {
  unifi.state.users.edit(id, { policyIds: sentPolicyIds(unifi, request, requireUser(unifi, id)) });
  return written(unifi, undefined);
}
