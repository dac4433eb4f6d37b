import { stringifyJson } from '../../common/json.ts';

/*
 * PostgreSQL's `text` and `jsonb` refuse NUL and lone surrogates, and a database need not be UTF-8.
 * So everything is stored as JSON in ASCII, which any database gives back exactly.
 */

export function jsonColumn(value: unknown): string {
  return stringifyJson(value).replace(
    /[\u007f-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Without the quotes, so that an ordinary name reads as itself in SQL. */
export function textColumn(text: string): string {
  return jsonColumn(text).slice(1, -1);
}

export function textFrom(column: string): string {
  return JSON.parse(`"${column}"`);
}
