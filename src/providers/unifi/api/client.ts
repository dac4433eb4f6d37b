import { isObject, type Json, type JsonObject, objectOf, textOf } from '../../../common/json.ts';
import type { Request } from '../../../http/client.ts';
import { RequestFailure, requireObjects, unexpectedReply, vendorSays } from '../../../http/failure.ts';
import type { Reply } from '../../../http/reply.ts';
import type { ConnectOptions } from '../../contract.ts';
import type { ItemType } from '../model.ts';

const BASE = '/api/v1/developer';
/** The most that any known client asks for. A console may send fewer. */
const PAGE_SIZE = 200;

export const PATH_OF: Record<ItemType, string> = {
  holidayGroup: '/access_policies/holiday_groups',
  schedule: '/access_policies/schedules',
  doorGroup: '/door_groups',
  policy: '/access_policies',
};

export function itemPath(type: ItemType, id: string): string {
  return `${PATH_OF[type]}/${encodeURIComponent(id)}`;
}

export function assignmentsPath(userGroupId: string): string {
  return `/user_groups/${encodeURIComponent(userGroupId)}/access_policies`;
}

export type Row = JsonObject & { id: string };

export interface UnifiClient {
  list(path: string): Promise<Row[]>;
  /** A paged list, whole. Each row goes through `pick` as it arrives, and nothing else of it is kept. */
  pages<Value>(path: string, pick: (row: Row) => Value): Promise<Value[]>;
  /** The door groups with their floors and doors. Only here is the id optional. */
  topology(): Promise<JsonObject[]>;
  /** `member` must be there, or the reply is not the object asked for. */
  get(path: string, member: string): Promise<JsonObject>;
  /** Returns the reply's `data`, which may be anything. */
  send(method: 'POST' | 'PUT' | 'DELETE', path: string, body?: JsonObject): Promise<Json | undefined>;
}

/** A wrong token and a missing scope get the same answer, so the advice names the scope too. */
function scopeFor(method: string, path: string): string {
  const subject = /^\/(user|visitor)/.exec(path)?.[1] ?? (path.startsWith('/door') ? 'space' : 'policy');
  return `${method === 'GET' ? 'view' : 'edit'}:${subject}`;
}

export function isUnauthorized(code: string, status: number | undefined): boolean {
  return status === 401 || status === 403 || /UNAUTHORIZED|AUTH_FAILED|TOKEN_INVALID/.test(code);
}

function adviceFor(code: string, status: number, method: string, path: string): string {
  if (isUnauthorized(code, status)) {
    return `Check that the token is an Access API token, has not expired, and has the scope ${scopeFor(method, path)}.`;
  }
  if (code === 'CODE_NOT_FOUND') {
    return path.startsWith('/user_groups/')
      ? 'userGroups needs UniFi Access 2.2.6 or newer. Upgrade, or leave the field out.'
      : 'Check that the url ends at port 12445 of a console with UniFi Access 1.9.1 or newer.';
  }
  if (code === 'CODE_OTHERS_UID_ADOPTED_NOT_SUPPORTED') return 'Consoles under Identity Enterprise have no such API.';
  if (code.endsWith('HOLIDAY_NAME_EXIST')) return 'Rename the holiday.';
  if (code.endsWith('NAME_EXIST')) return 'Choose another displayName: the console may ignore letter case.';
  if (method === 'GET') return "Check the console's log.";
  return method === 'DELETE'
    ? 'Take it away from whatever still uses or holds it.'
    : "Check the manifest, and the console's log.";
}

/** Refusals arrive inside HTTP 200, and an unknown route has a number for its code. */
function envelope({ status, body }: Reply, method: string, path: string): JsonObject {
  const reply = objectOf(body);
  const code = textOf(reply.codeS) || textOf(reply.code);
  if (status === 200 && (code === 'SUCCESS' || code === 'SUCCEED')) return reply;
  if (status === 200 && code === '') throw unexpectedReply('a result code');
  const message = `The console answered ${/^\w{1,80}$/.test(code) ? code : `HTTP ${status}`}: ${vendorSays(reply.msg)}.`;
  // CODE_SYSTEM_ERROR also means bad input, so only the HTTP status marks a passing fault.
  throw new RequestFailure(status >= 500 ? 'uncertain' : 'refused', message, adviceFor(code, status, method, path), {
    status,
    vendorCode: code,
  });
}

function listIn({ data, pagination }: JsonObject): JsonObject[] {
  const list = requireObjects(data === null ? [] : data, 'the list');
  // These lists are not paged in any known version. If one ever is, a part must not pass for the whole.
  if (Number(objectOf(pagination).total) > list.length)
    throw new RequestFailure(
      'refused',
      'The console sent only a part of the list.',
      'This version of UniFi Access is not supported.',
    );
  return list;
}

/** A row without its id could not be kept when its list is written back. */
function rowsIn(reply: JsonObject): Row[] {
  const rows = listIn(reply);
  if (!rows.every((row): row is Row => textOf(row.id) !== '')) throw unexpectedReply('the id of an entry');
  return rows;
}

/** The failures of an `isOptional` client leave the other requests alone. */
export function unifiClient({ http, token }: ConnectOptions, { isOptional = false } = {}): UnifiClient {
  const headers = { authorization: `Bearer ${token}` };
  const call = <Value>(
    method: Request<Value>['method'],
    path: string,
    pick: (reply: JsonObject) => Value,
    body?: Json,
  ) =>
    http.request({
      method,
      path: BASE + path,
      headers,
      body,
      isOptional,
      read: (reply) => pick(envelope(reply, method, path)),
    });

  async function pages<Value>(path: string, pick: (row: Row) => Value): Promise<Value[]> {
    const found = new Map<string, Value>();
    for (let page = 1, expected: number | undefined; ; page++) {
      const known = found.size;
      const { rows, total } = await call('GET', `${path}&page_num=${page}&page_size=${PAGE_SIZE}`, (reply) => ({
        rows: rowsIn({ data: reply.data }).map((row) => [row.id, pick(row)] as const),
        total: Number(objectOf(reply.pagination).total),
      }));
      for (const [id, value] of rows) found.set(id, value);
      expected ??= total;
      // With no total, only a page that brings nothing new shows the end.
      if (Number.isNaN(expected) && found.size === known) return [...found.values()];
      // A row that comes or goes meanwhile moves the others from page to page.
      if (!Object.is(total, expected) || (found.size === known && known < total))
        throw unexpectedReply('the whole list');
      if (found.size >= total) return [...found.values()];
    }
  }

  /** Some consoles spell an empty list as null, and so may one that failed. It is believed the second time. */
  async function listed<Item>(path: string, pick: (reply: JsonObject) => Item[]): Promise<Item[]> {
    const first = await call('GET', path, (reply) => (reply.data === null ? undefined : pick(reply)));
    return first ?? call('GET', path, pick);
  }

  return {
    pages,
    list: (path) => listed(path, rowsIn),
    topology: () => listed('/door_groups/topology', listIn),
    get: (path, member) =>
      call('GET', path, ({ data }) => {
        if (!isObject(data) || !(member in data)) throw unexpectedReply(`the field "${member}"`);
        return data;
      }),
    send: (method, path, body) => call(method, path, ({ data }) => data, body),
  };
}
