import { isBlank, type JsonObject, objectOf, textOf } from '../../common/json.ts';
import { changesState, ok, Rejection, type Reply, type SandboxRequest, type Vendor } from '../core/exchange.ts';
import { dispatch, type Route, route } from '../core/router.ts';
import type { Table } from '../core/table.ts';
import { apiDefinition, type TykApis } from './apis.ts';
import { DecodeError, respellEmpty } from './go-json.ts';
import { type KeyHost, listedId, listKeys, requestedKey, sessionView, type TykKey } from './keys.ts';
import { cachingListWriter, DATABASE_ID, decodePolicy, GATEWAY_POLICY, mapEntries, SAFE_ID } from './policy.ts';
import type { TykGatewaySwitches } from './switches.ts';

export interface TykGatewayState {
  /** By file name, such as `gold.json`. Writes change only this. */
  disk: Table<JsonObject>;
  /** By id. Reads see only this, and a reload fills it from the disk. */
  memory: Table<JsonObject>;
  apis: TykApis;
  keys: Table<TykKey>;
  orgId: string;
  /** How long a reload that does not block stays queued. */
  reloadTickMs: number;
}

export interface Gateway {
  readonly state: TykGatewayState;
  readonly switches: TykGatewaySwitches;
}

export function reload({ state, switches }: Gateway): void {
  if (state.disk.size === 0 && switches.emptyReloadKeepsOld) return;
  state.memory.clear();
  for (const policy of state.disk.values()) state.memory.set(textOf(policy.id), policy);
}

export function fileNameOf({ switches }: Gateway, id: string): string {
  return `${switches.fileNameCase === 'folded' ? id.toLowerCase() : id}.json`;
}

export function gatewayKeyHost({ state, switches }: Gateway): KeyHost {
  return { state, switches, loaded: (id) => state.memory.get(id) };
}

export function gatewayVendor(gateway: Gateway): Vendor {
  const { state, switches } = gateway;
  const writeList = cachingListWriter();
  let listings = 0;

  function listPolicies(): Reply {
    const loaded = [...state.memory.values()];
    const first = switches.listOrder === 'unstable' ? listings++ % Math.max(1, loaded.length) : 0;
    const rotated = loaded.slice(first).concat(loaded.slice(0, first));
    const pieces = writeList(rotated, JSON.stringify(switches), (policy) => viewOf(policy, switches));
    return { status: 200, text: Buffer.concat(pieces) };
  }

  const routes: Route<Gateway>[] = [
    route('GET', '/tyk/apis/?', () => ok([...state.apis.values()].map((api) => apiDefinition(api, state.orgId)))),
    route('GET', '/tyk/keys/?', listKeyIds),
    route('GET', '/tyk/keys/*', getKey),
    route('GET', '/tyk/reload/?', (_, { query }) => queueReload(gateway, query.get('block') === 'true')),
    route('GET', '/tyk/reload/group/?', () => queueReload(gateway, false)),
    route('GET', '/tyk/policies/?', listPolicies),
    route('GET', '/tyk/policies/*', getPolicy),
    route('POST', '/tyk/policies/?', writePolicy),
    route('POST', '/tyk/policies/*', writePolicy),
    route('PUT', '/tyk/policies/*', writePolicy),
    route('DELETE', '/tyk/policies/*', deletePolicy),
  ];
  return {
    handle(request, token) {
      if (request.headers['x-tyk-authorization'] !== token) throw refusal(403, 'The secret is wrong or missing');
      const hidden = switches.policySource === 'rpc' && request.path.startsWith('/tyk/policies');
      return (hidden ? undefined : dispatch(routes, gateway, request)) ?? NO_ROUTE;
    },
    // A reload is a GET, but it changes what is enforced.
    isWrite: (request) => changesState(request) || request.path.startsWith('/tyk/reload'),
    errorBody: (_, message) => ({ status: 'error', message }),
    misshapenBody: { policies: 'pending' },
  };
}

