import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseDuration } from '../calendar/duration.ts';
import { codeOf, Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';
import { quote } from '../common/words.ts';
import { createDaemon } from '../daemon/daemon.ts';
import type { Log } from '../daemon/log.ts';
import { serve } from '../daemon/routes/server.ts';
import { checkoutSource } from '../daemon/sources/checkout.ts';
import { remoteSource } from '../daemon/sources/remote.ts';
import { readSigners } from '../daemon/sources/signatures.ts';
import type { Source } from '../daemon/sources/source.ts';
import type { DaemonView } from '../daemon/view.ts';
import { chooseTargets } from '../engine/forecast.ts';
import { openLedger } from '../ledger/open.ts';
import { type Environment, parseUrl } from '../manifest/settings.ts';
import type { CommonFlags } from './commands.ts';
import { EXIT, type Io } from './io.ts';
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

export interface Hosting {
  env: Environment;
  log: Log;
  /** Take any free port if the default one is busy. */
  anyPort?: boolean;
  /** Called before the first pass. With `--once` nothing is served. */
  onStart?(view: DaemonView, url: string | undefined): void;
}

function millisecondsOf(flag: string, text: string): number {
  const ms = parseDuration(text) * 1000;
  if (ms < 10) throw new Refusal(`${flag} cannot be ${quote(text)}.`, 'Give it at least 10ms.');
  return ms;
}

function parseListen(text: string): { host: string; port: number } {
  const [, bracketed, plain, port] = /^(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535)
    throw new Refusal(`--listen cannot be ${quote(text)}.`, 'Write it as 127.0.0.1:8080.');
  return { host: bracketed ?? (plain === '' ? '0.0.0.0' : (plain ?? '127.0.0.1')), port: Number(port) };
}

async function sourceOf(flags: DaemonFlags, state: string, stop: AbortSignal): Promise<Source> {
  const { repo, branch, worktree, verifySignatures: signersFile } = flags;
  if (signersFile !== undefined) await readSigners(signersFile);
  if (repo === undefined && branch !== undefined)
    throw new Refusal('--branch goes with --repo.', 'A checkout is read at its HEAD.');
  if (repo === undefined) return checkoutSource({ directory: directoryOf(flags), worktree, signersFile });
  if (worktree) throw new Refusal('--repo has no work tree.', 'Leave --worktree out.');
  const pollMs = millisecondsOf('--poll', flags.poll ?? '10s');
  // Replicas share a database, but each needs a clone of its own.
  const home =
    /^postgres(ql)?:/.test(state) || flags.observe ? await mkdtemp(join(tmpdir(), 'gatehouse-clone-')) : state;
  return remoteSource({
    url: repo,
    branch,
    path: flags.dir,
    home,
    isTemporary: home !== state,
    pollMs,
    signersFile,
    stop,
  });
}

function notifyUrlOf({ GATEHOUSE_NOTIFY_URL: url }: Environment): string | undefined {
  if (!url) return undefined;
  registerSecret(url);
  if (!URL.canParse(url))
    throw new Refusal('GATEHOUSE_NOTIFY_URL is not an HTTP address.', 'Set it to the address of an incoming webhook.');
  return parseUrl(url).href;
}

/** The exit code, once every target has had a pass that nothing else will follow up. */
function verdictOf(view: DaemonView): number | undefined {
  if (view.source().rejection) return EXIT.error;
  const statuses = view.ownStatuses();
  const isBehind = ({ state, after, lastRunAt = '' }: (typeof statuses)[number]): boolean =>
    state === 'pending' ||
    (state === 'waiting' &&
      statuses.some((other) => after.includes(other.name) && (other.lastRunAt ?? '') >= lastRunAt));
  if (!view.revision() || statuses.some(isBehind)) return undefined;
  if (statuses.some(({ state }) => state === 'failed' || state === 'reverted')) return EXIT.error;
  return statuses.some(({ state, outstanding }) => state !== 'drifted' && outstanding.length > 0)
    ? EXIT.held
    : EXIT.done;
}

/** Runs the daemon until it is stopped, and returns the exit code. */
export async function startDaemon(
  flags: DaemonFlags,
  io: Io,
  { env, log, anyPort, onStart }: Hosting,
): Promise<number> {
  const stopping = new AbortController();
  io.onStop(() => stopping.abort());
  const [intervalMs, address] = [
    millisecondsOf('--interval', flags.interval ?? '60s'),
    parseListen(flags.listen ?? '127.0.0.1:8080'),
  ];
  const fixedNow = flags.now === undefined ? undefined : nowOf(flags);
  const state = flags.repo === undefined ? stateOf(flags) : (flags.state ?? '.gatehouse');
  const [source, notifyUrl] = [await sourceOf(flags, state, stopping.signal), notifyUrlOf(env)];
  const ledger = await openLedger(state);
  try {
    const settings = {
      config: configPlaceOf(flags),
      targets: flags.target,
      observeOnly: flags.observe === true,
      now: () => fixedNow ?? Date.now(),
    };
    const { view, run } = await createDaemon({
      ...settings,
      source,
      ledger,
      intervalMs,
      notifyUrl,
      env,
      log,
      stop: stopping.signal,
    });
    const listen = (port: number) => serve(view, { ...address, port, env, log });
    const server = flags.once
      ? undefined
      : await listen(address.port).catch((error: unknown) => {
          if (anyPort && codeOf(error) === 'EADDRINUSE') return listen(0);
          throw codeOf(error)
            ? new Refusal(
                `The daemon cannot listen on ${address.host}:${address.port} (${codeOf(error)}).`,
                'Choose another address with --listen.',
              )
            : error;
        });
    let [exitCode, isChecked]: [number, boolean] = [EXIT.done, false];
    view.subscribe(({ type }) => {
      const revision = view.revision();
      if (type === 'source' && revision && !isChecked) isChecked = Boolean(chooseTargets({ revision }, flags.target));
      const verdict = flags.once && type !== 'request' && !stopping.signal.aborted ? verdictOf(view) : undefined;
      if (verdict === undefined) return;
      exitCode = verdict;
      stopping.abort();
    });
    log.info(
      { url: server?.url, source: source.description, replica: view.replica, observe: flags.observe },
      'Started',
    );
    onStart?.(view, server?.url);
    await run().finally(() => server?.close());
    log.info('Stopped');
    return exitCode;
  } finally {
    stopping.abort();
    await source.close();
    await ledger.close();
  }
}
