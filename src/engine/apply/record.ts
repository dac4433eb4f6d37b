import { sameJson } from '../../common/json.ts';
import { runProbes } from '../../http/probe.ts';
import type { Patch, PendingDeploy, Rollout } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revision } from '../../project/revision.ts';
import { markOf } from '../../project/stored.ts';
import { followedPauses } from '../ownership/lineage.ts';
import { failureReport, hasFailed, isRemoval, mergeReports, type Report } from '../report.ts';
import { unlessFinished } from '../rollout/environments.ts';
import { advance } from '../rollout/state.ts';
import { type Context, rolloutEntry } from './context.ts';
import type { Results } from './results.ts';

// Tells the rollout what has happened, and the ledger what the rollout makes of it.

function hasWindow({ config }: Revision, { name }: Target): boolean {
  return config.targets.get(name)?.settings.changeWindow !== undefined;
}

function hastened({ lease, plan, goal, clock }: Context, isDone: boolean): Rollout {
  const { keys = [], formerKeys = {} } = plan.urgent ?? {};
  const event = { revision: markOf(goal.revision), keys, formerKeys, isDone, isByHand: goal.isByHand };
  return advance(lease.record.rollout, { type: 'hastened', ...event }, clock.now());
}

function opened(context: Context): Rollout {
  const { lease, plan, permit, goal, clock } = context;
  const { rollout } = lease.record;
  if (plan.urgent) return hastened(context, false);
  const pauses = rollout.pauses && followedPauses(rollout.pauses, plan.recorded);
  if (goal.origin === 'ledger') return { ...rollout, pauses };
  const revision = { revision: markOf(goal.revision), hasWindow: hasWindow(goal.revision, plan.target) };
  const consent = { skipsGates: permit.checks === 'skipped', isByHand: goal.isByHand };
  const admitted = advance({ ...rollout, pauses }, { type: 'admitted', ...revision, ...consent }, clock.now());
  return goal.scope === 'all' ? { ...admitted, deletes: plan.guard.record } : admitted;
}

/** To be recorded before the first write: what the target now enforces, and which deploys it owes. */
export function openingPatch(context: Context): Patch {
  const { lease, plan, permit } = context;
  const { rollout, deploys } = lease.record;
  const owed = new Map<string, PendingDeploy | null>(
    plan.urgent ? [] : [...deploys.keys()].map((draft) => [draft, null]),
  );
  for (const { draft, pending } of plan.deploys) owed.set(draft, unlessFinished(pending) ?? null);
  const next = opened(context);
  const isHastening = plan.urgent && plan.report.changes.length > 0;
  return {
    deploys: new Map([...owed].filter(([draft, pending]) => !sameJson(pending ?? undefined, deploys.get(draft)))),
    rollout: sameJson(next, rollout) ? undefined : next,
    audit: isHastening
      ? [rolloutEntry(context, 'urgent', 'The changes that only take access away pass every gate and pause.')]
      : permit.skipped && [rolloutEntry(context, 'skip-gates', permit.skipped.reason)],
  };
}

/** A revert is complete without the deletes that were held before it. */
function isComplete({ goal, plan }: Context, report: Report): boolean {
  const isExcused = (hold: string | undefined): boolean =>
    plan.deployTerms.isRevert && !!hold && hold === plan.guard.hold;
  const isOpen = report.changes.some(({ result, hold }) => result !== 'done' && !isExcused(hold));
  return goal.scope === 'all' && !hasFailed(report) && !isOpen;
}

/** Returns why the probes failed, if they did. */
async function probeAndAdvance(context: Context, { report }: Results): Promise<string | undefined> {
  const { lease, plan, permit, goal, clock } = context;
  const { rollout } = lease.record;
  if (plan.urgent)
    return void (await lease.commit({
      rollout: hastened(
        context,
        report.changes.every(({ result }) => result === 'done' || result === 'held'),
      ),
    }));
  const checks =
    isComplete(context, report) && !permit.isVerified && plan.target.probes.length > 0 ? permit.checks : 'none';
  const failure = checks === 'due' ? await runProbes(plan.target, context) : undefined;

  const hasConverged = isComplete(context, report) && failure === undefined;
  const advanced = hasConverged ? advance(rollout, { type: 'converged' }, clock.now()) : rollout;
  const hasDeleted = report.changes.filter(isRemoval).every(({ result }) => result === 'done');
  const next =
    hasDeleted && goal.origin === 'source' && goal.scope === 'all' ? { ...advanced, deletes: undefined } : advanced;
  const audit = checks === 'skipped' ? [rolloutEntry(context, 'skip-gates', 'The probes were skipped.')] : undefined;
  if (!sameJson(next, rollout)) await lease.commit({ rollout: next, audit });
  return failure;
}

/** Probes a revision that has newly converged, and notes it as good if it passes. */
export async function conclude(context: Context, results: Results): Promise<Results> {
  if (results.error !== undefined) return results;
  const failing = (cause: unknown) => mergeReports([results.report, failureReport(context.plan.target.name, cause)]);
  try {
    const reason = await probeAndAdvance(context, results);
    return reason === undefined ? results : { ...results, report: failing(reason), blame: results.blame ?? { reason } };
  } catch (error) {
    return { report: failing(error), error };
  }
}

/** From here on the target enforces `before` again, and whoever comes next finishes the revert. */
export function recordRejection(context: Context, before: Revision, reason: string): Promise<void> {
  const { lease, plan, goal, clock } = context;
  const rejected = { id: goal.revision.id, reason, hasWindow: hasWindow(before, plan.target) };
  const rollout = advance(lease.record.rollout, { type: 'rejected', ...rejected }, clock.now());
  return lease.commit({ rollout, audit: [rolloutEntry(context, 'revert', reason)] });
}
