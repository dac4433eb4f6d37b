import { type Json, objectOf, parseJson } from '../common/json.ts';
import { RequestFailure, vendorSays } from './failure.ts';
import type { RawReply } from './transport.ts';

export interface Reply {
  status: number;
  body: Json;
}

type Headers = RawReply['headers'];

/** HTTP dates are in GMT, the old form that does not say so included. */
function httpDate(text: unknown): number {
  return /\d\d:\d\d:\d\d/.test(String(text))
    ? Date.parse(`${String(text).replace(/ (GMT|UTC)$/, '')} GMT`)
    : Number.NaN;
}

function retryAfterMs(headers: Headers, body: Json | undefined, now: number): number | undefined {
  const value = String(headers['retry-after'] ?? objectOf(body).retry_after);
  // A date is measured against the server's own clock, which may differ from ours.
  const wait = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : httpDate(value) - (httpDate(headers.date) || now);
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

/** Throws a RequestFailure for what is no answer of a vendor's API. */
export function parseReply({ status, headers, text }: RawReply, now: number): Reply {
  if (status >= 300 && status < 400) throw describeRedirect(status, headers);
  const body = tryJson(text);
  const waitMs = retryAfterMs(headers, body, now);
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
