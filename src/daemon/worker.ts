import { hasFailed } from '../engine/report.ts';
import { backoffMs } from '../http/failure.ts';
import { alarm } from './alarm.ts';
import type { Pass } from './status.ts';

/** One target's loop. Each has its own, so that a dead vendor delays no other. */
export interface Worker {
  /** Runs a pass soon, and forgets earlier failures. */
  wake(): void;
  /** Ends the loop once the pass under way is over. */
  dismiss(): void;
  finished: Promise<void>;
}

export interface Round {
  /** Absent while another writer has the target. */
  pass?: Pass;
  /** For a gate that another process opens: a look that costs the vendor nothing. */
  hasOpened?(): Promise<boolean>;
}

export const BUSY_RETRY_MS = 1000;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 300_000;
const GATE_POLL_MS = 1000;
const SHORTEST_PAUSE_MS = 50;

export function pauseAfter(pass: Pass | undefined, failures: number, intervalMs: number): number {
  if (!pass) return Math.min(BUSY_RETRY_MS, intervalMs);
  const longest = Math.min(LONGEST_BACKOFF_MS, intervalMs * 5);
  const pause = failures > 0 ? backoffMs(failures, Math.min(FIRST_BACKOFF_MS, intervalMs), longest) : intervalMs;
  return Math.min(pause, Math.max(SHORTEST_PAUSE_MS, (pass.wakeAt ?? Infinity) - Date.now() + 10));
}

/** `round` never rejects. */
export function startWorker(round: () => Promise<Round>, intervalMs: number, stop: AbortSignal): Worker {
  const bell = alarm(stop);
  let failures = 0;
  let isDismissed = false;

  async function rest({ pass, hasOpened }: Round): Promise<void> {
    const end = performance.now() + pauseAfter(pass, failures, intervalMs);
    while (performance.now() < end && !stop.aborted) {
      if (await bell.sleep(Math.min(end - performance.now(), hasOpened ? GATE_POLL_MS : Infinity))) return;
      if (await hasOpened?.().catch(() => false)) return;
    }
  }

  async function loop(): Promise<void> {
    while (!isDismissed && !stop.aborted) {
      const outcome = await round();
      if (outcome.pass) failures = hasFailed(outcome.pass.report) ? failures + 1 : 0;
      await rest(outcome);
    }
  }

  return {
    wake() {
      failures = 0;
      bell.ring();
    },
    dismiss() {
      isDismissed = true;
      bell.ring();
    },
    finished: loop(),
  };
}
