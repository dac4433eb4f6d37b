import { setTimeout as sleep } from 'node:timers/promises';
import { remember } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import type { Target } from '../manifest/config.ts';
import { type Binding, bindingOf } from './binding.ts';
import { comingHolds, wholeReport } from './forecast.ts';
import type { Report } from './report.ts';
import type { Run } from './run.ts';
import { remoteStaleness } from './saved-plan.ts';
import { addressOf } from './session.ts';
import { failureReport, holdAll, type Locked, type Prepared, prepare, takeTurn } from './turn.ts';

export interface Review {
  /** What a saved plan saw. */
  expected?: Record<string, Binding | null>;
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

/** A daemon that shares the ledger holds a target only briefly. */
const LOCK_PATIENCE_MS = 3000;

async function lock(run: Run, target: Target): Promise<Locked> {
  const address = await addressOf(run, target);
  for (const deadline = Date.now() + LOCK_PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    const lease = await run.ledger.acquire(target.name, address);
    if (lease) return { target, address, lease };
  }
  throw new Refusal(
    'Another Gatehouse holds the lock on this target.',
    'Wait for it to finish. A process that has died keeps no lock.',
  );
}

/** Each target starts as soon as those that it comes after have had their turn. */
async function takeTurns(run: Run, prepared: Prepared[]): Promise<Report[]> {
  const turns = new Map<Prepared, Promise<Report>>();
  const turnOf = (each: Prepared): Promise<Report> =>
    remember(turns, each, async () => {
      await Promise.all(prepared.filter(({ target }) => each.target.after.includes(target.name)).map(turnOf));
      return takeTurn(run, each).then(
        ({ report }) => report,
        (error: unknown) => failureReport(each.target, error),
      );
    });
  return Promise.all(prepared.map(turnOf));
}

/** Plans every target under its lock, and applies only once all the plans are known to be sound. */
export async function applyAll(run: Run, targets: Target[], review: Review): Promise<Applied> {
  const locks = new Map<Target, Promise<Locked>>(targets.map((target) => [target, lock(run, target)]));
  const opened: Prepared[] = [];
  let isInvalid = false;

  async function planAll(): Promise<{ prepared: Prepared[]; failures: Report[] }> {
    const failures: Report[] = [];
    const plans = [...locks].map(async ([target, locking]) => {
      try {
        const prepared = await prepare(run, await locking);
        opened.push(prepared);
        return [prepared];
      } catch (error) {
        const report = failureReport(target, error);
        // A fault in a manifest stops the whole run. A target that cannot be reached stops only itself.
        const configFile = target.cursor.origin.file;
        isInvalid ||= report.errors.some(({ position }) => position && position.file !== configFile);
        failures.push(report);
        return [];
      }
    });
    return { prepared: (await Promise.all(plans)).flat(), failures };
  }

  try {
    let { prepared, failures } = await planAll();
    const planned = (): Report => wholeReport(run, [...prepared.map(({ plan }) => plan.report), ...failures]);
    const withhold = (reason: string, result: 'held' | 'skipped'): Report => {
      const report = planned();
      holdAll(report, reason);
      for (const change of report.changes) change.result = result;
      return report;
    };
    const stale = review.expected ? remoteStaleness(review.expected, prepared) : [];
    if (stale.length > 0) return { report: withhold('The saved plan is stale.', 'held'), stale };
    if (isInvalid || (review.expected && failures.length > 0))
      return { report: withhold('Nothing is written while there are errors.', 'skipped') };
    const guarded = prepared.find(({ plan }) => plan.guard.hold);
    if (guarded)
      return { report: withhold(`Nothing is written while the deletes on ${guarded.target.name} are held.`, 'held') };

    if (review.confirm && planned().changes.length > 0) {
      const holds = await Promise.all(
        prepared.map(({ target, plan, lease }) => comingHolds(run, target, plan, lease.record.rollout)),
      );
      const shown = planned();
      if (!(await review.confirm({ ...shown, warnings: [...shown.warnings, ...holds.flat()] })))
        return { report: withhold('It was not confirmed.', 'skipped'), declined: true };
      // A person may take minutes, and an update is laid over what was read.
      const expected = Object.fromEntries(prepared.map(({ target, plan }) => [target.name, bindingOf(target, plan)]));
      ({ prepared, failures } = await planAll());
      const moved = remoteStaleness(expected, prepared);
      if (moved.length > 0) return { report: withhold('The plan is stale.', 'held'), stale: moved };
    }
    review.onStart?.(planned());
    return { report: wholeReport(run, [...(await takeTurns(run, prepared)), ...failures]) };
  } finally {
    await Promise.all(opened.map(({ session }) => session.close()));
    await Promise.allSettled([...locks.values()].map(async (locking) => (await locking).lease.release()));
  }
}
