import type { Clock } from '../../common/clock.ts';
import { messageOf } from '../../common/errors.ts';
import { hasFailed } from '../../engine/report.ts';
import type { Services } from '../../engine/services.ts';
import type { Transport } from '../../http/transport.ts';
import type { Ledger } from '../../ledger/contract.ts';
import type { Check, Faults } from './faults.ts';
import type { TargetResult } from './status.ts';
import { watchVendor } from './vendor-watch.ts';

/** Finds what stops one target's reconciles, from their use of the ledger and the network. */
export interface TargetWatch {
  during(
    services: Services,
    reconcile: (watched: Services) => Promise<TargetResult | undefined>,
  ): Promise<TargetResult | undefined>;
  saving(status: Promise<void>): Promise<void>;
}

/** Enough for a short `apply` beside the daemon. */
const LOCK_PATIENCE_SECONDS = 10;
const LEDGER_PATIENCE_SECONDS = 5;
const STALL_PATIENCE_SECONDS = 60;

/** The check fails if the ledger refuses the work or is slow over it, and passes once some work succeeds. */
export async function checkingLedger<Value>(check: Check, work: Promise<Value>): Promise<Value> {
  if (!check.isShown()) check.fail('The ledger does not answer.', LEDGER_PATIENCE_SECONDS);
  try {
    const value = await work;
    check.pass();
    return value;
  } catch (error) {
    check.fail(messageOf(error));
    throw error;
  }
}

export function watchTarget(faults: Faults, target: string, clock: Clock): TargetWatch {
  const vendor = watchVendor(faults, target, clock);
  const [locking, saving] = [faults.check('ledger', target), faults.check('ledger', target)];
  const lock = faults.check('lock', target);
  const [stall, crash] = [faults.check('reconcile', target), faults.check('reconcile', target)];
  let isUnderWay = false;

  /** Whatever a reconcile hangs on, it then sends no more requests. */
  function expectProgress(): void {
    stall.pass();
    stall.fail('The reconcile makes no progress.', STALL_PATIENCE_SECONDS);
  }

  function watchedLedger(ledger: Ledger): Ledger {
    return {
      ...ledger,
      async acquire(...args) {
        const lease = await checkingLedger(locking, ledger.acquire(...args));
        if (lease) lock.pass();
        else lock.fail('Another Gatehouse holds the lock on this target.', LOCK_PATIENCE_SECONDS);
        return lease;
      },
    };
  }

  function watchedTransport(transport: Transport): Transport {
    return async (url, options) => {
      const { send, close } = vendor.watching(await transport(url, options));
      return {
        close,
        send(request) {
          // A request has a time-out, and a watch, of its own.
          stall.pass();
          return send(request).finally(() => isUnderWay && expectProgress());
        },
      };
    };
  }

  return {
    saving: (status) => checkingLedger(saving, status),
    async during(services, reconcile) {
      const watched = { ledger: watchedLedger(services.ledger), transport: watchedTransport(services.transport) };
      isUnderWay = true;
      expectProgress();
      try {
        const result = await reconcile({ ...services, ...watched });
        if (result) {
          vendor.end(hasFailed(result.report));
          lock.pass();
        }
        crash.pass();
        return result;
      } catch (error) {
        crash.fail(`The reconcile broke off. ${messageOf(error)}`);
        throw error;
      } finally {
        isUnderWay = false;
        stall.pass();
      }
    },
  };
}
