import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../common/errors.ts';
import type { Json } from '../../common/json.ts';
import { Rejection, type Reply, type RequestHead, requestOf, type SandboxRequest, type Vendor } from './exchange.ts';
import { type Fault, type FaultKind, type Faults, faultSource, type Outcome } from './faults.ts';
import { type Listener, type ListenOptions, listen, unbound } from './listener.ts';

export interface ServerOptions extends ListenOptions {
  token?: string;
  latencyMs?: number;
  faults?: Faults;
  /** False opens no socket: requests then come only through `answer`. */
  listen?: boolean;
  /** How many requests the log keeps; 0 turns it off. */
  logLimit?: number;
}

export interface SimulatorOptions<Switches> extends ServerOptions {
  switches?: Partial<Switches>;
  /** Leaves out the sample data, except what a fresh installation has. */
  empty?: boolean;
}

export interface LoggedRequest {
  method: string;
  /** As sent: still percent-encoded, and without the query. */
  path: string;
  query: string;
  body: Json | undefined;
  isWrite: boolean;
  /** Unset while the request is open, and when its connection was dropped. */
  status?: number;
  fault?: FaultKind;
}

export type Interception =
  { phase: 'before'; request: LoggedRequest } | { phase: 'after'; request: LoggedRequest; reply: Reply };

/** Returns nothing to let the request go on. An outcome in the `before` phase also keeps it from taking effect. */
// biome-ignore lint/suspicious/noConfusingVoidType: a hook that only watches has no return statement
export type Intercept = (interception: Interception) => Outcome | void | Promise<Outcome | void>;

export interface Server extends Listener {
  token: string;
  latencyMs: number;
  faults: Faults | undefined;
  intercept: Intercept | undefined;
  readonly requests: LoggedRequest[];
  /** Counted since the last `clearLog`, however short the log is. */
  readonly totals: { requests: number; writes: number; mostAtOnce: number };
  /** Takes a request as the socket would. `url` is the path with its query. */
  answer(request: RequestHead, text: string): Promise<Outcome>;
  writes(): LoggedRequest[];
  clearLog(): void;
}

const DEFAULT_LOG_LIMIT = 5000;

export async function serve(vendor: Vendor, defaultToken: string, options: ServerOptions): Promise<Server> {
  const { logLimit = DEFAULT_LOG_LIMIT } = options;
  const drawFault = faultSource(vendor);
  const requests: LoggedRequest[] = [];
  const totals = { requests: 0, writes: 0, mostAtOnce: 0 };
  let open = 0;

  function record(request: SandboxRequest, fault: Fault | undefined): LoggedRequest {
    const { method, path, query, body } = request;
    const entry = { method, path, query: String(query), body, isWrite: vendor.isWrite(request), fault: fault?.kind };
    if (requests.push(entry) > logLimit) requests.shift();
    totals.requests += 1;
    totals.writes += entry.isWrite ? 1 : 0;
    totals.mostAtOnce = Math.max(totals.mostAtOnce, open);
    return entry;
  }

  async function outcomeOf(request: SandboxRequest, entry: LoggedRequest, fault: Fault | undefined): Promise<Outcome> {
    if (server.latencyMs > 0) await sleep(server.latencyMs);
    const instead = (await server.intercept?.({ phase: 'before', request: entry })) || fault?.instead;
    if (instead) return instead;
    const reply = handle(vendor, request, server.token);
    const replacement = await server.intercept?.({ phase: 'after', request: entry, reply });
    return replacement || fault?.spoil?.(reply) || reply;
  }

  async function answer(head: RequestHead, text: string): Promise<Outcome> {
    const request = requestOf(head, text);
    open += 1;
    const fault = drawFault(server.faults);
    const entry = record(request, fault);
    const outcome = await outcomeOf(request, entry, fault).catch(
      (error: unknown): Reply => ({ status: 500, body: vendor.errorBody(500, `Sandbox error: ${messageOf(error)}`) }),
    );
    open -= 1;
    if (outcome !== 'drop') entry.status = outcome.status;
    return outcome;
  }

  const server: Server = {
    ...(options.listen === false ? unbound(options) : await listen(options, answer)),
    answer,
    token: options.token ?? defaultToken,
    latencyMs: options.latencyMs ?? 0,
    faults: options.faults && { ...options.faults },
    intercept: undefined,
    requests,
    totals,
    writes: () => requests.filter(({ isWrite }) => isWrite),
    clearLog: () => {
      requests.length = 0;
      Object.assign(totals, { requests: 0, writes: 0, mostAtOnce: 0 });
    },
  };
  return server;
}

function handle(vendor: Vendor, request: SandboxRequest, token: string): Reply {
  try {
    return vendor.handle(request, token);
  } catch (error) {
    if (error instanceof Rejection) return error.reply;
    throw error;
  }
}
