import { setMaxListeners } from 'node:events';
import { remember } from '../common/collections.ts';
import type { Services } from '../engine/services.ts';
import type { Network } from '../http/transport.ts';
import type { Membership } from '../ledger/contract.ts';
import { chooseTargets, type Target } from '../manifest/config.ts';
import { QUARTER_MS } from '../project/stored.ts';
import { accessCache } from './access-cache.ts';
import { trackPrecedence } from './controller/precedence.ts';
import { reconciler } from './controller/reconciler.ts';
import { keepRevisions, type RevisionsOptions } from './controller/revisions.ts';
import { movedByDate } from './controller/scope.ts';
import { BUSY_RETRY_MS, startWorkers } from './controller/workers.ts';
import { openStatusBoard } from './status/board.ts';
import { logRevision, sourceReporter } from './status/log-entries.ts';
import { type Monitor, type MonitorOptions, openMonitor } from './status/monitor.ts';
import { notifierFor } from './status/notify.ts';
import { openTimer } from './timer.ts';
import type { DaemonEvent, DaemonView } from './view.ts';

export interface DaemonOptions extends RevisionsOptions, Network, Pick<MonitorOptions, 'ledgerHazard'> {
  /** Empty for all. */
  targets: string[];
  intervalMs: number;
  /** Reconcile every target once, and end. It takes no share from the replicas. */
  once?: boolean;
  notifyUrl?: string;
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
  const { source, ledger, clock, transport, intervalMs, observeOnly, once, env, log, now, stop } = options;
  setMaxListeners(0, stop);
  const timer = openTimer(clock, stop);
  const listeners: ((event: DaemonEvent) => void)[] = [];
  const onRequest: Services['onRequest'] = (target, sample) => emit({ type: 'request', target, sample });
  const services = { ledger, clock, transport, env, stop, onRequest };
  const revisions = keepRevisions(options);
  const access = accessCache(services, now);
  const precedence = trackPrecedence(source, ledger, clock, revisions);
  const notifier = notifierFor(options.notifyUrl, options, log);
  const workers = startWorkers((target) => reconcile(target), options);
  let isServing = false;
  const membership: Membership | undefined = observeOnly || once ? undefined : await ledger.join(assign);
  const telling = { ...options, notifier, replica: membership?.replica };
  const board = openStatusBoard({ ...telling, save: (status) => monitor.save(status) });
  const monitor: Monitor = openMonitor({ ...telling, revisions, allTargets, ownTargets, lastOf: board.own });
  const parts = { services, revisions, precedence, board, monitor };
  const reconcile = reconciler({ ...options, ...parts, emit, onVerified: wakeFollowers });
  const reportSource = sourceReporter(log, (lines) => {
    // Every replica sees the same bad commit, and the one with the first target speaks for them.
    if (ownTargets()[0] === allTargets()[0]) notifier.send(lines);
  });

  function emit(event: DaemonEvent): void {
    if (event.type === 'reconciled' && event.status.counts.applied + event.status.counts.failed > 0)
      access.forget(event.target);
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
    for (const { name, after } of allTargets()) if (after.includes(leader)) workers.wake(name);
  }

  function assign(): void {
    if (!isServing || stop.aborted) return;
    const targets = ownTargets().map(({ name }) => name);
    const { gained, lost } = workers.serve(targets);
    for (const target of lost) board.handOver(target);
    monitor.noteShare(gained, lost);
    if (ledger.shared && gained.length + lost.length > 0) log.info({ targets }, 'Serving');
  }

  async function refresh(): Promise<void> {
    const before = revisions.current();
    const isNew = await revisions.refresh();
    const revision = revisions.current();
    // A wrong --target ends a start. Later on, a target that is gone is merely not served.
    if (revision && !before) chooseTargets(revision.config, options.targets);
    if (revision && isNew) logRevision(log, revision);
    reportSource(view.source(), revision !== undefined);
    monitor.noteSource(view.source());
    for (const { name } of allTargets()) {
      if (revision && (isNew || movedByDate(before, revision, name).size > 0)) workers.wake(name);
    }
    emit({ type: 'source' });
  }

  async function serve(): Promise<void> {
    monitor.start();
    await source.watch(timer.wake, FIRST_FETCH_PATIENCE_MS);
    while (!stop.aborted) {
      await refresh();
      isServing = true;
      assign();
      const untilNextQuarter = QUARTER_MS - (now() % QUARTER_MS);
      await timer.sleep(Math.min(intervalMs, untilNextQuarter + 1000));
    }
  }

  async function reconcileOnce(): Promise<void> {
    await source.watch(() => {});
    await refresh();
    const targets = revisions.rejection() ? [] : allTargets();
    const started = new Map<Target, Promise<void>>();
    const start = (target: Target): Promise<void> =>
      remember(started, target, async () => {
        await Promise.all(targets.filter(({ name }) => target.after.includes(name)).map(start));
        for (let tries = 0; tries < MOST_TRIES_WHEN_LOCKED; tries++) {
          if (stop.aborted || (await reconcile(target.name)).result) return;
          await clock.sleep(BUSY_RETRY_MS, stop);
        }
        log.error({ target: target.name }, 'Another Gatehouse holds the lock on this target');
      });
    await Promise.all(targets.map(start));
    if (!stop.aborted) monitor.conclude();
  }

  async function run(): Promise<void> {
    await precedence.prime();
    await (once ? reconcileOnce() : serve());
    // The other replicas need not wait for our last writes: the locks keep them off those targets.
    await Promise.all([membership?.leave(), workers.finished()]);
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
    blockers: monitor.blockers,
    statuses: monitor.all,
    ownStatuses: monitor.own,
    history: monitor.history,
    access: async (target, withPeople) => {
      const revision = revisions.current();
      return revision && access.read(revision, target, withPeople);
    },
    fetchNow: () => source.fetch?.(),
    subscribe: (listener) => void listeners.push(listener),
    replica: membership?.replica,
    observeOnly,
    clock,
    now,
  };
  return { view, run };
}