const NO_ROUTE: Reply = { status: 404, text: 'Not Found', headers: { 'content-type': 'text/plain' } };

function refusal(status: number, message: string): Rejection {
  return new Rejection({ status, body: { status: 'error', message } });
}

function queueReload(gateway: Gateway, block: boolean): Reply {
  if (block) reload(gateway);
  else setTimeout(() => reload(gateway), gateway.state.reloadTickMs).unref();
  return ok({ status: 'ok', message: '' });
}

function listKeyIds(gateway: Gateway, { query }: SandboxRequest): Reply {
  const host = gatewayKeyHost(gateway);
  const apiId = query.get('api_id') ?? '';
  const keys = listKeys(host, apiId);
  if (!keys) throw refusal(404, 'Hashed keys cannot be listed without enable_hashed_keys_listing');
  const orgId = gateway.switches.hashKeys ? undefined : (query.get('filter') ?? '');
  if (apiId && orgId === '') throw refusal(400, 'api_id needs the organisation in filter');
  return ok({
    keys: keys.filter(({ session }) => !orgId || session.org_id === orgId).map((key) => listedId(host, key)),
  });
}

function getKey(gateway: Gateway, { query }: SandboxRequest, id: string): Reply {
  const host = gatewayKeyHost(gateway);
  const key = requestedKey(host, id, query);
  if (Array.isArray(key)) throw refusal(...key);
  return ok(sessionView(host, key));
}

function getPolicy({ state, switches }: Gateway, _: SandboxRequest, id: string): Reply {
  const policy = state.memory.get(id);
  if (!policy) throw refusal(404, 'Policy not found');
  return ok(viewOf(policy, switches));
}

/** POST and PUT both overwrite the file: neither conflicts, and neither needs the policy to exist. */
function writePolicy(gateway: Gateway, request: SandboxRequest, urlId?: string): Reply {
  const { state, switches } = gateway;
  if (switches.policySource === 'service') throw refusal(500, 'Policies come from a Dashboard; write them there');
  const policy = decodeBody(request, switches);
  const id = textOf(policy.id) || textOf(policy._id);
  if (request.method === 'PUT' && id !== urlId)
    throw refusal(400, 'The id in the body differs from the one in the URL');
  if (!id && switches.missingId === 'refused') throw refusal(400, 'A policy needs an id');
  if (id && switches.unsafeIds === 'refused' && !SAFE_ID.test(id)) throw refusal(400, 'Invalid policy ID');
  if (switches.policySource !== 'noPath') state.disk.set(fileNameOf(gateway, id), { ...policy, id });
  return ok({ key: id, status: 'ok', action: request.method === 'POST' ? 'added' : 'modified' });
}

function deletePolicy(gateway: Gateway, _: SandboxRequest, id: string): Reply {
  const loadable = gateway.switches.policySource !== 'noPath';
  if (!loadable || !gateway.state.disk.delete(fileNameOf(gateway, id))) throw refusal(500, 'Delete failed');
  return ok({ key: id, status: 'ok', action: 'deleted' });
}

function decodeBody({ text }: SandboxRequest, { unknownFields }: TykGatewaySwitches): JsonObject {
  try {
    const policy = decodePolicy(text, GATEWAY_POLICY, unknownFields);
    if (policy._id && !DATABASE_ID.test(textOf(policy._id))) throw new DecodeError('_id is not a database id');
    return policy;
  } catch (error) {
    throw error instanceof DecodeError ? refusal(400, `Request malformed: ${error.message}`) : error;
  }
}

function viewOf(stored: JsonObject, { emptyForms, omitZeroMembers }: TykGatewaySwitches): JsonObject {
  const policy =
    emptyForms === 'asSent' ? stored : objectOf(respellEmpty(stored, { struct: GATEWAY_POLICY }, emptyForms));
  if (!omitZeroMembers) return policy;
  return mapEntries(policy, (entry) => withoutZeros({ ...entry, limit: withoutZeros(objectOf(entry.limit)) }));
}

function withoutZeros(object: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => !isBlank(value)));
}
