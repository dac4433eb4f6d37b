import { problemsOf } from '../common/errors.ts';
import { sameJson } from '../common/json.ts';
import type { AuditEntry, Lease, Patch, PendingDeploy, Result, Rollout } from '../ledger/contract.ts';
import type { Stage } from '../manifest/config.ts';
import { identityOf } from '../manifest/manifests.ts';
import { markOf, storeRevision } from '../project/stored.ts';
import { identityOfPair } from '../providers/desired.ts';
import type { Outcome } from './attempts.ts';
import { auditEntry } from './bookkeeping.ts';
import { converge } from './converge.ts';
import { type Delivery, deployAll } from './deploy.ts';
import { onlyHeals, unlessFinished } from './deploy-plan.ts';
import { holdMovedDrafts, unfinishedDrafts } from './drafts.ts';
import { type Gate, verify } from './gates.ts';
import type { TargetPlan } from './plan.ts';
import type { Convergence } from './progress.ts';
import { hasFailed, isRemoval, isUnfinished } from './report.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';
import { skipsGates } from './trailers.ts';

export interface Execution {
  /** Why the revision itself is at fault: a refused write or deploy, or a failed probe. */
  failure?: string;
  /** A person said to skip the gates. */
  isUrgent: boolean;
  wakeAt?: number;
}

const WORST_FIRST: Result[] = ['failed', 'unknown', 'held', 'skipped', 'done'];
const MOST_SPENT_TRAILERS = 50;

function isGated({ probes, soakSeconds }: Stage): boolean {
  return probes.length > 0 || soakSeconds > 0;
}

function skipEntry(run: Run, { target: { name } }: Session, what: string): AuditEntry {
  return auditEntry(run, { action: 'skip-gates', target: name, kind: 'Target', name }, 'done', what);
}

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
  session: Session,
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
    hasWindow: session.target.settings.changeWindow !== undefined || undefined,
    ...(isNew ? { verifiedAt: undefined, rejected: undefined } : {}),
  };
  return {
    deploys: new Map(
      [...owed].filter(([scope, pending]) => !sameJson(pending ?? undefined, record.deploys.get(scope))),
    ),
    // A revision keeps the time at which it was first seen, so that a mere touch of a file writes nothing.
    rollout: isNew || rollout.current?.commit !== record.rollout.current?.commit ? rollout : undefined,
    audit: skipped && [skipEntry(run, session, skipped.reason)],
  };
}

/** Whether the rollout's own checks give way, for this run. */
interface Waivers {
  /** A person said to skip the gates. */
  isUrgent: boolean;
  /** The revision has been through every stage before, so this run only heals. */
  isProven: boolean;
}

async function waiversOf(run: Run, { target }: Session, rollout: Rollout, { report }: TargetPlan): Promise<Waivers> {
  const isVerified = rollout.current?.id === run.revision.id && rollout.verifiedAt !== undefined;
  const hasChecks =
    target.probes.length > 0 || target.environments.some(isGated) || target.settings.onFailure === 'revert';
  const mayBeChecked = hasChecks && !run.reverting && (!isVerified || report.changes.length > 0);
  return { isUrgent: mayBeChecked && (await skipsGates(run, rollout)), isProven: isVerified };
}

async function deliver(
  run: Run,
  session: Session,
  lease: Lease,
  plan: TargetPlan,
  convergence: Convergence,
  { isUrgent, isProven }: Waivers,
): Promise<Delivery> {
  const shipments = plan.shipments.filter(({ pending }) => unlessFinished(pending));
  if (shipments.length === 0) return {};
  await holdMovedDrafts(run, session, lease, shipments, convergence);
  if (isUrgent && session.target.environments.some(isGated))
    await lease.commit({ audit: [skipEntry(run, session, 'The soaks and probes of the environments were skipped.')] });
  const skipProbes = isUrgent || run.reverting === true;
  const stopped = unfinishedDrafts(plan, convergence);
  return deployAll(
    { run, session, lease, stopped, skipProbes, skipSoaks: skipProbes || onlyHeals(isProven, shipments) },
    shipments,
  );
}

