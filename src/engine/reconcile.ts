import { mayWiden } from '../common/access.ts';
import { listInWords } from '../common/words.ts';
import { identityOf } from '../manifest/manifests.ts';
import type { Revision } from '../project/revision.ts';
import { withConnection } from '../providers/connect.ts';
import { wishOf } from '../providers/desired.ts';
import type { Context } from './apply/context.ts';
import { deploy } from './apply/deploy.ts';
import { conclude, recordRejection } from './apply/record.ts';
import { recordAllowed, recordKept, recordStanding } from './apply/remember.ts';
import { type Blame, resultsOf } from './apply/results.ts';
import { write } from './apply/write.ts';
import { type Goal, goalBackTo } from './goal.ts';
import { type Plan, planTarget } from './plan/plan.ts';
import { readAccess } from './read/access.ts';
import { readEnforced } from './read/earlier.ts';
import { readGates } from './read/gates.ts';
import { readDiff } from './read/inputs.ts';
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
import { mayRevert, revisionBefore, stateOf } from './rollout/state.ts';
import { dialFor, type Locked, type Services } from './services.ts';

export interface Reconciled extends Pick<Plan, 'urgent'> {
  readonly report: Report;
  /** Why the revision was not taken. */
  readonly gate?: Gate;
  /** It failed, and the one before it was put back. */
  readonly reverted?: boolean;
  /** The changes that brought the target back to its own revision while the new one was not taken. */
  readonly healed?: Change[];
  /** When a soak or a pause ends, or a window opens. */
  readonly wakeAt?: number;
}

/** Sees the plan before anything is written, and may take its time. */
export type Approve = (plan: Plan) => Promise<boolean>;

/** Brings one target to the goal, as far as its gates allow. It rejects if it cannot get as far as applying. */
export async function reconcile(
  services: Services,
  locked: Locked,
  goal: Goal,
  approve?: Approve,
): Promise<Reconciled> {
  const { target, lease } = locked;
  const { clock, stop } = services;
  await recordKept(services, locked, goal);
  return withConnection(target, dialFor(services, target, goal, lease), async (connection) => {
    const { inputs, diff } = await readDiff(services, connection, goal, locked);
    const access = await readAccess(connection, goal, target, diff);
    const plan = planTarget(goal, inputs, diff, access, clock.now());
    if (approve && !(await approve(plan))) return { report: plan.report };

    await recordStanding(services, locked, plan.standing);
    const facts = await readGates(services, goal, target, lease.record.rollout);
    const { gate, permit } = admit(lease.record.rollout, goal, plan, facts);
    if (gate) return stopAtGate(services, locked, goal, plan, gate);

    const context = { ...services, goal, plan, permit, connection, lease };
    const written = await write(context);
    const deployed = await deploy(context, written);
    const { report, blame, wakeAt } = await conclude(context, resultsOf(context, written, deployed));

    const reverts = blame && !stop?.aborted && mayRevert(lease.record.rollout, target, goal);
    return reverts ? revert(context, locked, report, blame) : { report, wakeAt, urgent: plan.urgent };
  });
}

async function stopAtGate(services: Services, locked: Locked, goal: Goal, plan: Plan, gate: Gate): Promise<Reconciled> {
  const waiting = { report: withheld(plan.report, 'held', gate.reason), gate, wakeAt: gate.wakeAt };
  if (goal.origin === 'ledger' || goal.scope !== 'all') return waiting;
  await recordAllowed(locked.lease, plan.guard);
  // Whoever finds a revert that was cut short finishes it.
  return stateOf(locked.lease.record.rollout) === 'reverting' ? heal(services, locked, goal, waiting) : waiting;
}

/** A refused write of something that the revision before wanted too says nothing against this one. */
function isToBlame({ keys }: Blame, { target, desired }: Plan, before: Revision): boolean {
  const [was, is] = [before.desired.get(target.name) ?? [], desired].map(
    (all) => new Map(all.map((each) => [each.key, wishOf(each)])),
  );
  return keys?.some((key) => was?.get(key) === undefined || was.get(key) !== is?.get(key)) ?? true;
}

async function revert(context: Context, locked: Locked, failed: Report, blame: Blame): Promise<Reconciled> {
  const [{ name }, { rollout }] = [locked.target, locked.lease.record];
  try {
    const mark = revisionBefore(rollout);
    const before = await readEnforced(context, context.goal, name, rollout, mark);
    const halt = 'There is no good revision to revert to, so the rollout halts here.';
    if (!before) return { report: mergeReports([failed, warningReport(name, [halt])]) };
    if (!isToBlame(blame, context.plan, before)) return { report: failed };
    await recordRejection(context, before, blame.reason);
    const undone = await reconcileToEarlier(context, locked, context.goal, before);
    const notice = `The revision failed, so the last good one (${mark?.commit?.slice(0, 12) ?? before.id}) is put back.`;
    return { report: mergeReports([failed, undone, warningReport(name, [notice])]), reverted: true };
  } catch (error) {
    return { report: mergeReports([failed, failureReport(name, error)]) };
  }
}

/** For a target that has not taken the goal's revision: brings it back to its own, and adds that to `untaken`. */
export async function heal(services: Services, locked: Locked, goal: Goal, untaken: Reconciled): Promise<Reconciled> {
  const [{ name }, { rollout }] = [locked.target, locked.lease.record];
  if (untaken.gate?.cause === 'pause') return untaken;
  const healing = await readEnforced(services, goal, name, rollout, rollout.current)
    .then((own) => (own ? reconcileToEarlier(services, locked, goal, own) : emptyReport()))
    // A target that has failed to plan may well fail to heal, and the first fault is the one to tell.
    .catch((error: unknown) => (untaken.gate ? failureReport(name, error) : emptyReport()));
  const errors = healing.errors.filter(
    ({ message }) => !untaken.report.errors.some((told) => told.message === message),
  );
  return { ...untaken, report: mergeReports([untaken.report, { ...healing, errors }]), healed: healing.changes };
}

/** An ordinary reconcile, toward a revision that the target has had before. A revert says what access it gives back. */
async function reconcileToEarlier(services: Services, locked: Locked, goal: Goal, earlier: Revision): Promise<Report> {
  const target = earlier.config.targets.get(locked.target.name);
  if (target?.type !== locked.target.type) return emptyReport();
  const isRevert = stateOf(locked.lease.record.rollout) === 'reverting';
  const { report } = await reconcile(services, { ...locked, target }, goalBackTo(earlier, goal));
  if (!isRevert) return { ...report, warnings: [] };
  const given = report.accessSummary.filter(({ access }) => mayWiden(access));
  const sentences = given.map((effect) => `${identityOf(effect)}: ${effect.text}`);
  return {
    ...warningReport(
      target.name,
      given.length > 0 ? [`The revert gives access back. ${listInWords(sentences, 10)}.`] : [],
    ),
    changes: report.changes.map((change) => ({ ...change, reverts: true })),
    rules: report.rules,
    errors: report.errors,
  };
}
