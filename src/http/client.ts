import { setMaxListeners } from 'node:events';
import PQueue from 'p-queue';
import { backoffMs, type Clock } from '../common/clock.ts';
import { remember } from '../common/collections.ts';
import { type Json, stringifyJson } from '../common/json.ts';
import type { TlsSettings } from './certificate.ts';
import { RequestFailure } from './failure.ts';
import { parseReply, type Reply } from './reply.ts';
import type { Network } from './transport.ts';

export interface Request<Value> {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Below the target's address, already percent-encoded. */
  path: string;
  headers: Record<string, string>;
  body?: Json;
  /** The reconcile can do without it, so its failure is not taken for an outage that stops the other requests. */
  isOptional?: boolean;
  /** Checks the vendor's envelope and picks the value. It throws a RequestFailure for a refusal or a wrong shape. */
  read(reply: Reply): Value;
}

export interface Http {
  request<Value>(request: Request<Value>): Promise<Value>;
  /** Runs `work` once no other target of this process has work under way with the same key, at the same address. */
  exclusively<Value>(key: string, work: () => Promise<Value>): Promise<Value>;
  close(): Promise<void>;
}

export interface RequestSample {
  method: string;
  seconds: number;
  failed: boolean;
}

export interface HttpOptions extends Network {
  address: string;
  tls: TlsSettings;
  concurrency: number;
  requestsPerSecond?: number;
  timeoutMs: number;
  /** Once one of these aborts, no write starts and nothing is tried again. Requests under way finish. */
  stops?: AbortSignal[];
  observe?(sample: RequestSample): void;
}

/** By the clock, of which a process has one. */
const turns = new WeakMap<Network['clock'], Map<string, PQueue>>();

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

/** Returns the wait for the next request's turn. They go evenly spaced, in small batches where timers are too coarse. */
function pacer(requestsPerSecond: number, clock: Clock, closed: AbortSignal): () => Promise<void> {
  const batch = Math.ceil(requestsPerSecond / 100);
  const starts: number[] = [];
  const line = new PQueue({ concurrency: 1 });
  return () =>
    line.add(async () => {
      const earliest = starts.length < batch ? 0 : (starts.shift() as number) + (batch * 1000) / requestsPerSecond;
      if (clock.monotonic() < earliest) await clock.sleep(earliest - clock.monotonic(), closed);
      starts.push(clock.monotonic());
    });
}

/** The one client through which every vendor is reached. It serves one target for one reconcile. */
export async function openHttp(options: HttpOptions): Promise<Http> {
  const { concurrency, requestsPerSecond, tls, timeoutMs, env, clock, stops = [] } = options;
  const url = new URL(options.address);
  const prefix = url.pathname.replace(/\/$/, '');
  const channel = await options.transport(url, { tls, timeoutMs, env, connections: concurrency });
  const slots = new PQueue({ concurrency });
  const closed = new AbortController();
  const pace = requestsPerSecond === undefined ? undefined : pacer(requestsPerSecond, clock, closed.signal);
  /** Cuts every pause short. */
  const ending = new AbortController();
  const pause = (ms: number): Promise<void> => clock.sleep(ms, ending.signal);
  /** A pause that the server asks of one request holds for all of them. */
  let quietUntil = 0;
  /** Set once the server has stayed silent, so that hundreds of queued requests do not each wait their turn to fail. */
  let outage: RequestFailure | undefined;

  const end = (): void => ending.abort();
  setMaxListeners(0, closed.signal, ending.signal, ...stops);
  for (const stop of stops) stop.aborted ? end() : stop.addEventListener('abort', end);

  async function close(): Promise<void> {
    closed.abort();
    end();
    for (const stop of stops) stop.removeEventListener('abort', end);
    await channel.close();
  }

  async function attempt<Value>({ method, path, headers, body, read }: Request<Value>): Promise<Value> {
    while (clock.monotonic() < quietUntil && !ending.signal.aborted) await pause(quietUntil - clock.monotonic());
    await pace?.();
    if (closed.signal.aborted || (method !== 'GET' && ending.signal.aborted)) {
      throw new RequestFailure('unsent', 'The run was stopped before this request was sent.');
    }
    const started = clock.monotonic();
    let failed = true;
    try {
      const json = body === undefined ? undefined : stringifyJson(body);
      const all = {
        accept: 'application/json',
        'user-agent': 'gatehouse',
        ...(json && { 'content-type': 'application/json' }),
        ...headers,
      };
      const reply = await channel.send({ method, path: prefix + path, headers: all, body: json });
      const value = read(parseReply(reply, clock.now()));
      failed = false;
      return value;
    } finally {
      options.observe?.({ method, seconds: (clock.monotonic() - started) / 1000, failed });
    }
  }

  function noteFailure(failure: RequestFailure, method: string, isLast: boolean): void {
    const { waitMs = 0 } = failure.detail;
    if (waitMs > LONGEST_PAUSE_MS) outage = failure;
    else quietUntil = Math.max(quietUntil, clock.monotonic() + waitMs);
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
        if (!request.isOptional) noteFailure(error, request.method, isLast);
        if (!isLast) await pause(Math.max(error.detail.waitMs ?? 0, backoffMs(attempts, 25, 5000, clock)));
        if (isLast || ending.signal.aborted) throw error;
      }
    }
  }

  function exclusively<Value>(key: string, work: () => Promise<Value>): Promise<Value> {
    const [queues, slot] = [remember(turns, clock, () => new Map<string, PQueue>()), `${url.href} ${key}`];
    return remember(queues, slot, () => new PQueue({ concurrency: 1 }).on('idle', () => queues.delete(slot))).add(work);
  }

  // A request keeps its slot while it waits, so that a struggling server gets less traffic.
  return { request: (request) => slots.add(() => persist(request)), exclusively, close };
}
