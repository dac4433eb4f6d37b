import type { ServerResponse } from 'node:http';
import { stringifyJson } from '../../common/json.ts';
import { redact } from '../../common/secrets.ts';

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

const COMMON_HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

export function replyOf(status: number, type: string, body: string, headers: Reply['headers'] = {}): Reply {
  return { status, headers: { ...COMMON_HEADERS, 'Content-Type': type, ...headers }, body };
}

export function textReply(status: number, text: string, headers?: Reply['headers']): Reply {
  return replyOf(status, 'text/plain; charset=utf-8', `${redact(text)}\n`, headers);
}

export function jsonReply(document: object): Reply {
  return replyOf(200, 'application/json', `${stringifyJson(document)}\n`);
}

/** Node leaves the body out for HEAD, which still gets the length. */
export function send(response: ServerResponse, { status, headers, body }: Reply): void {
  const all = status === 204 ? headers : { ...headers, 'Content-Length': Buffer.byteLength(body) };
  response.writeHead(status, all).end(body);
}