/** Notes a revision that has converged and passed its probes as good. Returns why the probes failed. */
async function conclude(
  run: Run,
  session: Session,
  lease: Lease,
  { report, guard }: TargetPlan,
  { isUrgent }: Waivers,
): Promise<string | undefined> {
  const { rollout } = lease.record;
  const next = { ...rollout };
  if (guard.trailers && report.changes.filter(isRemoval).every(({ result }) => result === 'done'))
    next.spentTrailers = [...(rollout.spentTrailers ?? []), ...guard.trailers].slice(-MOST_SPENT_TRAILERS);
  const isConverged = !hasFailed(report) && !isUnfinished(report);
  const owesProbes =
    isConverged && rollout.verifiedAt === undefined && !run.reverting && session.target.probes.length > 0;
  const failure = owesProbes && !isUrgent ? await verify(session.target, run.env) : undefined;
  if (isConverged && !failure) {
    next.good = rollout.current;
    next.verifiedAt ??= new Date().toISOString();
  }
  const audit = owesProbes && isUrgent ? [skipEntry(run, session, 'The probes were skipped.')] : undefined;
  if (!sameJson(next, rollout)) await lease.commit({ rollout: next, audit });
  return failure;
}

function fillResults({ target }: Session, { report, groups, survey }: TargetPlan, { outcomes }: Convergence): void {
  for (const { change, steps } of groups) {
    const { result, message } = worstOf(steps.map(({ key }) => outcomes.get(key)));
    Object.assign(change, { result, message });
  }
  // These were not planned: our own writes displaced them.
  for (const { step, result, message } of outcomes.values()) {
    if (survey.steps.has(step.key)) continue;
    const { kind, name, scope } = identityOfPair(step.pair);
    const subject = { target: target.name, kind, name, scope };
    report.changes.push({ action: 'update', ...subject, fields: step.fields, access: 'none', result, message });
  }
}

function refusedWrite({ outcomes }: Convergence): string | undefined {
  const refusal = [...outcomes.values()].find(({ result, passing }) => result === 'failed' && !passing);
  return refusal && `${identityOf(identityOfPair(refusal.step.pair))} failed. ${refusal.message}`;
}

/** Makes a plan's writes and fills in their results. Nothing is deployed, and the revision is not yet called good. */
export async function writeOnly(
  run: Run,
  session: Session,
  lease: Lease,
  plan: TargetPlan,
  skipped?: Gate,
): Promise<Convergence> {
  const convergence = await converge(run, session, lease, plan, openingPatch(run, session, lease, plan, skipped));
  fillResults(session, plan, convergence);
  return convergence;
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
  const waivers = await waiversOf(run, session, lease.record.rollout, plan);
  const { isUrgent } = waivers;
  // Before the ledger names it: after a crash, the target may have to heal to it.
  if (!waivers.isProven) await storeRevision(run.ledger, run.revision);
  const convergence = await writeOnly(run, session, lease, plan, skipped);
  try {
    if (convergence.error !== undefined) throw convergence.error;
    const { probeFailure, refusal, wakeAt } = await deliver(run, session, lease, plan, convergence, waivers);
    if (probeFailure) report.errors.push({ target, message: probeFailure });
    const unverified = await conclude(run, session, lease, plan, waivers);
    if (unverified) report.errors.push({ target, message: unverified });
    return { failure: refusedWrite(convergence) ?? refusal ?? probeFailure ?? unverified, isUrgent, wakeAt };
  } catch (error) {
    report.errors.push(...problemsOf(error).map((problem) => ({ ...problem, target })));
    for (const change of report.changes)
      if (!change.result) Object.assign(change, { result: 'skipped', message: 'The run could not go on.' });
    return { failure: refusedWrite(convergence), isUrgent };
  }
}
