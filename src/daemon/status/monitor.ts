import { type Clock, isoTime } from '../../common/clock.ts';
import { remember } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import type { JsonObject } from '../../common/json.ts';
import type { Ledger } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revisions } from '../controller/revisions.ts';
import type { Log } from '../log.ts';
import type { Source } from '../sources/source.ts';
import type { SourceStatus } from '../view.ts';
import { alarmReporter } from './alarms.ts';
import { type Check, type Fault, openFaults } from './faults.ts';
import type { Notifier } from './notify.ts';
import { type StoredStatus, type StoredStatuses, watchPeers } from './peers.ts';
import { type Blocker, type Standing, standingOf } from './standing.ts';
import { pendingStatus, type TargetStatus } from './status.ts';
import { type TargetWatch, watchTarget } from './target-watch.ts';

/** Gathers all that stops enforcement, and so knows how each target stands now. */
export interface Monitor {
  /** For a reconcile of the target with the revision that has this id. */
  watch(target: string, revision: string): TargetWatch;
  /** Stores a reconcile's status, with what a reader needs to judge it. */
  save(status: TargetStatus): Promise<void>;
  noteSource(source: SourceStatus): void;
  noteShare(gained: string[], lost: string[]): void;
  /** The targets that this replica serves, and those that no replica is known to. */
  own(): Standing[];
  all(): Promise<Standing[]>;
  blockers(): Blocker[];
  /** It fails at once while the ledger is known to be away, so that the dashboard does not hang with it. */
  history: Ledger['history'];
  start(): void;
  /** At the end of a single pass, tells of whatever stood in its way. */
  conclude(): void;
}

export interface MonitorOptions {
  source: Source;
  revisions: Revisions;
  ledger: Ledger;
  clock: Clock;
  log: Log;
  notifier: Notifier;
  stop: AbortSignal;
  intervalMs: number;
  observeOnly: boolean;
  once?: boolean;
  replica?: string;
  /** Why the ledger will not last where it is. */
  ledgerHazard?(): string | undefined;
  allTargets(): Target[];
  ownTargets(): Target[];
  /** The status of this process's last reconcile. */
  lastOf(target: Target): TargetStatus;
}

/** A stored status lasts this much longer than the interval, and is renewed when half of that is gone. */
const GRACE_MS = 30_000;
/** Enough for a replica that has just started to store its statuses. */
const REPLICA_PATIENCE_SECONDS = 10;

function laterOf(stored: StoredStatus | undefined, ours: TargetStatus): StoredStatus {
  return stored && (stored.lastRunAt ?? '') >= (ours.lastRunAt ?? '') ? stored : ours;
}

