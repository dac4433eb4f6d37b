import { messageOf } from '../common/errors.ts';
import { isNextInLine } from '../engine/gates.ts';
import type { Run } from '../engine/run.ts';
import type { Target } from '../manifest/config.ts';
import { identityOf } from '../manifest/manifests.ts';
import type { Revision } from '../project/revision.ts';
import { movedByDate } from './dates.ts';
import type { Journal } from './journal.ts';
import type { Log } from './log.ts';
import { observe, reconcile } from './pass.ts';
import type { Precedence } from './precedence.ts';
import type { Revisions } from './revisions.ts';
import type { Pass } from './status.ts';
import type { DaemonEvent } from './view.ts';
import type { Round } from './worker.ts';

export interface RoundOptions extends Pick<Run, 'ledger' | 'env'> {
  revisions: Revisions;
  precedence: Precedence;
  journal: Journal;
  observeOnly: boolean;
  log: Log;
  stop: AbortSignal;
  now(): number;
  emit(event: DaemonEvent): void;
  /** The target has passed its probes on another revision, so those after it may go on. */
  onVerified(target: string): void;
}

/** Returns the function that gives a target one pass with the newest revision, and tells of it. It never rejects. */
export function rounds(options: RoundOptions): (target: string) => Promise<Round> {
  const { revisions, precedence, journal, ledger, env, log, stop, emit } = options;
  /** By target: the revision as it was compiled when the target last converged. */
  const settled = new Map<string, Revision>();

  function runOf(revision: Revision): Run {
    return {
      revision: { ...revision, now: options.now() },
      repository: revisions.repository(),
      onRequest: (target, sample) => emit({ type: 'request', target, sample }),
      consent: {},
      unattended: true,
      ledger,
      env,
      stop,
    };
  }

  function lookFor(run: Run, target: Target, { gate, record }: Pass): Round['hasOpened'] {
    const mark = record?.rollout.current;
    if (gate?.cause === 'older' && mark) return () => precedence.supersedes(run, target.name, mark);
    return gate?.cause === 'target' && ledger.shared ? () => isNextInLine(run, target) : undefined;
  }

  async function play(revision: Revision, target: Target): Promise<Round> {
    const { name } = target;
    const [run, started, { verifiedAt }] = [runOf(revision), performance.now(), journal.own(target)];
    const outcome = await (options.observeOnly
      ? observe(run, target)
      : reconcile(run, target, precedence, settled.get(name)));
    // A read that was cut short by stopping says nothing about the vendor.
    if (!outcome || (stop.aborted && outcome.report.changes.length === 0)) return {};
    const dated = options.observeOnly ? undefined : movedByDate(settled.get(name), revision, name);
    const pass = { ...outcome, drift: outcome.drift.filter((change) => !dated?.has(identityOf(change))) };
    const status = await journal.record(pass, target, revision);
    if (status.state === 'converged') settled.set(name, revision);
    for (const [each, { id }] of settled) if (id !== revisions.current()?.id) settled.delete(each);
    if (status.verifiedAt !== verifiedAt) options.onVerified(name);
    emit({ type: 'pass', target: name, pass, status, seconds: (performance.now() - started) / 1000 });
    return { pass, hasOpened: lookFor(run, target, pass) };
  }

  return async (name) => {
    const revision = revisions.current();
    const target = revision?.config.targets.get(name);
    try {
      return revision && target ? await play(revision, target) : {};
    } catch (error) {
      log.error({ target: name, reason: messageOf(error) }, 'The pass broke off');
      return {};
    }
  };
}
