import { isObject, type Json, type JsonObject } from '../../common/json.ts';
import { ok, Rejection, type Reply, type SandboxRequest } from '../core/exchange.ts';
import { nameLabel, sameName, type Table } from '../core/table.ts';
import type { Named, UnifiConsole } from './state.ts';

const DEFAULT_PAGE_SIZE = 25;

export function success(data: Json | undefined, more: JsonObject = {}): Reply {
  return ok({ code: 'SUCCESS', msg: 'success', data, ...more });
}

export function created({ switches }: UnifiConsole, whole: JsonObject): Reply {
  return success({ whole, idOnly: { id: whole.id }, empty: {} }[switches.createReplies]);
}

/** The reply to a PUT or DELETE. */
export function written({ switches: { writeReplies } }: UnifiConsole, documented: Json | undefined): Reply {
  if (writeReplies === 'documented') return success(documented);
  return success({ empty: {}, word: 'success', null: null, missing: undefined }[writeReplies], { msg: 'succ' });
}

export function refusal({ switches }: UnifiConsole, code: string, msg: string): Rejection {
  return new Rejection({ status: Number(switches.refusalStatus), body: { code, msg } });
}

/** Real consoles report bad input as a system error. */
export function badInput(unifi: UnifiConsole, msg: string): Rejection {
  return refusal(unifi, 'CODE_SYSTEM_ERROR', msg);
}

/** The one reply whose `code` is a number. */
export function noRoute({ switches }: UnifiConsole): Reply {
  const body = { code: 404, codeS: 'CODE_NOT_FOUND', msg: 'No such API.', error: 'no such route' };
  return { status: switches.refusalStatus === '200' ? 200 : 404, body };
}

export function inOrder<Item>({ switches }: UnifiConsole, items: Iterable<Item>): Item[] {
  return switches.listOrder === 'reversed' ? [...items].reverse() : [...items];
}

/** The size is echoed as it was asked for, even when the page was cut shorter. */
export function paged<Row>(
  unifi: UnifiConsole,
  query: URLSearchParams,
  rows: Row[],
  view: (row: Row) => JsonObject,
): Reply {
  const page_num = Number(query.get('page_num')) || 1;
  const page_size = Number(query.get('page_size')) || DEFAULT_PAGE_SIZE;
  const size = Math.min(page_size, Number(unifi.switches.largestPage) || Infinity);
  const page = inOrder(unifi, rows).slice((page_num - 1) * size, page_num * size);
  return success(page.map(view), { pagination: { page_num, page_size, total: rows.length } });
}

export function requireRow<Row extends Named>(
  unifi: UnifiConsole,
  table: Table<Row>,
  id: Json | undefined,
  code: string = unifi.switches.notFoundCode,
): Row {
  const row = typeof id === 'string' ? table.get(id) : undefined;
  if (!row) throw refusal(unifi, code, 'Nothing has that id.');
  return row;
}

export function requireBody(unifi: UnifiConsole, { body }: SandboxRequest): JsonObject {
  if (!isObject(body)) throw badInput(unifi, 'The body is not a JSON object.');
  return body;
}

export function requireList(unifi: UnifiConsole, value: Json | undefined, field: string): Json[] {
  if (!Array.isArray(value)) throw badInput(unifi, `${field} is not a list.`);
  return value;
}

export function requireName(unifi: UnifiConsole, name: Json | undefined): string {
  if (typeof name !== 'string' || name === '') throw refusal(unifi, 'CODE_PARAMS_INVALID', 'A name is required.');
  return name;
}

export function requireFreeName<Row extends Named>(
  unifi: UnifiConsole,
  table: Table<Row>,
  row: Row,
  code: string,
): void {
  const isRival = ({ id, name }: Row): boolean => id !== row.id && sameName(name, row.name, unifi.switches.nameCase);
  if (table.labelled(nameLabel(row.name)).some(isRival)) throw refusal(unifi, code, 'That name is taken.');
}
