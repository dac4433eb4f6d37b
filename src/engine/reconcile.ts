import type { Revision } from '../project/revision.ts';
import { withConnection } from '../providers/connect.ts';
import type { Context } from './apply/context.ts';
import { deploy } from './apply/deploy.ts';
import { keysToKeep, recordKept } from './apply/keep.ts';
import { conclude, recordRejection } from './apply/record.ts';
import { resultsOf } from './apply/results.ts';
import { write } from './apply/write.ts';
import { desiredAt, type Goal, goalBackTo } from './goal.ts';
import { diffStates } from './plan/diff.ts';
import { type Plan, planTarget } from './plan/plan.ts';
import { readAccess } from './read/access.ts';
import { readEarlier, readGates } from './read/gates.ts';
import { readInputs } from './read/inputs.ts';
import {
  type Change,
  emptyReport,
  failureReport,
  mergeReports,
  type Report,
  warningReport,
  withheld,
} from './report.ts';
import { admit, type Gate } from './rollout/gates.ts';
import { reasonToRevert, stateOf } from './rollout/state.ts';
import { dialFor, type Locked, type Services } from './services.ts';

export interface Reconciled {
  readonly report: Report;
  /** Why the revision was not taken. */
  readonly gate?: Gate;
  /** It failed, and the last good one was put back. */
  readonly reverted?: boolean;
  /** The changes that brought the target back to its own revision while the new one was not taken. */
  readonly healed?: Change[];
  /** When a soak ends or a window opens. */
  readonly wakeAt?: number;
}

/** Sees the plan before anything is written, and may take its time. */
export type Approve = (plan: Plan) => Promise<boolean>;

/** Brings one target to the goal, as far as its gates allow. It rejects if it cannot get as far as applying. */
export function reconcile(services: Services, locked: Locked, goal: Goal, approve?: Approve): Promise<Reconciled> {
  const { target, lease } = locked;
  const { clock, stop } = services;
  return withConnection(target, dialFor(services, target, goal, lease), async (connection) => {
    const inputs = await readInputs(services, connection, goal, locked);
    const diff = diffStates(inputs);
    const access = await readAccess(connection, goal, target, diff);
    const plan = planTarget(goal, inputs, diff, access, clock.now());
    if (approve && !(await approve(plan))) return { report: plan.report };

    const facts = await readGates(services, goal, target, lease.record.rollout);
    const { gate, permit } = admit(lease.record.rollout, goal, plan, facts);
    if (gate) return stopAtGate(services, locked, goal, plan, gate);

    const context = { ...services, goal, plan, permit, connection, lease };
    const written = await write(context);
    const deployed = await deploy(context, written);
    const { report, fault, wakeAt } = await conclude(context, resultsOf(plan, written, deployed));

    const ending = { fault, skippedGates: permit.checks === 'skipped', isStopping: stop?.aborted === true };
    const reason = reasonToRevert(lease.record.rollout, target, goal, ending);
    return reason === undefined ? { report, wakeAt } : revert(context, locked, report, reason);
  });
}

async function stopAtGate(services: Services, locked: Locked, goal: Goal, plan: Plan, gate: Gate): Promise<Reconciled> {
  const { lease } = locked;
  const waiting = { report: withheld(plan.report, 'held', gate.reason), gate, wakeAt: gate.wakeAt };
  // Whoever finds a revert that was cut short finishes it.
  if (stateOf(lease.record.rollout) === 'reverting') return heal(services, locked, goal, waiting);
  await recordKept(lease, keysToKeep(lease, plan.desired));
  return waiting;
}

async function revert(context: Context, locked: Locked, failed: Report, reason: string): Promise<Reconciled> {
  const [{ name }, mark] = [locked.target, locked.lease.record.rollout.good];
  try {
    const good = await readEarlier(context, context.goal, mark);
    const halt = 'There is no good revision to revert to, so the rollout halts here.';
    if (!good) return { report: mergeReports([failed, warningReport(name, [halt])]) };
    await recordRejection(context, good, reason);
    const undone = await reconcileToEarlier(context, locked, context.goal, good);
    const notice = `The revision failed, so the last good one (${mark?.commit?.slice(0, 12) ?? good.id}) is put back.`;
    return { report: mergeReports([failed, undone, warningReport(name, [notice])]), reverted: true };
  } catch (error) {
    return { report: mergeReports([failed, failureReport(name, error)]) };
  }
}

/** For a target that has not taken the goal's revision: brings it back to its own, and adds that to `untaken`. */
export async function heal(services: Services, locked: Locked, goal: Goal, untaken: Reconciled): Promise<Reconciled> {
  const { target, lease } = locked;
  const kept = keysToKeep(lease, untaken.gate ? desiredAt(target, goal) : []);
  const healing = await readEarlier(services, goal, lease.record.rollout.current, lease.record.rollout.good)
    .then((own) => (own ? reconcileToEarlier(services, locked, goal, own) : emptyReport()))
    // A target that has failed to plan may well fail to heal, and the first fault is the one to tell.
    .catch((error: unknown) => (untaken.gate ? failureReport(target.name, error) : emptyReport()));
  await recordKept(lease, kept);
  return { ...untaken, report: mergeReports([untaken.report, healing]), healed: healing.changes };
}

/** An ordinary reconcile, toward a revision that the target has had before. */
async function reconcileToEarlier(services: Services, locked: Locked, goal: Goal, earlier: Revision): Promise<Report> {
  const target = earlier.config.targets.get(locked.target.name);
  if (target?.type !== locked.target.type) return emptyReport();
  const isRevert = stateOf(locked.lease.record.rollout) === 'reverting';
  const { report } = await reconcile(services, { ...locked, target }, goalBackTo(earlier, goal));
  if (!isRevert) return { ...report, warnings: [] };
  return emptyReport({
    changes: report.changes.map((change) => ({ ...change, reverts: true })),
    rules: report.rules,
    errors: report.errors,
  });
}
