import type { Clock } from '../common/clock.ts';
import type { RequestSample } from '../http/client.ts';
import type { AuditEntry, HistoryQuery } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import type { AccessReading } from './access-cache.ts';
import type { Rejection } from './controller/revisions.ts';
import type { Blocker, Standing } from './status/standing.ts';
import type { TargetResult, TargetStatus } from './status/status.ts';

export interface SourceStatus {
  description: string;
  /** A remote that is down, or edits that are ignored. */
  notice?: string;
  /** True while the remote cannot be fetched. */
  unreachable: boolean;
  /** Why the newest commit is not applied. */
  rejection?: Rejection;
}

export type DaemonEvent =
  | { type: 'source' }
  | { type: 'request'; target: string; sample: RequestSample }
  | { type: 'reconciled'; target: string; result: TargetResult; status: TargetStatus };

/** What the HTTP routes may know of the daemon. Nothing here writes to a vendor. */
export interface DaemonView {
  /** The newest valid revision. Absent until there is one. */
  revision(): Revision | undefined;
  source(): SourceStatus;
  /** All that stops this replica from enforcing, on any of its targets. */
  blockers(): Blocker[];
  /** Every target, whichever replica serves it. If the ledger cannot be read, this replica's own knowledge. */
  statuses(): Promise<Standing[]>;
  /** The targets that this replica serves, and those that no replica is known to. */
  ownStatuses(): Standing[];
  history(query: HistoryQuery): Promise<AuditEntry[]>;
  /** Who gets in, as lately read from the vendor. Undefined while the first read is under way. */
  access(target: Target, withPeople: boolean): Promise<AccessReading | undefined>;
  /** The calendar's time. */
  now(): number;
  clock: Clock;
  observeOnly: boolean;
  replica?: string;
  /** Wakes the poll, and returns at once. */
  fetchNow(): void;
  subscribe(listener: (event: DaemonEvent) => void): void;
}
