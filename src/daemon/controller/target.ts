import type { Goal } from '../../engine/goal.ts';
import { preview } from '../../engine/preview.ts';
import { heal, type Reconciled, reconcile } from '../../engine/reconcile.ts';
import { type Change, emptyReport, failureReport, mergeReports, type Report } from '../../engine/report.ts';
import { mustPassGates } from '../../engine/rollout/gates.ts';
import { pausesAt } from '../../engine/rollout/pauses.ts';
import { verifiedAtFor } from '../../engine/rollout/state.ts';
import { type Locked, type Services, tryLock } from '../../engine/services.ts';
import { hasten, withHastened } from '../../engine/urgent.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revision } from '../../project/revision.ts';
import type { TargetResult } from '../status/status.ts';
import { scopeOfEdits } from './scope.ts';

// What the daemon does with one target: urgent changes, then the edited objects, then all, and healing if the revision is not taken.

function isObjectChange({ action, reverts }: Change): boolean {
  return action !== 'deploy' && action !== 'adopt' && !reverts;
}

/** Returns what it got done. Whatever did not succeed is planned, tried and reported again by the reconcile of all. */
async function reconcileEdits(services: Services, locked: Locked, goal: Goal, converged?: Revision): Promise<Report> {
  const scope = converged ? scopeOfEdits(converged, goal.revision, locked) : 'all';
  const early =
    scope === 'all' ? undefined : await reconcile(services, locked, { ...goal, scope }).catch(() => undefined);
  const changes = early?.report.changes.filter(({ result }) => result === 'done') ?? [];
  const accessSummary = early?.report.accessSummary.filter(({ name }) => changes.some((each) => each.name === name));
  const impact = early?.report.impact.filter(({ through }) => changes.some(({ name }) => through.includes(name)));
  return emptyReport({ changes, accessSummary: accessSummary ?? [], impact: impact ?? [] });
}

async function reconcileAll(services: Services, locked: Locked, goal: Goal): Promise<Reconciled> {
  try {
    const result = await reconcile(services, locked, goal);
    return result.gate && !result.healed ? heal(services, locked, goal, result) : result;
  } catch (error) {
    const report = failureReport(locked.target.name, error);
    // A revision that names a door or an API that is not there is a bad commit for this target, so its own is enforced.
    const isAtFault =
      mustPassGates(locked.lease.record.rollout, goal) && report.errors.some(({ position }) => position);
    return isAtFault ? heal(services, locked, goal, { report }) : { report };
  }
}

/** Undefined while another writer has the target. `converged` is the revision on which it last converged. */
export async function reconcileTarget(
  services: Services,
  goal: Goal,
  target: Target,
  converged?: Revision,
): Promise<TargetResult | undefined> {
  let locked: Locked | undefined;
  try {
    locked = await tryLock(services, target, goal);
    if (!locked) return undefined;
    const { record } = locked.lease;
    // The lease keeps `record` up to date with each commit.
    const rolloutBefore = record.rollout;
    const hastened = await hasten(services, locked, goal);
    const edits = await reconcileEdits(services, locked, goal, converged);
    const result = await reconcileAll(services, locked, goal);
    const wasVerified = verifiedAtFor(rolloutBefore, record.rollout.current?.id) !== undefined && !result.reverted;
    const drift = wasVerified ? (result.healed ?? result.report.changes).filter(isObjectChange) : [];
    const ends = pausesAt(record.rollout, services.clock.now()).map(({ until }) => Date.parse(until));
    const wakeAt = ends.length > 0 ? Math.min(...ends, result.wakeAt ?? Infinity) : result.wakeAt;
    return { ...result, wakeAt, report: withHastened(hastened, mergeReports([edits, result.report])), record, drift };
  } catch (error) {
    return { report: failureReport(target.name, error), drift: [] };
  } finally {
    await locked?.lease.release();
  }
}

/** Writes nothing, not even to the ledger. */
export async function observeTarget(services: Services, goal: Goal, target: Target): Promise<TargetResult> {
  const { report, record } = await preview(services, goal, target);
  const changes = report.changes.filter(({ action }) => action !== 'adopt');
  return { report: { ...report, changes }, record, drift: changes.filter(isObjectChange) };
}
