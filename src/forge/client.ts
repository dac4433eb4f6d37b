import { messageOf, Refusal } from '../common/errors.ts';
import { type Json, objectOf, parseJson, textOf } from '../common/json.ts';
import { redact } from '../common/secrets.ts';
import { printable } from '../common/words.ts';
import type { Api, Pacing } from './contract.ts';
import { type Answer, rateLimitWait } from './rate-limit.ts';

const MOST_TRIES = 4;
/** For all requests together: a job that waits out an hourly limit only holds up a runner. */
const MOST_RATE_LIMIT_WAIT_MS = 180_000;

export class ForgeError extends Refusal {
  /** Undefined when no usable reply came. */
  readonly status: number | undefined;

  constructor(status: number | undefined, message: string, fix?: string) {
    super(printable(redact(message)), fix);
    this.status = status;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ForgeError {
  return error instanceof ForgeError && statuses.some((status) => status === error.status);
}

/** The request may or may not have taken effect. */
export function isInconclusive(error: unknown): boolean {
  return error instanceof ForgeError && (error.status === undefined || error.status >= 500);
}

export interface Request {
  method: 'GET' | 'POST' | 'PATCH' | 'PUT' | 'DELETE';
  url: string;
  json?: Json;
}

export interface Reply extends Answer {
  json: Json | undefined;
}

export interface Client {
  api: Api;
  /** Waits out rate limits, which turn a request away before it has any effect. */
  sendOnce(request: Request): Promise<Reply>;
  /** Also repeats a request whose outcome is unknown. */
  send(request: Request): Promise<Reply>;
}

export function createClient(api: Api, pacing: Pacing): Client {
  let waitedMs = 0;

  async function sendOnce(request: Request): Promise<Reply> {
    for (let limits = 0; ; limits++) {
      const reply = await exchange(api, request, pacing.timeoutMs);
      const waitMs = rateLimitWait(reply, limits);
      if (waitMs === undefined) return accepted(api, reply);
      waitedMs += waitMs;
      if (limits + 1 === MOST_TRIES || waitedMs > MOST_RATE_LIMIT_WAIT_MS) {
        const fix = `Run the job again in ${Math.ceil(waitMs / 60_000)} min.`;
        throw new Refusal(`${api.forge}'s rate limit did not lift in time to write the comment.`, fix);
      }
      await pacing.sleep(waitMs);
    }
  }

  async function send(request: Request): Promise<Reply> {
    for (let tries = 1; ; tries++) {
      try {
        return await sendOnce(request);
      } catch (error) {
        if (!isInconclusive(error) || tries === MOST_TRIES) throw error;
        await pacing.sleep(500 * 2 ** tries);
      }
    }
  }

  return { api, sendOnce, send };
}

async function exchange(api: Api, { method, url, json }: Request, timeoutMs: number): Promise<Reply> {
  if (!URL.canParse(url) || new URL(url).origin !== new URL(api.url).origin) {
    throw new Refusal(`${api.forge} pointed to an address outside ${api.url}. The token was not sent there.`);
  }
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const response = await fetch(url, {
      method,
      headers: { ...api.headers, 'user-agent': 'gatehouse', 'content-type': 'application/json' },
      body: json === undefined ? undefined : JSON.stringify(json),
      redirect: 'manual',
      signal,
    });
    const body = jsonOrNothing(await response.text());
    const { message, error } = objectOf(body);
    return { status: response.status, headers: response.headers, json: body, message: textOf(message ?? error) };
  } catch (error) {
    // fetch says only "fetch failed"; the reason is in the cause.
    const cause = error instanceof Error && error.cause ? error.cause : error;
    const reason = signal.aborted ? `timed out after ${timeoutMs / 1000} s` : messageOf(cause);
    throw new ForgeError(undefined, `No reply from ${api.forge} at ${api.url} (${reason}).`);
  }
}

function jsonOrNothing(text: string): Json | undefined {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function accepted(api: Api, reply: Reply): Reply {
  const { status, message } = reply;
  if (status < 300) return reply;
  if (status < 400) {
    const fix = `Check that ${api.url} is the API's final address and that the repository has not moved.`;
    throw new ForgeError(status, `${api.forge} answered with a redirect, which a token never follows.`, fix);
  }
  const detail = message ? ` (${redact(message, 1).slice(0, 200)})` : '';
  const fix = [401, 403, 404].includes(status) ? api.rights : undefined;
  throw new ForgeError(status, `${api.forge} answered ${status}${detail}.`, fix);
}
