import { messageOf } from '../../common/errors.ts';
import { type Goal, goalOf } from '../../engine/goal.ts';
import { readPredecessors } from '../../engine/read/gates.ts';
import { newestTaken } from '../../engine/rollout/state.ts';
import type { Services } from '../../engine/services.ts';
import type { Target } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Revision } from '../../project/revision.ts';
import type { Log } from '../log.ts';
import type { StatusBoard } from '../status/board.ts';
import type { Monitor } from '../status/monitor.ts';
import type { TargetResult } from '../status/status.ts';
import type { DaemonEvent } from '../view.ts';
import type { Precedence } from './precedence.ts';
import type { Revisions } from './revisions.ts';
import { movedByDate } from './scope.ts';
import { observeTarget, reconcileTarget } from './target.ts';
import type { Requeue } from './workers.ts';

export interface ReconcilerOptions {
  services: Services;
  revisions: Revisions;
  precedence: Precedence;
  board: StatusBoard;
  monitor: Monitor;
  observeOnly: boolean;
  log: Log;
  /** The calendar's time. */
  now(): number;
  emit(event: DaemonEvent): void;
  /** The target has passed its probes on another revision, so those after it may go on. */
  onVerified(target: string): void;
}

/** Returns the function that reconciles a target with the newest revision, and tells of it. That never rejects. */
export function reconciler(options: ReconcilerOptions): (target: string) => Promise<Requeue> {
  const { services, revisions, precedence, board, monitor, observeOnly } = options;
  const { ledger, stop } = services;
  /** By target: the revision as it was compiled when the target last converged. */
  const converged = new Map<string, Revision>();

  function gateWatch(goal: Goal, target: Target, { gate, record }: TargetResult): Requeue['hasOpened'] {
    if (gate?.cause === 'older' && record)
      return async () => (await precedence.recency(goal, target.name, record.rollout)) === 'newer';
    if (gate?.cause !== 'target' || !ledger.shared) return undefined;
    return async () => (await readPredecessors(services, goal, target)).every(({ verifiedAt }) => verifiedAt);
  }

  async function reconcileNewest(watched: Services, goal: Goal, target: Target): Promise<TargetResult | undefined> {
    const recency: Goal['recency'] = (...asked) => precedence.recency(goal, ...asked);
    const result = await reconcileTarget(watched, { ...goal, recency }, target, converged.get(target.name));
    const mark = result?.record && newestTaken(result.record.rollout);
    if (mark && (result.reverted || mark.id === goal.revision.id)) precedence.noteOwn(goal, target.name, mark);
    const dated = movedByDate(converged.get(target.name), goal.revision, target.name);
    return result && { ...result, drift: result.drift.filter((change) => !dated.has(identityOf(change))) };
  }

  async function reconcileOnce(revision: Revision, target: Target): Promise<Requeue> {
    const { name } = target;
    const goal = goalOf({ ...revision, now: options.now() }, { history: revisions.history() });
    const { verifiedAt } = board.own(target);
    const result = await monitor
      .watch(name, revision.id)
      .during(services, (watched) => (observeOnly ? observeTarget : reconcileNewest)(watched, goal, target));
    // A read that was cut short by stopping says nothing about the vendor.
    if (!result || (stop?.aborted && result.report.changes.length === 0)) return {};
    const status = await board.post(result, target, revision);
    if (status.state === 'converged') converged.set(name, revision);
    for (const [each, { id }] of converged) if (id !== revisions.current()?.id) converged.delete(each);
    if (status.verifiedAt !== verifiedAt) options.onVerified(name);
    options.emit({ type: 'reconciled', target: name, result, status });
    return { result, hasOpened: gateWatch(goal, target, result) };
  }

  return async (name) => {
    const revision = revisions.current();
    const target = revision?.config.targets.get(name);
    try {
      return revision && target ? await reconcileOnce(revision, target) : {};
    } catch (error) {
      options.log.error({ target: name, reason: messageOf(error) }, 'The reconcile broke off');
      return {};
    }
  };
}
