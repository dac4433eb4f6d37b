import { type Json, parseJson, stringifyJson } from '../../common/json.ts';

export interface SandboxRequest {
  method: string;
  /** As sent: still percent-encoded, and without the query. */
  path: string;
  query: URLSearchParams;
  headers: Record<string, string | string[] | undefined>;
  text: string;
  /** Undefined when there is no body, or it is not JSON. */
  body: Json | undefined;
}

export interface Reply {
  status: number;
  /** Sent as JSON, unless there is a `text`. */
  body?: Json;
  text?: string | Buffer;
  headers?: Record<string, string>;
}

/** Ends a request early, from any depth, with the reply that the vendor would give. */
export class Rejection extends Error {
  readonly reply: Reply;

  constructor(reply: Reply) {
    super(textOfReply(reply));
    this.reply = reply;
  }
}

export type RequestHead = Pick<SandboxRequest, 'headers'> & { method?: string; url?: string };

export function requestOf({ method = 'GET', url = '/', headers }: RequestHead, text: string): SandboxRequest {
  const [path = '/', ...query] = url.split('?');
  return { method, path, query: new URLSearchParams(query.join('?')), headers, text, body: jsonOrNothing(text) };
}

function jsonOrNothing(text: string): Json | undefined {
  try {
    return text ? parseJson(text) : undefined;
  } catch {
    return undefined;
  }
}

export function ok(body: Json): Reply {
  return { status: 200, body };
}

export function textOfReply({ body, text }: Reply): string {
  return text?.toString() ?? (body === undefined ? '' : stringifyJson(body));
}

/** What the shared server needs to know about one vendor. */
export interface Vendor {
  handle(request: SandboxRequest, token: string): Reply;
  isWrite(request: SandboxRequest): boolean;
  /** A 429 or 5xx in the vendor's own envelope. */
  errorBody(status: number, message: string): Json;
  /** The vendor's success envelope around a payload that fits no call. */
  misshapenBody: Json;
}

export function changesState({ method }: SandboxRequest): boolean {
  return method !== 'GET' && method !== 'HEAD';
}
