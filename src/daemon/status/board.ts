import { type Clock, isoTime } from '../../common/clock.ts';
import { messageOf } from '../../common/errors.ts';
import type { Ledger } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revision } from '../../project/revision.ts';
import type { Log } from '../log.ts';
import { logResult } from './log-entries.ts';
import { messagesFor, type Notifier } from './notify.ts';
import { pendingStatus, statusAfter, type TargetResult, type TargetStatus } from './status.ts';

/** Where the result of each reconcile goes: the status, the log and the notifications. */
export interface StatusBoard {
  post(result: TargetResult, target: Target, revision: Revision): Promise<TargetStatus>;
  /** As the last reconcile left it. The monitor knows whether that still holds. */
  own(target: Target): TargetStatus;
  /** Another replica serves the target from now on, so the stored status is the one that counts. */
  handOver(target: string): void;
}

export interface BoardOptions {
  ledger: Ledger;
  clock: Clock;
  log: Log;
  notifier: Notifier;
  observeOnly: boolean;
  replica?: string;
  save(status: TargetStatus): Promise<void>;
}

export function openStatusBoard({
  ledger,
  clock,
  log,
  notifier,
  observeOnly,
  replica,
  save,
}: BoardOptions): StatusBoard {
  const statuses = new Map<string, TargetStatus>();
  /** The targets whose last reconcile, as far as we know, was this process's. */
  const upToDate = new Set<string>();
  const own = (target: Target): TargetStatus => statuses.get(target.name) ?? pendingStatus(target);

  async function stored(): Promise<Map<string, TargetStatus>> {
    const found = observeOnly ? undefined : await ledger.statuses().catch(() => undefined);
    return (found ?? new Map()) as Map<string, TargetStatus>;
  }

  async function store(status: TargetStatus): Promise<void> {
    try {
      await save(status);
    } catch (error) {
      log.warn({ target: status.name, reason: messageOf(error) }, 'The status was not saved');
    }
  }

  return {
    own,
    handOver: (target) => void upToDate.delete(target),
    async post(result, target, revision) {
      // What was last told, by this process before a restart or by another replica, is not told again.
      const told = (upToDate.has(target.name) ? undefined : (await stored()).get(target.name)) ?? own(target);
      const status = {
        ...statusAfter(result, target, told, isoTime(clock.now())),
        replica,
        offeredRevision: revision.id,
      };
      logResult(log, result, status, own(target));
      statuses.set(target.name, status);
      upToDate.add(target.name);
      for (const lines of messagesFor(result, status, told, revision)) notifier.send(lines);
      if (!observeOnly) await store(status);
      return status;
    },
  };
}
