import { changesState, type Reply, type SandboxRequest, type Vendor } from '../core/exchange.ts';
import { dispatch } from '../core/router.ts';
import { HOLIDAY_GROUP_ROUTES } from './holiday-groups.ts';
import { POLICY_ROUTES } from './policies.ts';
import { noRoute } from './replies.ts';
import { SCHEDULE_ROUTES } from './schedules.ts';
import { SPACE_ROUTES } from './spaces.ts';
import type { UnifiConsole } from './state.ts';
import { USER_ROUTES } from './users.ts';

const BASE = '/api/v1/developer';

// Schedules and holiday groups lie under the policies' path, so they have to match before a policy id does.
const ROUTES = [...SCHEDULE_ROUTES, ...HOLIDAY_GROUP_ROUTES, ...POLICY_ROUTES, ...SPACE_ROUTES, ...USER_ROUTES];

export function unifiVendor(unifi: UnifiConsole): Vendor {
  return {
    handle(request, token) {
      if (!request.path.startsWith(`${BASE}/`)) return noRoute(unifi);
      if (request.headers.authorization !== `Bearer ${token}`) return unauthorized(401);
      const call = { ...request, path: request.path.slice(BASE.length) };
      if (!isInScope(unifi, call)) return unauthorized(Number(unifi.switches.missingScopeStatus));
      return dispatch(ROUTES, unifi, call) ?? noRoute(unifi);
    },
    isWrite: changesState,
    errorBody: (_, msg) => ({ code: 'CODE_SYSTEM_ERROR', msg }),
    misshapenBody: { code: 'SUCCESS', msg: 'success', data: 42 },
  };
}

/** A bad token and a missing scope read the same. */
function unauthorized(status: number): Reply {
  return { status, body: { code: 'CODE_UNAUTHORIZED', msg: 'This token may not do that.' } };
}

function isInScope({ state, switches }: UnifiConsole, call: SandboxRequest): boolean {
  const area = call.path.startsWith('/user') ? 'user' : call.path.startsWith('/door') ? 'space' : 'policy';
  const mayEdit = state.scopes.has(`edit:${area}`);
  return changesState(call) ? mayEdit : state.scopes.has(`view:${area}`) || (mayEdit && switches.editImpliesView);
}
