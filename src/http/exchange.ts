import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../common/errors.ts';
import { isObject, type Json, parseJson } from '../common/json.ts';
import { RequestFailure } from './failure.ts';

// One request and its reply, with every way of going wrong turned into a RequestFailure.

export const LARGEST_REPLY = 128 * 1024 * 1024;

export interface Reply {
  status: number;
  body: Json;
}

const NEVER_CONNECTED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|UND_ERR_CONNECT_TIMEOUT)$/;
const CHECK_URL = "Check the target's url, and that the server is up.";

function describeBreak(error: unknown, timedOut: boolean, timeoutMs: number): RequestFailure {
  if (error instanceof RequestFailure) return error;
  const code = codeOf(error) ?? messageOf(error);
  if (NEVER_CONNECTED.test(code))
    return new RequestFailure('unsent', `The server cannot be reached (${code}).`, CHECK_URL);
  if (timedOut) {
    return new RequestFailure(
      'overdue',
      `No reply came within ${timeoutMs / 1000} s.`,
      "Check the server, or raise the target's timeout.",
    );
  }
  if (code.startsWith('ERR_SSL')) {
    return new RequestFailure(
      'refused',
      `The TLS handshake failed (${code}).`,
      'Check whether the url should start with http or https.',
    );
  }
  return new RequestFailure(
    'uncertain',
    `The connection broke, and the reply was lost or cut off (${code}).`,
    CHECK_URL,
  );
}

async function readBody(body: Dispatcher.ResponseData['body'], declared: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (Math.max(size, declared) > LARGEST_REPLY) {
      throw new RequestFailure(
        'overdue',
        `The reply is larger than the limit of ${LARGEST_REPLY / 1024 / 1024} MiB.`,
        CHECK_URL,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function retryAfterMs(header: unknown, body: Json | undefined): number | undefined {
  const value = String(header ?? (isObject(body) ? body.retry_after : undefined));
  const wait = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

function tryJson(text: string): Json | undefined {
  try {
    return parseJson(text.replace(/^\ufeff/, ''));
  } catch {
    return undefined;
  }
}

function interpret({ statusCode: status, headers }: Dispatcher.ResponseData, text: string): Reply {
  if (status >= 300 && status < 400) {
    const location = String(headers.location ?? 'elsewhere').replace(/[?#].*/, '');
    throw new RequestFailure(
      'refused',
      `The server redirects to ${location} (HTTP ${status}), and a token never follows a redirect.`,
      "Set the target's url to the final address.",
    );
  }
  const body = tryJson(text);
  const waitMs = retryAfterMs(headers['retry-after'], body);
  if (status === 429 || (isObject(body) && body.error === 'rate_limit_exceeded')) {
    const message = `The server limits requests (HTTP ${status})${waitMs ? ` and asks for a pause of ${Math.ceil(waitMs / 1000)} s` : ''}.`;
    throw new RequestFailure('unsent', message, "Lower the target's requestsPerSecond or concurrency.", {
      status,
      waitMs,
    });
  }
  if (body !== undefined && !(status === 503 && waitMs !== undefined)) return { status, body };
  // The text itself is not quoted: an error page may echo the request.
  const form = /^\s*</.test(text)
    ? 'an HTML page'
    : /^\s*[[{]/.test(text)
      ? 'JSON that is cut off'
      : text
        ? 'plain text'
        : 'an empty body';
  throw new RequestFailure(
    status >= 400 && status < 500 ? 'refused' : 'uncertain',
    body === undefined
      ? `The server answered HTTP ${status} with ${form}, not the API's JSON.`
      : 'The server is unavailable (HTTP 503).',
    'Check that the url leads to the API, and not to a login page or a failing proxy.',
    { status, waitMs },
  );
}

export async function exchange(
  dispatcher: Dispatcher,
  request: Dispatcher.RequestOptions,
  timeoutMs: number,
): Promise<Reply> {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), timeoutMs);
  try {
    const response = await dispatcher.request({ ...request, signal: timeout.signal });
    return interpret(response, await readBody(response.body, Number(response.headers['content-length'] ?? 0)));
  } catch (error) {
    throw describeBreak(error, timeout.signal.aborted, timeoutMs);
  } finally {
    clearTimeout(timer);
  }
}
