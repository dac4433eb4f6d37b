import { isObject, type Json, type JsonObject, objectOf } from '../../../common/json.ts';
import type { Request } from '../../../http/client.ts';
import { RequestFailure, unexpectedReply, vendorSays } from '../../../http/failure.ts';
import type { Reply } from '../../../http/reply.ts';
import type { ConnectOptions } from '../../contract.ts';
import { readApi } from './apis.ts';
import type { TykClient } from './client.ts';
import { effectiveId } from './fields.ts';
import { listKeys } from './gateway-keys.ts';

const POLICIES = '/tyk/policies';

function adviceFor(status: number): string {
  if (status === 403) return "Check the token: it is the Gateway's secret.";
  if (status === 400) return 'Mend the manifest.';
  return 'Check that the Gateway is 4.1 or newer, that its policy_source is "file", and that policy_path is a writable folder whose files are named ID.json.';
}

function envelope({ status, body }: Reply): Json {
  if (status === 200 && objectOf(body).status !== 'error') return body;
  const said = objectOf(body).message;
  const message = `The Gateway answered HTTP ${status}: ${vendorSays(said)}.`;
  // This 500 means that there is no such file, or that it cannot be removed. Another try changes neither.
  const isFinal = status < 500 || said === 'Delete failed';
  throw new RequestFailure(isFinal ? 'refused' : 'uncertain', message, adviceFor(status), { status });
}

function listWith(member: string): (body: Json) => JsonObject[] {
  return (body) => {
    if (Array.isArray(body) && body.every((item): item is JsonObject => isObject(item) && member in item)) return body;
    throw unexpectedReply('the list');
  };
}

function confirmation(body: Json): void {
  if (objectOf(body).status !== 'ok') throw unexpectedReply('"status": "ok"');
}

/** Writes touch only the Gateway's disk and reads see only its memory, so nothing shows before a reload. */
export function gatewayClient({ http, token }: ConnectOptions): TykClient {
  const headers = { 'x-tyk-authorization': token };
  const call = <Value>(method: Request<Value>['method'], path: string, pick: (body: Json) => Value, body?: Json) =>
    http.request({ method, path, headers, body, read: (reply) => pick(envelope(reply)) });
  const urlOf = (id: string): string => `${POLICIES}/${encodeURIComponent(id)}`;

  return {
    hasDrafts: false,
    rights: { policies: 'the Gateway secret', apis: 'the Gateway secret', keys: 'the Gateway secret' },
    idOf: effectiveId,
    listPolicies: () => call('GET', POLICIES, listWith('name')),
    readPolicy: (id) =>
      call('GET', urlOf(id), (policy) => {
        if (!isObject(policy) || effectiveId(policy) !== id) throw unexpectedReply('the id of the policy');
        return policy;
      }),
    listApis: async () => (await call('GET', '/tyk/apis?include_types=mcp', listWith('api_id'))).map(readApi),
    listKeys: () =>
      listKeys((path, pick) =>
        http.request({ method: 'GET', path, headers, isOptional: true, read: (reply) => pick(envelope(reply)) }),
      ),
    async create(policy) {
      await call('POST', POLICIES, confirmation, policy);
      return effectiveId(policy);
    },
    update: (id, policy) => call('PUT', urlOf(id), confirmation, { ...policy, id }),
    remove: (id) => call('DELETE', urlOf(id), confirmation),
    reload: () => call('GET', '/tyk/reload?block=true', confirmation),
  };
}
