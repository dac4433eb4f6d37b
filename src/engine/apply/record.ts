import { sameJson } from '../../common/json.ts';
import { runProbes } from '../../http/probe.ts';
import type { Patch, PendingDeploy } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revision } from '../../project/revision.ts';
import { markOf } from '../../project/stored.ts';
import { failureReport, hasFailed, isRemoval, isUnfinished, mergeReports } from '../report.ts';
import { unlessFinished } from '../rollout/environments.ts';
import { advance, type RolloutEvent } from '../rollout/state.ts';
import { type Context, rolloutEntry } from './context.ts';
import type { Results } from './results.ts';

// Tells the rollout what has happened, and the ledger what the rollout makes of it.

function hasWindow({ config }: Revision, { name }: Target): boolean {
  return config.targets.get(name)?.settings.changeWindow !== undefined;
}

/** To be recorded before the first write: that the target now enforces this revision, and which deploys it owes. */
export function openingPatch(context: Context): Patch {
  const { lease, plan, permit, goal, clock } = context;
  const { rollout, deploys } = lease.record;
  const owed = new Map<string, PendingDeploy | null>([...deploys.keys()].map((draft) => [draft, null]));
  for (const { draft, pending } of plan.deploys) owed.set(draft, unlessFinished(pending) ?? null);
  const admitted = { revision: markOf(goal.revision), hasWindow: hasWindow(goal.revision, plan.target) };
  const next = advance(rollout, { type: 'admitted', ...admitted }, clock.now());
  return {
    deploys: new Map([...owed].filter(([draft, pending]) => !sameJson(pending ?? undefined, deploys.get(draft)))),
    rollout: next === rollout ? undefined : next,
    audit: permit.skipped && [rolloutEntry(context, 'skip-gates', permit.skipped.reason)],
  };
}

/** Returns why the probes failed, if they did. */
async function probeAndAdvance(context: Context, { report }: Results): Promise<string | undefined> {
  const { lease, plan, permit, goal, clock } = context;
  const { rollout } = lease.record;
  const { trailers } = plan.guard;
  const isComplete = goal.scope === 'all' && !hasFailed(report) && !isUnfinished(report);
  const checks = isComplete && !permit.isVerified && plan.target.probes.length > 0 ? permit.checks : 'none';
  const failure = checks === 'due' ? await runProbes(plan.target, context) : undefined;

  const events: RolloutEvent[] = [];
  const hasDeleted = report.changes.filter(isRemoval).every(({ result }) => result === 'done');
  if (trailers && hasDeleted) events.push({ type: 'deleted', trailers });
  if (isComplete && failure === undefined) events.push({ type: 'converged' });
  const next = events.reduce((before, event) => advance(before, event, clock.now()), rollout);
  const audit = checks === 'skipped' ? [rolloutEntry(context, 'skip-gates', 'The probes were skipped.')] : undefined;
  if (!sameJson(next, rollout)) await lease.commit({ rollout: next, audit });
  return failure;
}

/** Probes a revision that has newly converged, and notes it as good if it passes. */
export async function conclude(context: Context, results: Results): Promise<Results> {
  if (results.error !== undefined) return results;
  const failing = (cause: unknown) => mergeReports([results.report, failureReport(context.plan.target.name, cause)]);
  try {
    const failure = await probeAndAdvance(context, results);
    return failure === undefined ? results : { ...results, report: failing(failure), fault: results.fault ?? failure };
  } catch (error) {
    return { report: failing(error), error };
  }
}

/** From here on the target enforces `good` again, and whoever comes next finishes the revert. */
export function recordRejection(context: Context, good: Revision, reason: string): Promise<void> {
  const { lease, plan, goal, clock } = context;
  const rejected = { id: goal.revision.id, reason, hasWindow: hasWindow(good, plan.target) };
  const rollout = advance(lease.record.rollout, { type: 'rejected', ...rejected }, clock.now());
  return lease.commit({ rollout, audit: [rolloutEntry(context, 'revert', reason)] });
}
