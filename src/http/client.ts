import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import { type Json, stringifyJson } from '../common/json.ts';
import { openDispatcher, type TlsSettings } from './dispatcher.ts';
import { exchange, type Reply } from './exchange.ts';
import { backoffMs, RequestFailure } from './failure.ts';
import type { Environment } from './proxy.ts';

export interface Request<Value> {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Below the target's address, already percent-encoded. */
  path: string;
  headers: Record<string, string>;
  body?: Json;
  /** Checks the vendor's envelope and picks the value. It throws a RequestFailure for a refusal or a wrong shape. */
  read(reply: Reply): Value;
}

export interface Http {
  request<Value>(request: Request<Value>): Promise<Value>;
  close(): Promise<void>;
}

export interface RequestSample {
  method: string;
  seconds: number;
  failed: boolean;
}

export interface HttpOptions {
  address: string;
  tls: TlsSettings;
  concurrency: number;
  requestsPerSecond?: number;
  timeoutMs: number;
  env: Environment;
  /** Once it aborts, no write starts and nothing is tried again. Requests under way finish. */
  stop?: AbortSignal;
  observe?(sample: RequestSample): void;
}

const MOST_ATTEMPTS = 8;
/** A server that does not answer at all is given up on sooner. */
const MOST_ATTEMPTS_WHEN_DOWN = 4;
const LONGEST_PAUSE_MS = 120_000;

function isDown({ kind, detail }: RequestFailure): boolean {
  return kind === 'overdue' || (kind === 'unsent' && detail.status === undefined);
}

function mayRepeat(failure: RequestFailure, method: string, attempts: number): boolean {
  if (failure.kind === 'refused' || (failure.detail.waitMs ?? 0) > LONGEST_PAUSE_MS) return false;
  // A write that may have landed goes back to the engine, which looks before it tries again.
  if (method !== 'GET' && failure.kind !== 'unsent') return false;
  return attempts < (failure.kind === 'overdue' ? 2 : isDown(failure) ? MOST_ATTEMPTS_WHEN_DOWN : MOST_ATTEMPTS);
}

/** Percent-encoding leaves dots alone, and a server would take such a name as a step up to another object. */
function refuseDotSegments(path: string): void {
  if (/\/\.\.?(\/|\?|$)/.test(path)) {
    throw new RequestFailure('refused', 'A name of "." or ".." cannot be part of an address.', 'Choose another name.');
  }
}

/** Evenly spaced, in small batches where timers are too coarse for that. */
function pacer(requestsPerSecond: number): PQueue {
  const intervalCap = Math.ceil(requestsPerSecond / 100);
  return new PQueue({ intervalCap, interval: (intervalCap * 1000) / requestsPerSecond, strict: true });
}

/** The one client through which every vendor is reached. It serves one target for one run. */
export function openHttp(options: HttpOptions): Http {
  const { concurrency, requestsPerSecond, timeoutMs, stop } = options;
  const url = new URL(options.address);
  const prefix = url.pathname.replace(/\/$/, '');
  const dispatcher = openDispatcher(url, { ...options, connections: concurrency });
  const slots = new PQueue({ concurrency });
  const pace = requestsPerSecond === undefined ? undefined : pacer(requestsPerSecond);
  const closed = new AbortController();
  /** Cuts every pause short. */
  const ending = new AbortController();
  const end = (): void => ending.abort();
  setMaxListeners(0, closed.signal, ending.signal, ...(stop ? [stop] : []));
  if (stop?.aborted) end();
  else stop?.addEventListener('abort', end);
  const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal: ending.signal }).catch(() => {});
  /** A pause that the server asks of one request holds for all of them. */
  let quietUntil = 0;
  /** Set once the server has stayed silent, so that hundreds of queued requests do not each wait their turn to fail. */
  let outage: RequestFailure | undefined;

  async function attempt<Value>({ method, path, headers, body, read }: Request<Value>): Promise<Value> {
    while (performance.now() < quietUntil && !ending.signal.aborted) await pause(quietUntil - performance.now());
    await pace?.add(() => {}, { signal: closed.signal }).catch(() => {});
    if (closed.signal.aborted || (method !== 'GET' && stop?.aborted)) {
      throw new RequestFailure('unsent', 'The run was stopped before this request was sent.');
    }
    const started = performance.now();
    let failed = true;
    try {
      const json = body === undefined ? undefined : stringifyJson(body);
      const all = {
        accept: 'application/json',
        'user-agent': 'gatehouse',
        ...(json && { 'content-type': 'application/json' }),
        ...headers,
      };
      const request = { origin: url.origin, method, path: prefix + path, headers: all, body: json, idempotent: false };
      const value = read(await exchange(dispatcher, request, timeoutMs));
      failed = false;
      return value;
    } finally {
      options.observe?.({ method, seconds: (performance.now() - started) / 1000, failed });
    }
  }

  function noteFailure(failure: RequestFailure, method: string, isLast: boolean): void {
    const { waitMs = 0 } = failure.detail;
    if (waitMs > LONGEST_PAUSE_MS) outage = failure;
    else quietUntil = Math.max(quietUntil, performance.now() + waitMs);
    if (isLast && isDown(failure) && (method === 'GET' || failure.kind === 'unsent')) outage = failure;
  }

  async function persist<Value>(request: Request<Value>): Promise<Value> {
    refuseDotSegments(request.path);
    for (let attempts = 1; ; attempts++) {
      if (outage) throw new RequestFailure('unsent', outage.message);
      try {
        return await attempt(request);
      } catch (error) {
        if (!(error instanceof RequestFailure) || ending.signal.aborted) throw error;
        const isLast = !mayRepeat(error, request.method, attempts);
        noteFailure(error, request.method, isLast);
        if (!isLast) await pause(Math.max(error.detail.waitMs ?? 0, backoffMs(attempts, 25, 5000)));
        if (isLast || ending.signal.aborted) throw error;
      }
    }
  }

  return {
    // A request keeps its slot while it waits, so that a struggling server gets less traffic.
    request: (request) => slots.add(() => persist(request)),
    async close() {
      closed.abort();
      pace?.clear();
      end();
      stop?.removeEventListener('abort', end);
      await dispatcher.destroy();
    },
  };
}
