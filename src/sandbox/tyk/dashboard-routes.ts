import { type JsonObject, stringifyJson, textOf } from '../../common/json.ts';
import { changesState, ok, Rejection, type Reply, type SandboxRequest, type Vendor } from '../core/exchange.ts';
import { dispatch, type Route, route } from '../core/router.ts';
import { nameLabel, sameName } from '../core/table.ts';
import { apiDefinition } from './apis.ts';
import { completePolicy, type Dashboard, dashboardKeyHost, idLabel, type TykRight } from './dashboard-store.ts';
import { dashboardView, viewVariant } from './dashboard-views.ts';
import { DecodeError } from './go-json.ts';
import { type KeyHost, listedId, listKeys, requestedKey, sessionView, type TykKey } from './keys.ts';
import {
  apiIdsOf,
  cachingListWriter,
  DASHBOARD_POLICY,
  DATABASE_ID,
  decodePolicy,
  type ListWriter,
  SAFE_ID,
} from './policy.ts';

const POLICIES = '/api/portal/policies';

export function dashboardVendor(dashboard: Dashboard): Vendor {
  const writeList = cachingListWriter();
  const routes: Route<Dashboard>[] = [
    route('GET', '/api/apis/?', listApis),
    route('GET', '/api/apis/*/keys/?', listKeyIds),
    route('GET', '/api/keys/detailed/?', listKeyDetails),
    route('GET', '/api/keys/*', getKey),
    route('GET', `${POLICIES}/?`, (_, request) => listPolicies(dashboard, request, writeList)),
    route('POST', `${POLICIES}/?`, createPolicy),
    route('GET', `${POLICIES}/*`, (_, __, id) => ok(dashboardView(dashboard, requirePolicy(dashboard, id), 'single'))),
    route('PUT', `${POLICIES}/*`, updatePolicy),
    route('DELETE', `${POLICIES}/*`, deletePolicy),
  ];
  return {
    handle(request, token) {
      const { authorization } = request.headers;
      const prefixed = dashboard.switches.bearerPrefix === 'accepted' && authorization === `Bearer ${token}`;
      if (authorization !== token && !prefixed) throw refusal(401, 'Not authorised');
      if (!dashboard.state.rights.has(rightFor(request))) throw refusal(403, `Access denied to ${request.path}`);
      return dispatch(routes, dashboard, request) ?? refusal(404, 'No such route').reply;
    },
    isWrite: changesState,
    errorBody: (_, message) => envelope('Error', message),
    misshapenBody: { Data: 'pending', Pages: 1 },
  };
}

function envelope(Status: 'OK' | 'Error', Message: string): JsonObject {
  return { Status, Message, Meta: null };
}

function refusal(status: number, message: string): Rejection {
  return new Rejection({ status, body: envelope('Error', message) });
}

function rightFor(request: SandboxRequest): TykRight {
  if (/^\/api\/(apis\/[^/]+\/)?keys/.test(request.path)) return 'keys:read';
  if (!request.path.startsWith(POLICIES)) return 'apis:read';
  return changesState(request) ? 'policies:write' : 'policies:read';
}

/** Only a negative `p` gives everything. */
function pageOf<Item>({ state, switches }: Dashboard, { query }: SandboxRequest, all: Item[]): [Item[], number] {
  const ordered = switches.listOrder === 'reversed' ? all.toReversed() : all;
  const page = Number(query.get('p')) || 1;
  if (page < 0) return [ordered, -1];
  return [ordered.slice((page - 1) * state.pageSize, page * state.pageSize), Math.ceil(all.length / state.pageSize)];
}

function listApis(dashboard: Dashboard, request: SandboxRequest): Reply {
  const { state, switches } = dashboard;
  const wanted = (request.query.get('q') ?? '').toLowerCase();
  const matching = [...state.apis.values()].filter(({ name }) => name.toLowerCase().includes(wanted));
  const [page, pages] = pageOf(dashboard, request, matching);
  const apis = page.map((api) => ({ api_definition: apiDefinition(api, state.orgId) }));
  return ok({ apis: apis.length === 0 && switches.emptyForms === 'null' ? null : apis, pages });
}

function requireKeys(host: KeyHost, apiId?: string): TykKey[] {
  const keys = listKeys(host, apiId);
  if (!keys) throw refusal(404, 'Could not retrieve keys.');
  return keys;
}

function keyView(host: KeyHost, key: TykKey): JsonObject {
  return {
    key_id: listedId(host, key),
    key_hash: host.switches.hashKeys ? key.hash : '',
    data: sessionView(host, key),
  };
}

function listKeyIds(dashboard: Dashboard, request: SandboxRequest, apiId: string): Reply {
  const host = dashboardKeyHost(dashboard);
  const [page, pages] = pageOf(dashboard, request, requireKeys(host, apiId));
  return ok({ data: { keys: page.map((key) => listedId(host, key)) }, pages });
}

