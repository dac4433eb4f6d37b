import { Refusal } from '../common/errors.ts';
import { quote } from '../common/words.ts';

export interface RequestLine {
  method: string;
  /** Without the query. */
  path: string;
  /** With the query. */
  uri: string;
}

/** "GET /orders?page=2". A path alone means GET. */
export function parseRequestLine(text: string): RequestLine {
  const [, method = 'GET', uri] = /^(?:([A-Za-z]+)\s+)?(\/\S*)$/.exec(text.trim()) ?? [];
  if (!uri) throw new Refusal(`${quote(text)} is not a method and a path.`, 'Write it as "GET /orders".');
  return { method: method.toUpperCase(), path: uri.replace(/[?#].*/, ''), uri };
}
