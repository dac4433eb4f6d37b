import { changesState, type Reply, type SandboxRequest, type Vendor } from '../core/exchange.ts';
import { dispatch } from '../core/router.ts';
import { HOLIDAY_GROUP_ROUTES } from './holiday-groups.ts';
import { POLICY_ROUTES } from './policies.ts';
import { noRoute } from './replies.ts';
import { SCHEDULE_ROUTES } from './schedules.ts';
import { SPACE_ROUTES } from './spaces.ts';
import type { UnifiConsole, UnifiScope } from './state.ts';
import { USER_ROUTES } from './users.ts';
import { VISITOR_ROUTES } from './visitors.ts';

const BASE = '/api/v1/developer';

// Schedules and holiday groups lie under the policies' path, so they have to match before a policy id does.
const ROUTES = [
  ...SCHEDULE_ROUTES,
  ...HOLIDAY_GROUP_ROUTES,
  ...POLICY_ROUTES,
  ...SPACE_ROUTES,
  ...USER_ROUTES,
  ...VISITOR_ROUTES,
];

const MISSING_ROUTES = {
  none: undefined,
  visitors: /^\/visitors/,
  users: /^\/(users|user_groups\/[^/]+\/users)/,
  lockRules: /^\/doors\/([^/]+\/lock_rule|settings\/emergency)/,
};

const AREAS = { '/user': 'user', '/door': 'space', '/visitor': 'visitor' };

export function unifiVendor(unifi: UnifiConsole): Vendor {
  return {
    handle(request, token) {
      if (!request.path.startsWith(`${BASE}/`)) return noRoute(unifi);
      if (request.headers.authorization !== `Bearer ${token}`) return unauthorized(401);
      const call = { ...request, path: request.path.slice(BASE.length) };
      if (MISSING_ROUTES[unifi.switches.missingRoutes]?.test(call.path)) return noRoute(unifi);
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
  const area = Object.entries(AREAS).find(([start]) => call.path.startsWith(start))?.[1] ?? 'policy';
  const has = (verb: string): boolean => state.scopes.has(`${verb}:${area}` as UnifiScope);
  return changesState(call) ? has('edit') : has('view') || (has('edit') && switches.editImpliesView);
}
