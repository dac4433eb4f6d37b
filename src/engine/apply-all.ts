import { Refusal } from '../common/errors.ts';
import type { Target } from '../manifest/config.ts';
import type { Goal } from './goal.ts';
import { type Bindings, bindingOf, staleness } from './plan/binding.ts';
import type { Plan } from './plan/plan.ts';
import { comingHolds } from './preview.ts';
import { reconcile } from './reconcile.ts';
import { failureReport, mergeReports, type Report, withheld } from './report.ts';
import { type Locked, type Services, tryLock } from './services.ts';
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

/** Reconciles that have got as far as their plans, or have failed on the way. */
interface Paused {
  planned: { plan: Plan; locked: Locked }[];
  failed: { target: Target; report: Report }[];
  /** All the plans and failures. */
  report: Report;
  /** Lets them all go on, or ends them all. Only the first answer counts. */
  finish(isApproved: boolean): Promise<Report>;
}

/** A daemon that shares the ledger holds a target only briefly. */
const LOCK_PATIENCE_MS = 3000;

async function lock(services: Services, target: Target, goal: Goal): Promise<Locked> {
  const { clock } = services;
  for (const deadline = clock.monotonic() + LOCK_PATIENCE_MS; clock.monotonic() < deadline; await clock.sleep(100)) {
    const locked = await tryLock(services, target, goal);
    if (locked) return locked;
  }
  const fix = 'Wait for it to finish. A process that has died keeps no lock.';
  throw new Refusal('Another Gatehouse holds the lock on this target.', fix);
}

async function startPaused(services: Services, goal: Goal, locks: Map<Target, Promise<Locked>>): Promise<Paused> {
  let answer = (_isApproved: boolean): void => {};
  const approval = new Promise<boolean>((resolve) => {
    answer = resolve;
  });
  const reports = new Map<string, Promise<Report>>();

  function start(target: Target, locking: Promise<Locked>): Promise<Paused['planned' | 'failed'][number]> {
    return new Promise((pause) => {
      const reconciling = locking.then((locked) =>
        reconcile(services, locked, goal, async (plan) => {
          pause({ plan, locked });
          if (await approval) await Promise.all(target.after.map((name) => reports.get(name)));
          return approval;
        }),
      );
      const ending = reconciling.then(
        ({ report }) => report,
        (error) => failureReport(target.name, error),
      );
      reports.set(target.name, ending);
      void ending.then((report) => pause({ target, report }));
    });
  }

  const all = await Promise.all([...locks].map(([target, locking]) => start(target, locking)));
  const [planned, failed] = [all.filter((each) => 'plan' in each), all.filter((each) => 'report' in each)];
  const withFailures = (own: Report[]): Report => wholeReport(goal, [...own, ...failed.map(({ report }) => report)]);
  return {
    planned,
    failed,
    report: withFailures(planned.map(({ plan }) => plan.report)),
    async finish(isApproved) {
      answer(isApproved);
      return withFailures(
        await Promise.all(planned.map(({ plan }) => reports.get(plan.target.name) as Promise<Report>)),
      );
    },
  };
}

function staleAgainst(
  expected: Bindings | undefined,
  { planned, report }: Paused,
  reason: string,
): Applied | undefined {
  const stale = expected ? planned.flatMap(({ plan }) => staleness(expected, plan) ?? []) : [];
  return stale.length > 0 ? { report: withheld(report, 'held', reason), stale } : undefined;
}

/** Why nothing is written anywhere, if so. */
function objection(paused: Paused, { expected }: Review): Applied | undefined {
  const { planned, failed, report } = paused;
  // A fault in a manifest stops every target. A target that cannot be reached stops only itself, unless the plan is saved.
  const stopsAll = ({ target, report: { errors } }: Paused['failed'][number]): boolean =>
    expected !== undefined || errors.some(({ position }) => position && position.file !== target.cursor.origin.file);
  const stale = staleAgainst(expected, paused, 'The saved plan is stale.');
  if (stale) return stale;
  if (failed.some(stopsAll))
    return { report: withheld(report, 'skipped', 'Nothing is written while there are errors.') };
  const guarded = planned.find(({ plan }) => plan.guard.hold)?.plan.target.name;
  if (guarded === undefined) return undefined;
  return { report: withheld(report, 'held', `Nothing is written while the deletes on ${guarded} are held.`) };
}

export async function applyAll(services: Services, goal: Goal, targets: Target[], review: Review): Promise<Applied> {
  const locks = new Map(targets.map((target) => [target, lock(services, target, goal)]));
  let paused: Paused | undefined;
  try {
    paused = await startPaused(services, goal, locks);
    const refused = objection(paused, review);
    if (refused) return refused;
    const { planned, report } = paused;
    if (review.confirm && report.changes.length > 0) {
      await paused.finish(false);
      const holds = planned.map(({ plan, locked }) => comingHolds(services, goal, plan, locked.lease.record.rollout));
      if (!(await review.confirm(mergeReports([report, ...(await Promise.all(holds))]))))
        return { report: withheld(report, 'skipped', 'It was not confirmed.'), declined: true };
      // A person may take minutes, and an update is laid over what was read.
      paused = await startPaused(services, goal, locks);
      const shown = Object.fromEntries(planned.map(({ plan }) => [plan.target.name, bindingOf(plan)]));
      const stale = staleAgainst(shown, paused, 'The plan is stale.');
      if (stale) return stale;
    }
    review.onStart?.(paused.report);
    return { report: await paused.finish(true) };
  } finally {
    await paused?.finish(false);
    await Promise.allSettled([...locks.values()].map(async (locking) => (await locking).lease.release()));
  }
}
