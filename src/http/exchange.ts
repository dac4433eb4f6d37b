import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../common/errors.ts';
import { type Json, objectOf, parseJson } from '../common/json.ts';
import { leaveWebAssemblyUnoptimised } from '../common/runtime.ts';
import { CHECK_URL, RequestFailure, vendorSays } from './failure.ts';

// One request and its reply, with every way of going wrong turned into a RequestFailure.

export const LARGEST_REPLY = 128 * 1024 * 1024;

export interface Reply {
  status: number;
  body: Json;
}

type Headers = Dispatcher.ResponseData['headers'];

function describeBreak(error: unknown, timedOut: boolean, timeoutMs: number): RequestFailure {
  if (error instanceof RequestFailure) return error;
  if (timedOut) {
    const fix = "Check the server, or raise the target's timeout.";
    return new RequestFailure('overdue', `No reply came within ${timeoutMs / 1000} s.`, fix);
  }
  return new RequestFailure(
    'uncertain',
    `The connection broke, and the reply was lost or cut off (${codeOf(error) ?? messageOf(error)}).`,
    "Check the target's url (http or https), and that the server is up.",
  );
}

async function readBody(body: Dispatcher.ResponseData['body'], declared: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (Math.max(size, declared) > LARGEST_REPLY) {
      const message = `The reply is larger than the limit of ${LARGEST_REPLY / 1024 / 1024} MiB.`;
      throw new RequestFailure('overdue', message, CHECK_URL);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** HTTP dates are in GMT, the old form that does not say so included. */
function httpDate(text: unknown): number {
  return /\d\d:\d\d:\d\d/.test(String(text))
    ? Date.parse(`${String(text).replace(/ (GMT|UTC)$/, '')} GMT`)
    : Number.NaN;
}

function retryAfterMs(headers: Headers, body: Json | undefined): number | undefined {
  const value = String(headers['retry-after'] ?? objectOf(body).retry_after);
  // A date is measured against the server's own clock, which may differ from ours.
  const wait = /^\d+(\.\d+)?$/.test(value)
    ? Number(value) * 1000
    : httpDate(value) - (httpDate(headers.date) || Date.now());
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

function tryJson(text: string): Json | undefined {
  try {
    return parseJson(text.replace(/^\ufeff/, ''));
  } catch {
    return undefined;
  }
}

function describeRedirect(status: number, { location = 'elsewhere' }: Headers): RequestFailure {
  const place = String(location).replace(/[?#].*|(?<=\/\/)[^/]*@/g, '');
  return new RequestFailure(
    'refused',
    `The server redirects to ${place.slice(0, 200)} (HTTP ${status}), and a token never follows a redirect.`,
    "Set the target's url to the final address.",
  );
}

/** These replies often come from a proxy in front of the vendor, so no vendor's envelope is assumed. */
function describeBusy(cause: string, body: Json | undefined, waitMs: number | undefined): string {
  const [, said] = Object.entries(objectOf(body)).find(([key]) => /(message|msg|description)$/i.test(key)) ?? [];
  const pause = waitMs ? ` and asks for a pause of ${Math.ceil(waitMs / 1000)} s` : '';
  return `The server ${cause}${pause}${typeof said === 'string' ? `: ${vendorSays(said)}` : ''}.`;
}

/** The text itself is not quoted: an error page may echo the request. */
function formOf(text: string): string {
  if (/^\s*</.test(text)) return 'an HTML page';
  if (/^\s*[[{]/.test(text)) return 'JSON that is cut off';
  return text ? 'plain text' : 'an empty body';
}

function describeNonJson(status: number, text: string, waitMs: number | undefined): RequestFailure {
  const fixes: Record<number, string> = {
    401: 'Check the token, and that the url leads to the API and not to a login page.',
    407: 'A proxy wants a password: check HTTP_PROXY and NO_PROXY.',
  };
  return new RequestFailure(
    status >= 400 && status < 500 ? 'refused' : 'uncertain',
    `The server answered HTTP ${status} with ${formOf(text)}, not the API's JSON.`,
    fixes[status] ?? 'Check that the url leads to the API, and not to a login page or a failing proxy.',
    { status, waitMs, culprit: status === 401 ? undefined : 'address' },
  );
}

function interpret({ statusCode: status, headers }: Dispatcher.ResponseData, text: string): Reply {
  if (status >= 300 && status < 400) throw describeRedirect(status, headers);
  const body = tryJson(text);
  const waitMs = retryAfterMs(headers, body);
  if (status === 429 || objectOf(body).error === 'rate_limit_exceeded') {
    const message = describeBusy(`limits requests (HTTP ${status})`, body, waitMs);
    throw new RequestFailure('unsent', message, "Lower the target's requestsPerSecond or concurrency.", {
      status,
      waitMs,
    });
  }
  if (body === undefined) throw describeNonJson(status, text, waitMs);
  if (status === 503 && waitMs !== undefined) {
    const message = describeBusy('is unavailable (HTTP 503)', body, waitMs);
    throw new RequestFailure('uncertain', message, 'Try again later.', { status, waitMs });
  }
  return { status, body };
}

let isFirstExchange = true;

export async function exchange(
  dispatcher: Dispatcher,
  request: Dispatcher.RequestOptions,
  timeoutMs: number,
): Promise<Reply> {
  if (isFirstExchange) leaveWebAssemblyUnoptimised();
  isFirstExchange = false;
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
