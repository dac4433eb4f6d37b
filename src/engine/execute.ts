import { problemsOf } from '../common/errors.ts';
import { sameJson } from '../common/json.ts';
import type { Lease, Patch, PendingDeploy, Result, Rollout } from '../ledger/contract.ts';
import { markOf, storeRevision } from '../project/stored.ts';
import { identityOfPair } from '../providers/desired.ts';
import type { Outcome } from './attempts.ts';
import { auditEntry } from './bookkeeping.ts';
import { type Convergence, converge } from './converge.ts';
import { type Delivery, deployAll } from './deploy.ts';
import { DRAFT_MOVED, isDue, type Shipment, unlessFinished } from './deploy-plan.ts';
import { type Gate, verify } from './gates.ts';
import type { TargetPlan } from './plan.ts';
import { hasFailed, isRemoval, isUnfinished } from './report.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';
import { skipsGates } from './trailers.ts';

export interface Execution {
  /** Why the revision itself is at fault: a refused write or deploy, or a failed probe. */
  failure?: string;
  wakeAt?: number;
}

const WORST_FIRST: Result[] = ['failed', 'unknown', 'held', 'skipped', 'done'];

function worstOf(outcomes: (Outcome | undefined)[]): Outcome {
  return (
    WORST_FIRST.map((result) => outcomes.find((outcome) => outcome?.result === result)).find(Boolean) ?? {
      result: 'done',
    }
  );
}

/** Recorded before the first write: that the target now enforces this revision, and which deploys it owes. */
function openingPatch(
  run: Run,
  { target }: Session,
  { record }: Lease,
  { shipments }: TargetPlan,
  skipped: Gate | undefined,
): Patch {
  const owed = new Map<string, PendingDeploy | null>([...record.deploys.keys()].map((scope) => [scope, null]));
  for (const { scope, pending } of shipments) owed.set(scope, unlessFinished(pending) ?? null);
  const isNew = record.rollout.current?.id !== run.revision.id;
  const rollout: Rollout = {
    ...record.rollout,
    current: markOf(run.revision),
    hasWindow: target.settings.changeWindow !== undefined || undefined,
    ...(isNew ? { verifiedAt: undefined, rejected: undefined } : {}),
  };
  const subject = { action: 'skip-gates', target: target.name, kind: 'Target', name: target.name } as const;
  return {
    deploys: new Map(
      [...owed].filter(([scope, pending]) => !sameJson(pending ?? undefined, record.deploys.get(scope))),
    ),
    // A revision keeps the time at which it was first seen, so that a mere touch of a file writes nothing.
    rollout: isNew || rollout.current?.commit !== record.rollout.current?.commit ? rollout : undefined,
    audit: skipped && [auditEntry(run, subject, 'done', skipped.reason)],
  };
}

/** A draft is deployed only if all its writes succeeded. Deletes that the guard holds do not keep the rest back. */
function unfinishedDrafts({ guard }: TargetPlan, { outcomes }: Convergence): Map<string, Outcome> {
  const stopped = new Map<string, Outcome>();
  for (const { step, result, message } of outcomes.values()) {
    const { kind, name, scope } = identityOfPair(step.pair);
    if (scope === undefined || result === 'done' || (result === 'held' && message === guard.hold)) continue;
    stopped.set(scope, {
      result: result === 'held' ? 'held' : 'skipped',
      message: `The draft is not deployed, because ${kind}/${name} is not done.`,
    });
  }
  return stopped;
}

/** No lock keeps other people out of a draft while we write, but their edits to its policies show in our read-back. */
async function holdMovedDrafts(
  run: Run,
  { target }: Session,
  lease: Lease,
  shipments: Shipment[],
  { survey, outcomes }: Convergence,
): Promise<void> {
  const blindAdopters = [...outcomes.values()].filter(
    ({ step }) => step.action === 'create' && step.pair.desired?.placed.manifest.metadata.adopt,
  );
  const adopting = new Set(blindAdopters.map(({ step }) => step.pair.desired?.scope));
  const ships = run.consent.redeploy || target.settings.foreignEdits === 'ship';
  const deploys = new Map<string, PendingDeploy>();
  for (const shipment of shipments) {
    const others = survey.study.drafts?.get(shipment.scope)?.others;
    if (others === undefined || others === shipment.pending.others || shipment.changes.size === 0) continue;
    // Overwriting a nameless policy turns one of theirs into ours, which is no edit of theirs.
    const hold = adopting.has(shipment.scope) ? undefined : DRAFT_MOVED;
    shipment.pending = {
      others,
      stages: shipment.pending.stages.map((stage) => (isDue(stage) ? { ...stage, hold: stage.hold ?? hold } : stage)),
    };
    deploys.set(shipment.scope, shipment.pending);
    for (const change of hold ? shipment.changes.values() : [])
      Object.assign(change, { access: 'unknown', hold: change.hold ?? (ships ? undefined : hold) });
  }
  await lease.commit({ deploys });
}

