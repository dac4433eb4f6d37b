import { admit } from '../engine/gates.ts';
import { hasFailed } from '../engine/report.ts';
import type { Run } from '../engine/run.ts';
import { backoffMs } from '../http/failure.ts';
import type { Target } from '../manifest/config.ts';
import { alarm } from './alarm.ts';
import type { Pass } from './status.ts';

/** One target's loop. Each has its own, so that a dead vendor delays no other. */
export interface Worker {
  /** Runs a pass soon, and forgets earlier failures. */
  wake(): void;
  finished: Promise<void>;
}

export interface Job {
  /** What to work on now. Undefined when the target is no longer this daemon's. */
  next(): { run: Run; target: Target } | undefined;
  pass(run: Run, target: Target): Promise<Pass | undefined>;
  intervalMs: number;
  stop: AbortSignal;
}

const LONGEST_BACKOFF_MS = 300_000;
const BUSY_RETRY_MS = 1000;
const GATE_POLL_MS = 2000;

export function startWorker({ next, pass, intervalMs, stop }: Job): Worker {
  const bell = alarm(stop);
  let failures = 0;

  function pauseAfter(outcome: Pass | undefined): number {
    if (!outcome) return Math.min(BUSY_RETRY_MS, intervalMs);
    failures = hasFailed(outcome.report) ? failures + 1 : 0;
    const pause =
      failures > 0
        ? backoffMs(failures, Math.min(1000, intervalMs), Math.min(LONGEST_BACKOFF_MS, intervalMs * 5))
        : intervalMs;
    return Math.min(pause, Math.max(50, (outcome.wakeAt ?? Infinity) - Date.now() + 10));
  }

  /** The target that this one waits for may be another replica's, so the ledger is polled, which costs the vendor nothing. */
  async function rest(run: Run, target: Target, outcome: Pass | undefined): Promise<void> {
    const end = Date.now() + pauseAfter(outcome);
    const rollout = run.ledger.shared && outcome?.gate?.waitsForTarget ? outcome.record?.rollout : undefined;
    while (Date.now() < end && !stop.aborted) {
      if (await bell.sleep(Math.min(end - Date.now(), rollout ? GATE_POLL_MS : Infinity))) return;
      if (
        rollout &&
        !(await admit(run, target, rollout).then(
          ({ gate }) => gate?.waitsForTarget,
          () => true,
        ))
      )
        return;
    }
  }

  async function loop(): Promise<void> {
    for (let work = next(); work && !stop.aborted; work = next())
      await rest(work.run, work.target, await pass(work.run, work.target));
  }

  return {
    wake() {
      failures = 0;
      bell.ring();
    },
    finished: loop(),
  };
}