export function openMonitor(options: MonitorOptions): Monitor {
  const { source, revisions, ledger, clock, stop, intervalMs, observeOnly, once, allTargets, ownTargets, lastOf } =
    options;
  const hasPeers = ledger.shared && !observeOnly && !once;
  const faults = openFaults({ clock, stop, once, onShow, onTick });
  const peers = watchPeers(ledger, faults, clock, stop);
  const report = alarmReporter(options.log, options.notifier, ledger.shared ? options.replica : undefined);
  const [fetching, accepting, lasting] = [faults.check('source'), faults.check('source'), faults.check('ledger')];
  const [watches, attendance] = [new Map<string, TargetWatch>(), new Map<string, Check>()];
  const watchOf = (name: string): TargetWatch => remember(watches, name, () => watchTarget(faults, name, clock));
  /** Statuses that events have overtaken. The next reconcile makes a new one, and so ends the doubt. */
  const doubted = new WeakSet<TargetStatus>();
  /** Targets that this replica has lost. Until another reports on one, it may be that nobody has it. */
  const givenUp = new Set<string>();

  function lastNamed(name: string | undefined): TargetStatus | undefined {
    const target = name === undefined ? undefined : revisions.current()?.config.targets.get(name);
    return target && lastOf(target);
  }

  function doubt(name: string | undefined): void {
    const last = lastNamed(name);
    if (last) doubted.add(last);
  }

  function onShow(cause: Blocker['cause'], target?: string): void {
    // A status that is not saved is still true, and would be doubted for a whole interval.
    if (cause !== 'ledger') doubt(target);
    peers.wake();
  }

  function answeredFor(): Target[] {
    const served = new Set(ownTargets());
    return allTargets().filter(
      (target) => served.has(target) || givenUp.has(target.name) || attendance.get(target.name)?.isShown(),
    );
  }

  /** A reconcile may outlive this replica's charge of its target, and what it finds is then another's to tell. */
  function ownFaults(): Fault[] {
    const shown = faults.shown();
    const names = new Set(shown.length > 0 ? answeredFor().map(({ name }) => name) : []);
    return shown.filter(({ target }) => target === undefined || names.has(target));
  }

  function onTick(): void {
    report(ownFaults(), ({ target, blocker: { cause } }) =>
      cause === 'source' ? !fetching.isShown() : cause === 'vendor' && lastNamed(target)?.state === 'failed',
    );
  }

  function blockersOf(name: string, among: Fault[]): Blocker[] {
    return among.filter(({ target = name }) => target === name).map(({ blocker }) => blocker);
  }

  /** The remote has not been fetched since the start, or has a commit that is yet to be dealt with. */
  function isSourceAhead(): boolean {
    const commit = revisions.current()?.snapshot.commit?.sha ?? '';
    return revisions.rejection() ? !accepting.isShown() : !once && source.confirmedAt?.(commit) === -Infinity;
  }

  function hasExpired(stored: StoredStatus | undefined, marginMs = 0): boolean {
    // A replica of an earlier release stores no expiry.
    const { lastRunAt = '', expiresAt } = stored ?? {};
    const end = expiresAt ? Date.parse(expiresAt) : Date.parse(lastRunAt) + intervalMs + GRACE_MS;
    return !(clock.now() + marginMs < end);
  }

  /** For a target that this replica serves: the later of the two statuses, and whether it can be believed. */
  function latestOf(target: Target, stored: StoredStatus | undefined): StoredStatus {
    const ours = lastOf(target);
    const latest = stored && (stored.lastRunAt ?? '') > (ours.lastRunAt ?? '') ? stored : ours;
    return { ...latest, blockers: [], isDoubted: doubted.has(ours) || ours.lastRunAt === undefined };
  }

  function standings(targets: Target[], stored: StoredStatuses): Standing[] {
    const [served, shown, revision] = [new Set(ownTargets()), ownFaults(), revisions.current()];
    return targets.map((target) => {
      const theirs = stored.get(target.name);
      const isUnheard = !served.has(target) && (givenUp.has(target.name) || hasExpired(theirs));
      const known: StoredStatus = served.has(target) ? latestOf(target, theirs) : laterOf(theirs, lastOf(target));
      const { blockers = [], isDoubted, expiresAt: _, ...status } = known;
      return standingOf(status, {
        blockers: [...blockersOf(target.name, shown), ...blockers],
        newest: revision?.id,
        isDoubted: isDoubted || isUnheard || isSourceAhead(),
        isOnlyRejected: accepting.isShown() && !fetching.isShown(),
        observeOnly,
      });
    });
  }

  /** If the ledger takes the status, it is not at fault. */
  function blockersToStore(name: string, among: Fault[]): Blocker[] {
    return blockersOf(name, among).filter(({ cause }) => cause !== 'ledger');
  }

  function save(status: StoredStatus): Promise<void> {
    const blockers = blockersToStore(status.name, ownFaults());
    const stored = { ...status, blockers, expiresAt: isoTime(clock.now() + intervalMs + GRACE_MS) };
    return watchOf(status.name).saving(ledger.saveStatus(status.name, stored as unknown as JsonObject));
  }

  function renew(target: Target, stored: StoredStatus | undefined, shown: Fault[]): void {
    const gist = ({ lastRunAt, isDoubted = false, blockers = [] }: StoredStatus): string =>
      [lastRunAt, isDoubted, ...blockers.map(({ cause }) => cause)].join();
    const latest = { ...latestOf(target, stored), blockers: blockersToStore(target.name, shown) };
    const isCurrent = gist(stored ?? pendingStatus(target)) === gist(latest) && !hasExpired(stored, GRACE_MS / 2);
    // A failure shows as a fault.
    if (!isCurrent) save(latest).catch(() => {});
  }

  function onPeersRead(): void {
    for (const name of givenUp) if (peers.last().get(name)?.replica !== options.replica) givenUp.delete(name);
    const [served, shown] = [new Set(ownTargets()), ownFaults()];
    for (const target of allTargets()) {
      const stored = peers.last().get(target.name);
      const check = remember(attendance, target.name, () => faults.check('replica', target.name));
      if (served.has(target) || !hasExpired(stored)) check.pass();
      else check.fail('No replica reports on this target.', REPLICA_PATIENCE_SECONDS);
      if (served.has(target)) renew(target, stored, shown);
    }
  }

  return {
    save,
    conclude: faults.conclude,
    own: () => standings(answeredFor(), peers.last()),
    blockers: () => ownFaults().map(({ blocker }) => blocker),
    async all() {
      const stored = hasPeers ? await peers.read() : peers.last();
      return standings(allTargets(), stored);
    },
    async history(query) {
      const outage = peers.outage();
      if (outage !== undefined) throw new Refusal(outage);
      return ledger.history(query);
    },
    start() {
      if (hasPeers) void peers.follow(onPeersRead);
    },
    watch(target, revision) {
      // The source may go back to the revision of the last status while this one is being written.
      if (lastNamed(target)?.offeredRevision !== revision) doubt(target);
      return watchOf(target);
    },
    noteSource({ unreachable, notice, rejection }) {
      const found: [Check, string | undefined][] = [
        [fetching, unreachable ? notice : undefined],
        [accepting, rejection && 'The newest revision is refused, so an earlier one is enforced.'],
        [lasting, options.ledgerHazard?.()],
      ];
      for (const [check, reason] of found) reason === undefined ? check.pass() : check.fail(reason);
    },
    noteShare(gained, lost) {
      for (const name of [...gained, ...lost]) {
        faults.forget(name);
        doubt(name);
      }
      for (const name of gained) givenUp.delete(name);
      for (const name of hasPeers ? lost : []) givenUp.add(name);
      if (gained.length + lost.length > 0) peers.wake();
    },
  };
}