async function deliver(
  run: Run,
  session: Session,
  lease: Lease,
  plan: TargetPlan,
  convergence: Convergence,
  before: Rollout,
): Promise<Delivery> {
  const shipments = plan.shipments.filter(({ pending }) => unlessFinished(pending));
  if (shipments.length === 0) return {};
  await holdMovedDrafts(run, session, lease, shipments, convergence);
  const { target } = session;
  const isGated = target.environments.some(({ probes, soakSeconds }) => probes.length > 0 || soakSeconds > 0);
  const skipping = isGated && !run.reverting && (await skipsGates(run, before));
  if (skipping && shipments.some(({ changes }) => changes.size > 0)) {
    const subject = { action: 'skip-gates', target: target.name, kind: 'Target', name: target.name } as const;
    await lease.commit({
      audit: [auditEntry(run, subject, 'done', 'The soaks and probes of the environments were skipped.')],
    });
  }
  return deployAll(
    {
      run,
      session,
      lease,
      skipGates: skipping || run.reverting === true,
      stopped: unfinishedDrafts(plan, convergence),
    },
    shipments,
  );
}

/** Notes a revision that has converged and passed its probes as good. Returns why the probes failed. */
async function conclude(
  run: Run,
  { target }: Session,
  lease: Lease,
  { report, guard }: TargetPlan,
): Promise<string | undefined> {
  const { rollout } = lease.record;
  const removals = report.changes.filter(isRemoval);
  const isSpent = guard.trailers && removals.every(({ result }) => result === 'done');
  const spentTrailers = isSpent
    ? [...(rollout.spentTrailers ?? []), ...(guard.trailers ?? [])].slice(-50)
    : rollout.spentTrailers;
  const isConverged = !hasFailed(report) && !isUnfinished(report);
  const failure =
    isConverged && rollout.verifiedAt === undefined && !run.reverting ? await verify(target, run.env) : undefined;
  const good =
    isConverged && !failure
      ? { good: rollout.current, verifiedAt: rollout.verifiedAt ?? new Date().toISOString() }
      : {};
  const next = { ...rollout, spentTrailers, ...good };
  if (!sameJson(next, rollout)) await lease.commit({ rollout: next });
  return failure;
}

/** Applies and deploys a plan, and fills in the results of its report. */
export async function execute(
  run: Run,
  session: Session,
  lease: Lease,
  plan: TargetPlan,
  skipped?: Gate,
): Promise<Execution> {
  const { report } = plan;
  const target = session.target.name;
  const before = lease.record.rollout;
  const convergence = await converge(run, session, lease, plan, openingPatch(run, session, lease, plan, skipped));
  const { outcomes } = convergence;
  for (const { change, steps } of plan.groups) {
    const { result, message } = worstOf(steps.map(({ key }) => outcomes.get(key)));
    Object.assign(change, { result, message });
  }
  for (const { step, result, message } of outcomes.values()) {
    const { kind, name, scope } = identityOfPair(step.pair);
    if (!plan.survey.steps.has(step.key))
      report.changes.push({
        action: 'update',
        target,
        kind,
        name,
        scope,
        fields: step.fields,
        access: 'none',
        result,
        message,
      });
  }

  const refusal = [...outcomes.values()].find(({ result, passing }) => result === 'failed' && !passing);
  const execution: Execution = {
    failure: refusal && `${refusal.step.key.replace(/\t.*/, '')} failed. ${refusal.message}`,
  };
  try {
    if (convergence.error !== undefined) throw convergence.error;
    const { probeFailure, refused, wakeAt } = await deliver(run, session, lease, plan, convergence, before);
    if (probeFailure) report.errors.push({ target, message: probeFailure });
    if (before.verifiedAt === undefined || before.current?.id !== run.revision.id)
      await storeRevision(run.ledger, run.revision);
    const unverified = await conclude(run, session, lease, plan);
    if (unverified) report.errors.push({ target, message: unverified });
    const deployFailure = refused
      ? report.changes.find(({ action, result }) => action === 'deploy' && result === 'failed')?.message
      : undefined;
    return { failure: execution.failure ?? deployFailure ?? probeFailure ?? unverified, wakeAt };
  } catch (error) {
    report.errors.push(...problemsOf(error).map((problem) => ({ ...problem, target })));
    for (const change of report.changes)
      if (!change.result) Object.assign(change, { result: 'skipped', message: 'The run could not go on.' });
    return execution;
  }
}
