import { setMaxListeners } from 'node:events';
import { messageOf } from '../common/errors.ts';
import type { Run } from '../engine/run.ts';
import type { Ledger, Membership } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import type { Environment } from '../manifest/settings.ts';
import { problemInWords } from '../report/wording.ts';
import type { ConfigPlace } from '../source/config-file.ts';
import { alarm } from './alarm.ts';
import { openJournal } from './journal.ts';
import type { Log } from './log.ts';
import { notifierFor } from './notify.ts';
import { observe, reconcile } from './pass.ts';
import { keepRevisions } from './revisions.ts';
import type { Source } from './sources/source.ts';
import type { Pass } from './status.ts';
import type { DaemonEvent, DaemonView } from './view.ts';
import { startWorker, type Worker } from './worker.ts';

export interface DaemonOptions {
  source: Source;
  ledger: Ledger;
  config?: ConfigPlace;
  /** Empty for all. */
  targets: string[];
  intervalMs: number;
  observeOnly: boolean;
  notifyUrl?: string;
  env: Environment;
  log: Log;
  now(): number;
  stop: AbortSignal;
}

export interface Daemon {
  view: DaemonView;
  /** Works until it is stopped, and then lets the writes under way finish. */
  run(): Promise<void>;
}

/** Ties the source, the targets' loops and the ledger together. */
export async function createDaemon(options: DaemonOptions): Promise<Daemon> {
  const { source, ledger, intervalMs, observeOnly, env, log, now, stop } = options;
  setMaxListeners(0, stop);
  const bell = alarm(stop);
  const workers = new Map<string, Worker>();
  const listeners: ((event: DaemonEvent) => void)[] = [];
  const emit = (event: DaemonEvent): void => listeners.forEach((listener) => void listener(event));
  const revisions = keepRevisions(options);
  const notifier = notifierFor(options.notifyUrl, env, log);
  const membership: Membership | undefined = observeOnly ? undefined : await ledger.join(bell.ring);
  const journal = openJournal({ ledger, log, notifier, replica: membership?.replica });

  const allTargets = (): Target[] =>
    [...(revisions.current()?.config.targets.values() ?? [])].filter(
      ({ name }) => options.targets.length === 0 || options.targets.includes(name),
    );
  function ownTargets(): Target[] {
    const targets = allTargets();
    const share = membership?.share(targets.map(({ name }) => name));
    return targets.filter(({ name }) => share?.includes(name) ?? true);
  }

  function workFor(name: string): { run: Run; target: Target } | undefined {
    const [revision, target] = [revisions.current(), ownTargets().find((each) => each.name === name)];
    if (!revision || !target) return void workers.delete(name);
    const { fetch } = source;
    const run: Run = {
      revision: { ...revision, now: now() },
      repository: revisions.repository(),
      isNewest:
        fetch &&
        (async () => revision.snapshot.commit !== undefined && (await fetch()) === revision.snapshot.commit.sha),
      onRequest: (each, sample) => emit({ type: 'request', target: each, sample }),
      consent: {},
      unattended: true,
      ledger,
      env,
      stop,
    };
    return { run, target };
  }

  async function pass(run: Run, target: Target): Promise<Pass | undefined> {
    const [started, verifiedAt] = [performance.now(), journal.own(target).verifiedAt];
    const outcome = await (observeOnly ? observe(run, target) : reconcile(run, target));
    // A read that was cut short by stopping says nothing about the vendor.
    if (!outcome || (stop.aborted && outcome.report.changes.length === 0)) return outcome;
    const status = await journal.record(outcome, target, run.revision);
    emit({ type: 'pass', target: target.name, pass: outcome, status, seconds: (performance.now() - started) / 1000 });
    if (status.verifiedAt !== verifiedAt)
      for (const { name, after } of allTargets()) if (after.includes(target.name)) workers.get(name)?.wake();
    return outcome;
  }

  let told = { rejection: '', notice: '' };
  function tellOfSource(isNew: boolean): void {
    const [revision, rejection, notice = ''] = [revisions.current(), revisions.rejection(), source.notice()];
    if (isNew && revision) {
      log.info(
        { commit: revision.snapshot.commit?.sha, revision: revision.id, manifests: revision.catalog.manifests.size },
        'Revision loaded',
      );
      for (const warning of revision.warnings.slice(0, 50)) log.warn({ warning: problemInWords(warning) }, 'Warning');
    }
    if (rejection && JSON.stringify(rejection) !== told.rejection) {
      log.error(
        rejection,
        revision ? 'The newest revision is not valid; the last good one stays in force' : 'There is no valid revision',
      );
      // Every replica sees the same bad commit, and the one with the first target speaks for them.
      if (ownTargets()[0] === allTargets()[0])
        notifier.send([
          `Gatehouse refused ${rejection.commit?.slice(0, 7) ?? 'the newest revision'}.`,
          ...rejection.errors,
        ]);
    }
    if (notice !== told.notice && notice !== '') log.warn({ notice }, 'Source');
    told = { rejection: JSON.stringify(rejection), notice };
  }

  async function run(): Promise<void> {
    await source.watch(bell.ring);
    for (; !stop.aborted; await bell.sleep(intervalMs)) {
      const isNew = await revisions
        .refresh()
        .catch((error: unknown) => void log.error({ reason: messageOf(error) }, 'No revision could be loaded'));
      tellOfSource(isNew === true);
      if (isNew) for (const worker of workers.values()) worker.wake();
      for (const { name } of ownTargets().filter((each) => !workers.has(each.name))) {
        workers.set(name, startWorker({ next: () => workFor(name), pass, intervalMs, stop }));
      }
      emit({ type: 'source' });
    }
    await Promise.all([...workers.values()].map(({ finished }) => finished));
    await Promise.all([membership?.leave(), notifier.flush()]);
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
    fetchNow: () => void source.fetch?.(),
    subscribe: (listener) => void listeners.push(listener),
    replica: membership?.replica,
    observeOnly,
    now,
  };
  return { view, run };
}
