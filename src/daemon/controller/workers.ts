import { backoffMs, type Clock } from '../../common/clock.ts';
import { without } from '../../common/collections.ts';
import type { Reconciled } from '../../engine/reconcile.ts';
import { hasFailed } from '../../engine/report.ts';
import { openTimer } from '../timer.ts';

/** What one try at a target tells of when to make the next. */
export interface Requeue {
  /** Absent if the target was not reconciled, as when another writer has it. It is then tried again soon. */
  result?: Reconciled;
  /** For a gate that another process opens: a look that costs the vendor nothing. */
  hasOpened?(): Promise<boolean>;
}

export interface Pacing {
  intervalMs: number;
  clock: Clock;
  stop: AbortSignal;
}

/** A loop for each target that this daemon serves, so that a dead vendor delays no other. */
export interface Workers {
  /** Starts and ends loops to match. Returns the targets that came and went. */
  serve(targets: string[]): { gained: string[]; lost: string[] };
  /** Reconciles the target soon, and forgets earlier failures. */
  wake(target: string): void;
  finished(): Promise<unknown>;
}

export const BUSY_RETRY_MS = 1000;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 300_000;
const GATE_POLL_MS = 1000;
const SHORTEST_PAUSE_MS = 50;

export function pauseAfter(result: Reconciled | undefined, failures: number, { intervalMs, clock }: Pacing): number {
  if (!result) return Math.min(BUSY_RETRY_MS, intervalMs);
  const [first, longest] = [Math.min(FIRST_BACKOFF_MS, intervalMs), Math.min(LONGEST_BACKOFF_MS, intervalMs * 5)];
  const pause = failures > 0 ? backoffMs(failures, first, longest, clock) : intervalMs;
  return Math.min(pause, Math.max(SHORTEST_PAUSE_MS, (result.wakeAt ?? Infinity) - clock.now() + 10));
}

function startWorker(reconcile: () => Promise<Requeue>, isServed: () => boolean, pacing: Pacing) {
  const { clock, stop } = pacing;
  const timer = openTimer(clock, stop);
  let failures = 0;

  async function rest({ result, hasOpened }: Requeue): Promise<void> {
    const end = clock.monotonic() + pauseAfter(result, failures, pacing);
    while (clock.monotonic() < end && !stop.aborted) {
      if (await timer.sleep(Math.min(end - clock.monotonic(), hasOpened ? GATE_POLL_MS : Infinity))) return;
      if (await hasOpened?.().catch(() => false)) return;
    }
  }

  return {
    wake(): void {
      failures = 0;
      timer.wake();
    },
    async loop(): Promise<void> {
      while (isServed() && !stop.aborted) {
        const requeue = await reconcile();
        if (requeue.result) failures = hasFailed(requeue.result.report) ? failures + 1 : 0;
        await rest(requeue);
      }
    },
  };
}

/** `reconcile` never rejects. */
export function startWorkers(reconcile: (target: string) => Promise<Requeue>, pacing: Pacing): Workers {
  const workers = new Map<string, { wake(): void }>();
  /** Those that are no longer served too, while their last reconcile runs. */
  const loops = new Set<Promise<unknown>>();

  return {
    serve(targets) {
      const served = [...workers.keys()];
      const [gained, lost] = [without(targets, served), without(served, targets)];
      for (const target of lost) {
        workers.get(target)?.wake();
        workers.delete(target);
      }
      for (const target of gained) {
        const isServed = (): boolean => workers.get(target) === worker;
        const worker = startWorker(() => reconcile(target), isServed, pacing);
        workers.set(target, worker);
        const loop: Promise<unknown> = worker.loop().then(() => loops.delete(loop));
        loops.add(loop);
      }
      return { gained, lost };
    },
    wake: (target) => workers.get(target)?.wake(),
    finished: () => Promise.all(loops),
  };
}
