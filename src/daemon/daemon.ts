import { setMaxListeners } from 'node:events';
import { remember } from '../common/collections.ts';
import { chooseTargets } from '../engine/forecast.ts';
import type { Membership } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import type { Environment } from '../manifest/settings.ts';
import { QUARTER_MS } from '../project/stored.ts';
import { alarm } from './alarm.ts';
import { gatherCrew } from './crew.ts';
import { movedByDate } from './dates.ts';
import { openJournal } from './journal.ts';
import { notifierFor } from './notify.ts';
import { trackPrecedence } from './precedence.ts';
import { keepRevisions, type RevisionsOptions } from './revisions.ts';
import { rounds } from './rounds.ts';
import { logRevision, sourceNews } from './source-news.ts';
import type { DaemonEvent, DaemonView } from './view.ts';
import { BUSY_RETRY_MS, startWorker } from './worker.ts';

export interface DaemonOptions extends RevisionsOptions {
  /** Empty for all. */
  targets: string[];
  intervalMs: number;
  /** Give every target one pass, and end. It takes no share from the replicas. */
  once?: boolean;
  notifyUrl?: string;
  env: Environment;
  stop: AbortSignal;
}

export interface Daemon {
  view: DaemonView;
  /** Works until it is stopped, and then lets the writes under way finish. */
  run(): Promise<void>;
}

/** How long a start waits for the remote before it enforces what it has. */
const FIRST_FETCH_PATIENCE_MS = 3000;
const MOST_TRIES_WHEN_LOCKED = 30;

/** Ties the source, the targets' loops and the ledger together. */
export async function createDaemon(options: DaemonOptions): Promise<Daemon> {
  const { source, ledger, intervalMs, observeOnly, once, env, log, now, stop } = options;
  setMaxListeners(0, stop);
  const bell = alarm(stop);
  const listeners: ((event: DaemonEvent) => void)[] = [];
  const revisions = keepRevisions(options);
  const precedence = trackPrecedence(source, ledger, (run) => revisions.isRecalled(run.revision));
  const notifier = notifierFor(options.notifyUrl, env, log);
  const crew = gatherCrew((target) => startWorker(() => round(target), intervalMs, stop));
  let isServing = false;
  const membership: Membership | undefined = observeOnly || once ? undefined : await ledger.join(assign);
  const journal = openJournal({ ledger, log, notifier, observeOnly, replica: membership?.replica });
  const round = rounds({ ...options, revisions, precedence, journal, emit, onVerified: wakeFollowers });
  const tellOfSource = sourceNews(log, (lines) => {
    // Every replica sees the same bad commit, and the one with the first target speaks for them.
    if (ownTargets()[0] === allTargets()[0]) notifier.send(lines);
  });

  function emit(event: DaemonEvent): void {
    for (const listener of listeners) listener(event);
  }

  function allTargets(): Target[] {
    const targets = [...(revisions.current()?.config.targets.values() ?? [])];
    return targets.filter(({ name }) => options.targets.length === 0 || options.targets.includes(name));
  }

  function ownTargets(): Target[] {
    const targets = allTargets();
    const share = membership && new Set(membership.share(targets.map(({ name }) => name)));
    return targets.filter(({ name }) => share?.has(name) ?? true);
  }

  function wakeFollowers(leader: string): void {
    for (const { name, after } of allTargets()) if (after.includes(leader)) crew.wake(name);
  }

  function assign(): void {
    if (!isServing || stop.aborted) return;
    const targets = ownTargets().map(({ name }) => name);
    const { gained, lost } = crew.serve(targets);
    for (const target of lost) journal.handOver(target);
    if (ledger.shared && gained.length + lost.length > 0) log.info({ targets }, 'Serving');
  }

  async function refresh(): Promise<void> {
    const before = revisions.current();
    const isNew = await revisions.refresh();
    const revision = revisions.current();
    // A wrong --target ends a start. Later on, a target that is gone is merely not served.
    if (revision && !before) chooseTargets({ revision }, options.targets);
    if (revision && isNew) logRevision(log, revision);
    tellOfSource(view.source(), revision !== undefined);
    for (const { name } of allTargets()) {
      if (revision && (isNew || movedByDate(before, revision, name).size > 0)) crew.wake(name);
    }
    emit({ type: 'source' });
  }

  async function serve(): Promise<void> {
    await source.watch(bell.ring, FIRST_FETCH_PATIENCE_MS);
    while (!stop.aborted) {
      await refresh();
      isServing = true;
      assign();
      const untilNextQuarter = QUARTER_MS - (now() % QUARTER_MS);
      await bell.sleep(Math.min(intervalMs, untilNextQuarter + 1000));
    }
  }

  async function passOnce(): Promise<void> {
    await source.watch(() => {});
    await refresh();
    const targets = revisions.rejection() ? [] : allTargets();
    const turns = new Map<Target, Promise<void>>();
    const turnOf = (target: Target): Promise<void> =>
      remember(turns, target, async () => {
        await Promise.all(targets.filter(({ name }) => target.after.includes(name)).map(turnOf));
        for (let tries = 0; tries < MOST_TRIES_WHEN_LOCKED; tries++) {
          if (stop.aborted || (await round(target.name)).pass) return;
          await alarm(stop).sleep(BUSY_RETRY_MS);
        }
        log.error({ target: target.name }, 'Another Gatehouse holds the lock on this target');
      });
    await Promise.all(targets.map(turnOf));
  }

  async function run(): Promise<void> {
    await precedence.prime();
    await (once ? passOnce() : serve());
    // The other replicas need not wait for our last writes: the locks keep them off those targets.
    await Promise.all([membership?.leave(), crew.finished()]);
    await notifier.flush();
  }

  const view: DaemonView = {
    revision: revisions.current,
    source: () => ({
      description: source.description,
      notice: source.notice(),
      unreachable: source.fetch !== undefined && source.notice() !== undefined,
      rejection: revisions.rejection(),
    }),
    statuses: () => journal.all(allTargets()),
    ownStatuses: () => ownTargets().map(journal.own),
    history: (query) => ledger.history(query),
    fetchNow: () => source.fetch?.(),
    subscribe: (listener) => void listeners.push(listener),
    replica: membership?.replica,
    observeOnly,
    now,
  };
  return { view, run };
}
