import { type Json, type JsonObject, objectOf, textOf } from '../../../common/json.ts';
import type { Request } from '../../../http/client.ts';
import { RequestFailure, requireObjects, unexpectedReply, vendorSays } from '../../../http/failure.ts';
import type { Reply } from '../../../http/reply.ts';
import type { ConnectOptions } from '../../contract.ts';
import { readApi } from './apis.ts';
import type { TykClient } from './client.ts';
import { type Key, readKey } from './keys.ts';

const POLICIES = '/api/portal/policies';

/** Any negative page gives everything; with none, only the first ten come. */
const EVERYTHING = '?p=-1';

function adviceFor(status: number, method: string): string {
  if (status === 401) return "Check the token: it is a Dashboard user's API key.";
  if (status === 403 && method === 'GET') return 'Give the user read permission for policies and APIs.';
  if (status === 403)
    return 'The Dashboard answers 403 both to a missing write permission and to a body that it cannot parse: check the permission, and "extra".';
  if (status === 400 && method === 'POST')
    return 'Mend the manifest. If the name is in use, the user may not see the policy that has it, as when all its APIs are deleted.';
  return status < 500 && method !== 'GET' ? 'Mend the manifest.' : "Check the target's url and the Dashboard's log.";
}

function envelope({ status, body }: Reply, method: string): JsonObject {
  const reply = objectOf(body);
  if (status === 200 && reply.Status !== 'Error') return reply;
  const message = `The Dashboard answered HTTP ${status}: ${vendorSays(reply.Message)}.`;
  throw new RequestFailure(status >= 500 ? 'uncertain' : 'refused', message, adviceFor(status, method), { status });
}

/** Null is an empty list, but a missing member is a reply to something else. */
function listIn(reply: JsonObject, member: string): JsonObject[] {
  return requireObjects(reply[member] === null ? [] : reply[member], `the list "${member}"`);
}

function keysIn(reply: JsonObject): { keys: Key[]; pages: number } {
  const keys = listIn(reply, 'keys').map(({ key_id, key_hash, data }) =>
    readKey(textOf(key_id) || textOf(key_hash), data),
  );
  return { keys, pages: Number(reply.pages) };
}

function confirmation(reply: JsonObject): string {
  if (reply.Status !== 'OK') throw unexpectedReply('"Status": "OK"');
  return textOf(reply.Message);
}

export function dashboardClient({ http, token }: ConnectOptions): TykClient {
  const headers = { authorization: token };
  const call = <Value>(
    method: Request<Value>['method'],
    path: string,
    pick: (reply: JsonObject) => Value,
    body?: Json,
  ) => http.request({ method, path, headers, body, read: (reply) => pick(envelope(reply, method)) });
  const urlOf = (id: string): string => `${POLICIES}/${encodeURIComponent(id)}`;
  const keysOn = (page: number) =>
    http.request({
      method: 'GET',
      path: `/api/keys/detailed?p=${page}`,
      headers,
      isOptional: true,
      read: (reply) => keysIn(envelope(reply, 'GET')),
    });

  return {
    hasDrafts: true,
    rights: { policies: 'policies: read', apis: 'apis: read', keys: 'keys: read' },
    idOf: (policy) => textOf(policy._id),
    listPolicies: () =>
      call('GET', POLICIES + EVERYTHING, (reply) => {
        const policies = listIn(reply, 'Data');
        if (policies.some((policy) => !policy._id)) throw unexpectedReply('the "_id" of a policy');
        return policies;
      }),
    readPolicy: (id) =>
      call('GET', urlOf(id), (policy) => {
        if (policy._id !== id) throw unexpectedReply('the "_id" of the policy');
        return policy;
      }),
    listApis: () =>
      call('GET', `/api/apis${EVERYTHING}`, (reply) =>
        listIn(reply, 'apis').map(({ api_definition }) => readApi(objectOf(api_definition))),
      ),
    async listKeys() {
      // No page parameter is documented here, so a reply that counts several pages is not taken for the whole.
      const { keys, pages } = await keysOn(-1);
      for (let page = 1; pages > 1 && page <= pages; page++) {
        const more = (await keysOn(page)).keys;
        if (page > 1 && more.some(({ digest }) => digest === keys[0]?.digest)) throw unexpectedReply('a further page');
        for (const key of more) keys.push(key);
      }
      return [...new Map(keys.map((key) => [key.digest, key])).values()];
    },
    // The new id comes in "Message".
    create: (policy) => call('POST', POLICIES, confirmation, policy),
    update: async (id, policy) => void (await call('PUT', urlOf(id), confirmation, policy)),
    remove: async (id) => void (await call('DELETE', urlOf(id), confirmation)),
  };
}
