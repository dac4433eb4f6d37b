import type { Target } from '../manifest/config.ts';
import type { Goal } from './goal.ts';
import { type Locks, lockAll, lockedIn, releaseAll } from './locks.ts';
import { type Bindings, bindingOf, staleness } from './plan/binding.ts';
import type { Plan } from './plan/plan.ts';
import { preview } from './preview.ts';
import { isUrgencyAsked } from './read/urgency.ts';
import { reconcile } from './reconcile.ts';
import { failureReport, mergeReports, type Report, withheld } from './report.ts';
import type { Locked, Services } from './services.ts';
import { hasten, withHastened } from './urgent.ts';
import { wholeReport } from './whole-report.ts';

// The `apply` command: a reconcile of every target, none of which writes before all the plans have been looked at.

export interface Review {
  /** What a saved plan saw. */
  expected?: Bindings;
  /** Asks a person. Absent where consent was given beforehand. */
  confirm?(plan: Report): Promise<boolean>;
  /** Called just before the first write. */
  onStart?(plan: Report): void;
}

export interface Applied {
  report: Report;
  /** Why nothing was written though the plan was sound. */
  stale?: string[];
  declined?: boolean;
}

interface Planned {
  plans: Plan[];
  failed: { target: Target; report: Report }[];
  /** All the plans and failures. */
  report: Report;
}

/** Reconciles that have got as far as their plans, or have failed on the way. */
interface Pending extends Planned {
  /** Lets them all go on, or ends them all. Only the first answer counts. */
  finish(isApproved: boolean): Promise<Report>;
}

/** A daemon that shares the ledger holds a target only briefly, and so does most any other apply. */
const LOCK_PATIENCE_MS = 10_000;

async function startPending(services: Services, goal: Goal, locks: Locks): Promise<Pending> {
  let answer = (_isApproved: boolean): void => {};
  const approval = new Promise<boolean>((resolve) => {
    answer = resolve;
  });
  const reports = new Map<string, Promise<Report>>();

  function start(target: Target, locked: Locked | { error: unknown }): Promise<Plan | Planned['failed'][number]> {
    return new Promise((tell) => {
      const approve = async (plan: Plan): Promise<boolean> => {
        tell(plan);
        if (await approval) await Promise.all(target.after.map((name) => reports.get(name)));
        return approval;
      };
      const reconciling = 'lease' in locked ? reconcile(services, locked, goal, approve) : Promise.reject(locked.error);
      const ending = reconciling.then(
        ({ report }) => report,
        (error) => failureReport(target.name, error),
      );
      reports.set(target.name, ending);
      void ending.then((report) => tell({ target, report }));
    });
  }

  const all = await Promise.all([...locks].map(([target, locked]) => start(target, locked)));
  const [plans, failed] = [all.filter((each) => 'diff' in each), all.filter((each) => !('diff' in each))];
  const withFailures = (own: Report[]): Report => wholeReport(goal, [...own, ...failed.map(({ report }) => report)]);
  return {
    plans,
    failed,
    report: withFailures(plans.map(({ report }) => report)),
    async finish(isApproved) {
      answer(isApproved);
      return withFailures(await Promise.all(plans.map(({ target }) => reports.get(target.name) as Promise<Report>)));
    },
  };
}

/** A person may take minutes over a plan, so it is made without the locks. */
async function previewAll(services: Services, goal: Goal, targets: Target[]): Promise<Planned> {
  const all = await Promise.all(targets.map((target) => preview(services, goal, target)));
  const reports = all.map(({ report }) => report);
  return {
    plans: all.flatMap(({ plan }) => plan ?? []),
    failed: all.filter(({ plan }) => !plan),
    report: wholeReport(goal, reports),
  };
}

function staleAgainst(expected: Bindings | undefined, { plans, report }: Planned, reason: string): Applied | undefined {
  const stale = expected ? plans.flatMap((plan) => staleness(expected, plan) ?? []) : [];
  return stale.length > 0 ? { report: withheld(report, 'held', reason), stale } : undefined;
}

/** Why nothing is written anywhere, if so. */
function objection(planned: Planned, { expected }: Review, isUrgent: boolean): Applied | undefined {
  const { plans, failed, report } = planned;
  // A fault in a manifest stops every target. A target that cannot be reached stops only itself, unless the plan is saved.
  const stopsAll = ({ target, report: { errors } }: Planned['failed'][number]): boolean =>
    expected !== undefined || errors.some(({ position }) => position && position.file !== target.cursor.origin.file);
  const stale = staleAgainst(expected, planned, 'The saved plan is stale.');
  if (stale) return stale;
  if (failed.some(stopsAll))
    return { report: withheld(report, 'skipped', 'Nothing is written while there are errors.') };
  const guarded = isUrgent ? undefined : plans.find(({ guard }) => guard.hold)?.target.name;
  if (guarded === undefined) return undefined;
  return { report: withheld(report, 'held', `Nothing is written while the deletes on ${guarded} are held.`) };
}

async function isAnyUrgent({ ledger }: Services, goal: Goal, { plans }: Planned, locks?: Locks): Promise<boolean> {
  const asks = async ({ target, address }: Plan): Promise<boolean> => {
    const locked = locks?.get(target);
    const { rollout } = locked && 'lease' in locked ? locked.lease.record : await ledger.read(target.name, address);
    return isUrgencyAsked(goal, rollout);
  };
  return (await Promise.all(plans.map(asks))).includes(true);
}

/** The urgent changes of all targets go first. The rest is then planned again, since they have moved the ground. */
async function applyUrgently(services: Services, goal: Goal, locks: Locks): Promise<Report> {
  const all = await Promise.all(lockedIn(locks).map((locked) => hasten(services, locked, goal)));
  const rest = await (await startPending(services, goal, locks)).finish(true);
  const early = {
    report: mergeReports(all.map(({ report }) => report)),
    keptBack: all.flatMap(({ keptBack }) => keptBack),
  };
  return withHastened(early, rest);
}

async function applyLocked(
  services: Services,
  goal: Goal,
  locks: Locks,
  review: Review,
  shown?: Bindings,
): Promise<Applied> {
  const pending = await startPending(services, goal, locks);
  try {
    const isUrgent = await isAnyUrgent(services, goal, pending, locks);
    // An update is laid over what was read, so what a person confirmed must still be what is planned.
    const refused = staleAgainst(shown, pending, 'The plan is stale.') ?? objection(pending, review, isUrgent);
    if (refused) return refused;
    review.onStart?.(pending.report);
    const report = await pending.finish(!isUrgent);
    return { report: isUrgent ? await applyUrgently(services, goal, locks) : report };
  } finally {
    await pending.finish(false);
  }
}

export async function applyAll(services: Services, goal: Goal, targets: Target[], review: Review): Promise<Applied> {
  const planned = review.confirm && (await previewAll(services, goal, targets));
  const refused = planned && objection(planned, review, await isAnyUrgent(services, goal, planned));
  if (refused) return refused;
  if (planned && planned.report.changes.length > 0 && !(await review.confirm?.(planned.report)))
    return { report: withheld(planned.report, 'skipped', 'It was not confirmed.'), declined: true };
  const shown = planned && Object.fromEntries(planned.plans.map((plan) => [plan.target.name, bindingOf(plan)]));
  const locks = await lockAll(services, goal, targets, LOCK_PATIENCE_MS);
  return applyLocked(services, goal, locks, review, shown).finally(() => releaseAll(locks));
}