function listKeyDetails(dashboard: Dashboard, request: SandboxRequest): Reply {
  const { detailedKeysPaged, emptyForms } = dashboard.switches;
  const host = dashboardKeyHost(dashboard);
  const matching = requireKeys(host).filter((key) => listedId(host, key).includes(request.query.get('q') ?? ''));
  const [page, pages] = detailedKeysPaged ? pageOf(dashboard, request, matching) : [matching, 1];
  return ok({ keys: page.length === 0 && emptyForms === 'null' ? null : page.map((key) => keyView(host, key)), pages });
}

function getKey(dashboard: Dashboard, { query }: SandboxRequest, id: string): Reply {
  const host = dashboardKeyHost(dashboard);
  const key = requestedKey(host, id, query);
  if (Array.isArray(key)) throw refusal(...key);
  return ok(keyView(host, key));
}

function listPolicies(dashboard: Dashboard, request: SandboxRequest, writeList: ListWriter): Reply {
  const { state, switches } = dashboard;
  const activeOnly = request.query.has('active');
  const isOrphan = (ids: string[]): boolean => ids.length > 0 && !ids.some((id) => state.apis.has(id));
  const visible = [...state.policies.values()].filter(
    (policy) => (policy.active || !activeOnly) && !(switches.orphansHidden && isOrphan(apiIdsOf(policy))),
  );
  const [page, pages] = pageOf(dashboard, request, visible);
  if (page.length === 0 && switches.emptyForms === 'null') return ok({ Data: null, Pages: pages });
  const data = writeList(page, viewVariant(dashboard), (policy) => dashboardView(dashboard, policy, 'list'));
  return { status: 200, text: Buffer.concat([Buffer.from('{"Data":'), ...data, Buffer.from(`,"Pages":${pages}}`)]) };
}

function requirePolicy({ state, switches }: Dashboard, id: string): JsonObject {
  if (!switches.urlsTakeId && !DATABASE_ID.test(id)) throw refusal(400, 'Invalid policy ID.');
  const policy = state.policies.get(id) ?? (switches.urlsTakeId ? state.policies.labelled(idLabel(id))[0] : undefined);
  if (!policy) throw refusal(404, 'Policy not found');
  return policy;
}

function createPolicy(dashboard: Dashboard, request: SandboxRequest): Reply {
  return ok(envelope('OK', save(dashboard, request, undefined)));
}

function updatePolicy(dashboard: Dashboard, request: SandboxRequest, id: string): Reply {
  save(dashboard, request, requirePolicy(dashboard, id));
  return ok(envelope('OK', 'Data updated'));
}

function deletePolicy(dashboard: Dashboard, _: SandboxRequest, id: string): Reply {
  dashboard.state.policies.delete(textOf(requirePolicy(dashboard, id)._id));
  return ok(envelope('OK', 'Data deleted'));
}

function save(dashboard: Dashboard, request: SandboxRequest, previous: JsonObject | undefined): string {
  const policy = completePolicy(dashboard, decodeBody(dashboard, request), previous);
  const fault = faultIn(dashboard, policy, previous);
  if (fault) throw refusal(400, fault);
  const databaseId = textOf(policy._id);
  dashboard.state.policies.set(databaseId, policy);
  return databaseId;
}

/** A malformed body is a 403 here, like a missing permission. */
function decodeBody({ switches }: Dashboard, { text }: SandboxRequest): JsonObject {
  try {
    const sent = decodePolicy(text, DASHBOARD_POLICY, switches.unknownFields);
    if (sent._id && !DATABASE_ID.test(textOf(sent._id))) throw new DecodeError('_id is not a database id');
    return sent;
  } catch (error) {
    throw error instanceof DecodeError ? refusal(403, `Request body malformed: ${error.message}`) : error;
  }
}

function faultIn({ state, switches }: Dashboard, policy: JsonObject, previous?: JsonObject): string | undefined {
  const [name, id] = [textOf(policy.name), textOf(policy.id)];
  const others = (label: string): JsonObject[] => state.policies.labelled(label).filter((each) => each !== previous);
  if (!previous && state.policies.has(textOf(policy._id))) return 'A policy with this _id exists';
  if (policy.org_id !== state.orgId) return 'The policy belongs to another organisation';
  if (id && switches.unsafeIds === 'refused' && !SAFE_ID.test(id)) return 'Invalid policy ID.';
  if (id && switches.duplicateIds === 'refused' && others(idLabel(id)).length > 0) return 'This policy ID is in use';
  const checksName = switches.nameCheck === 'postAndPut' || (switches.nameCheck === 'post' && !previous);
  if (checksName && others(nameLabel(name)).some((other) => sameName(other.name, name, switches.nameCase))) {
    return `The policy name ${stringifyJson(name)} is already in use`;
  }
  const unknownApi = switches.unknownApis === 'refused' && apiIdsOf(policy).find((apiId) => !state.apis.has(apiId));
  return unknownApi ? `API ${unknownApi} was not found` : undefined;
}
