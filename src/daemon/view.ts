import type { RequestSample } from '../http/client.ts';
import type { AuditEntry, HistoryQuery } from '../ledger/contract.ts';
import type { Revision } from '../project/revision.ts';
import type { Rejection } from './revisions.ts';
import type { Pass, TargetStatus } from './status.ts';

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
  | { type: 'pass'; target: string; pass: Pass; status: TargetStatus; seconds: number };

/** What the HTTP routes may know of the daemon. Only `fetchNow` does anything. */
export interface DaemonView {
  /** The newest good revision. Absent until there is one. */
  revision(): Revision | undefined;
  source(): SourceStatus;
  /** Every target, whichever replica serves it. If the ledger cannot be read, this replica's own knowledge. */
  statuses(): Promise<TargetStatus[]>;
  /** The targets that this replica serves. */
  ownStatuses(): TargetStatus[];
  history(query: HistoryQuery): Promise<AuditEntry[]>;
  /** The calendar's time. */
  now(): number;
  observeOnly: boolean;
  replica?: string;
  /** Wakes the poll, and returns at once. */
  fetchNow(): void;
  subscribe(listener: (event: DaemonEvent) => void): void;
}
