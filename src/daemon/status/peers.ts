import { type Clock, waitAtMost } from '../../common/clock.ts';
import type { Ledger } from '../../ledger/contract.ts';
import { openTimer } from '../timer.ts';
import type { Faults } from './faults.ts';
import type { Standing } from './standing.ts';
import { checkingLedger } from './target-watch.ts';

/** The status of the last reconcile, and what its replica has found since. A reader works out the standing. */
export interface StoredStatus extends Standing {
  isDoubted?: boolean;
  /** Its replica renews it before then, unless it is dead. */
  expiresAt?: string;
}

export type StoredStatuses = ReadonlyMap<string, StoredStatus>;

/** Keeps reading the statuses in a shared ledger. That also shows, between reconciles, when the ledger goes away. */
export interface Peers {
  /** As they are now, or as last read if the ledger does not answer at once. */
  read(): Promise<StoredStatuses>;
  last(): StoredStatuses;
  /** Why the ledger cannot be read. */
  outage(): string | undefined;
  wake(): void;
  /** Until the daemon stops. */
  follow(onRead: () => void): Promise<void>;
}

const POLL_MS = 5000;
const RETRY_MS = 1000;
const PATIENCE_MS = 2000;

export function watchPeers(ledger: Ledger, faults: Faults, clock: Clock, stop: AbortSignal): Peers {
  const [check, timer] = [faults.check('ledger'), openTimer(clock, stop)];
  let last: StoredStatuses = new Map();

  async function load(): Promise<void> {
    last = (await ledger.statuses()) as unknown as StoredStatuses;
  }

  function outage(): string | undefined {
    if (!check.isShown()) return undefined;
    return faults.shown().find(({ target, blocker }) => !target && blocker.cause === 'ledger')?.blocker.reason;
  }

  return {
    outage,
    last: () => last,
    wake: timer.wake,
    async read() {
      if (check.isShown()) return last;
      await waitAtMost(
        PATIENCE_MS,
        load().catch(() => {}),
        clock,
      );
      return last;
    },
    async follow(onRead) {
      while (!stop.aborted) {
        const isRead = await checkingLedger(check, load()).then(
          () => true,
          () => false,
        );
        if (isRead && !stop.aborted) onRead();
        await timer.sleep(isRead ? POLL_MS : RETRY_MS);
      }
    },
  };
}
