import { parseDuration } from '../calendar/duration.ts';
import { codeOf, Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';
import { quote } from '../common/words.ts';
import { createDaemon, type DaemonOptions } from '../daemon/daemon.ts';
import type { Log } from '../daemon/log.ts';
import type { RunningServer } from '../daemon/routes/server.ts';
import { readSigners } from '../daemon/sources/signatures.ts';
import type { Source } from '../daemon/sources/source.ts';
import type { DaemonView } from '../daemon/view.ts';
import type { Ledger } from '../ledger/contract.ts';
import { type Environment, parseUrl } from '../manifest/settings.ts';
import type { CommonFlags } from './flags.ts';
import { EXIT, type Io } from './io.ts';
import { ledgerHazard } from './ledger-hazard.ts';
import type { System } from './system.ts';
import { configPlaceOf, directoryOf, nowOf, stateOf } from './workspace.ts';

export interface DaemonFlags extends CommonFlags {
  interval?: string;
  listen?: string;
  repo?: string;
  branch?: string;
  poll?: string;
  verifySignatures?: string;
  worktree?: boolean;
  observe?: boolean;
  once?: boolean;
}

export interface Hosting extends Pick<DaemonOptions, 'env' | 'log' | 'vet'> {
  /** Take any free port if the default one is busy. */
  anyPort?: boolean;
  /** Called before the first reconcile. With `--once` nothing is served. */
  onStart?(view: DaemonView, url: string | undefined): void;
}

interface Address {
  host: string;
  port: number;
}

/** Under the ten seconds after which Docker kills a container. */
const STOP_GRACE_MS = 8000;

function millisecondsOf(flag: string, text: string): number {
  try {
    const ms = parseDuration(text) * 1000;
    if (ms >= 10) return ms;
  } catch {
    // The refusal below names the flag.
  }
  throw new Refusal(`${flag} cannot be ${quote(text)}.`, 'Give it a duration of at least 10ms, such as 30s or 5m.');
}

function parseListen(text: string): Address {
  const [, bracketed, plain, port] = /^(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535)
    throw new Refusal(`--listen cannot be ${quote(text)}.`, 'Write it as 127.0.0.1:8080.');
  return { host: bracketed ?? (plain === '' ? '0.0.0.0' : (plain ?? '127.0.0.1')), port: Number(port) };
}

async function sourceOf(
  flags: DaemonFlags,
  state: string,
  ledger: Ledger,
  { clock, openSource }: System,
  stop: AbortSignal,
): Promise<Source> {
  const { repo, branch, worktree, verifySignatures: signersFile } = flags;
  if (repo === undefined && branch !== undefined)
    throw new Refusal('--branch goes with --repo.', 'A checkout is read at its HEAD.');
  if (worktree && repo !== undefined) throw new Refusal('--repo has no work tree.', 'Leave --worktree out.');
  if (worktree && signersFile !== undefined)
    throw new Refusal('Uncommitted edits have no signature to verify.', 'Leave --worktree out.');
  if (signersFile !== undefined) await readSigners(signersFile);
  if (repo === undefined) return openSource({ directory: directoryOf(flags), worktree, signersFile, clock, stop });
  const pollMs = millisecondsOf('--poll', flags.poll ?? '10s');
  // Replicas share a database, but each needs a clone of its own.
  const home = ledger.shared || flags.observe ? undefined : state;
  return openSource({ url: repo, branch, path: flags.dir, home, pollMs, signersFile, clock, stop });
}

function notifyUrlOf({ GATEHOUSE_NOTIFY_URL: url }: Environment): string | undefined {
  if (!url) return undefined;
  registerSecret(url);
  if (!URL.canParse(url))
    throw new Refusal('GATEHOUSE_NOTIFY_URL is not an HTTP address.', 'Set it to the address of an incoming webhook.');
  return parseUrl(url).href;
}

/** The exit code of `--once`. */
function verdictOf(view: DaemonView): number {
  const { rejection, unreachable } = view.source();
  const statuses = view.ownStatuses();
  const hasFailed = statuses.some(({ state }) => ['pending', 'failed', 'reverted'].includes(state));
  if (hasFailed || rejection || unreachable || view.blockers().length > 0 || !view.revision()) return EXIT.error;
  const isHeld = statuses.some(({ state }) => state !== 'converged' && state !== 'drifted');
  return isHeld ? EXIT.held : EXIT.done;
}

async function listen(
  view: DaemonView,
  { host, port }: Address,
  hosting: Hosting,
  { serve }: System,
): Promise<RunningServer> {
  const { env, log, anyPort } = hosting;
  try {
    return await serve(view, { host, port, env, log });
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) throw error;
    if (anyPort && code === 'EADDRINUSE') return serve(view, { host, port: 0, env, log });
    throw new Refusal(
      `The daemon cannot listen on ${host}:${port} (${code}).`,
      'Choose another address with --listen.',
    );
  }
}

/** Leaving is safe at any moment, because every write is in the ledger before it is sent. */
function leaveSoon(io: Io, log: Log, exitCode: number): void {
  io.exitAfter(STOP_GRACE_MS, () => {
    log.warn('Stopped without waiting any longer. The next run looks at what was under way');
    return exitCode;
  });
}

/** Runs the daemon until it is stopped, and returns the exit code. */
export async function startDaemon(flags: DaemonFlags, io: Io, hosting: Hosting): Promise<number> {
  const { env, log, vet, onStart } = hosting;
  const { once, target: targets, observe: observeOnly = false } = flags;
  const { system } = io;
  const { clock, transport } = system;
  const stopping = new AbortController();
  const stop = stopping.signal;
  io.onStop(() => {
    log.info('Stopping');
    stopping.abort();
    leaveSoon(io, log, once ? EXIT.error : EXIT.done);
  });
  const intervalMs = millisecondsOf('--interval', flags.interval ?? '60s');
  const address = parseListen(flags.listen ?? '127.0.0.1:8080');
  const fixedNow = flags.now === undefined ? undefined : nowOf(flags, io);
  const now = (): number => fixedNow ?? clock.now();
  const settings = {
    config: configPlaceOf(flags),
    notifyUrl: notifyUrlOf(env),
    targets,
    observeOnly,
    once,
    intervalMs,
  };
  const state = flags.repo === undefined ? stateOf(flags) : (flags.state ?? '.gatehouse');
  const ledger = await system.openLedger(state);
  const mayBeSwapped = flags.repo === undefined && !ledger.shared && !observeOnly;
  let source: Source | undefined;
  let server: RunningServer | undefined;
  try {
    source = await sourceOf(flags, state, ledger, system, stop);
    const { view, run } = await createDaemon({
      ...settings,
      source,
      ledger,
      ledgerHazard: mayBeSwapped ? ledgerHazard(state, directoryOf(flags)) : undefined,
      clock,
      transport,
      env,
      log,
      vet,
      now,
      stop,
    });
    server = once ? undefined : await listen(view, address, hosting, system);
    log.info(
      { url: server?.url, source: source.description, replica: view.replica, observe: flags.observe },
      'Started',
    );
    onStart?.(view, server?.url);
    await run();
    log.info('Stopped');
    return once ? verdictOf(view) : EXIT.done;
  } finally {
    stopping.abort();
    await Promise.all([server?.close(), source?.close()]);
    await ledger.close();
  }
}
