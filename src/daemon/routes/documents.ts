import { redactData } from '../../common/secrets.ts';
import { VERSION } from '../../generated/version.ts';
import type { AuditEntry, HistoryQuery, RevisionMark } from '../../ledger/contract.ts';
import type { Revision } from '../../project/revision.ts';
import { problemInWords } from '../../report/wording.ts';
import type { Standing } from '../status/standing.ts';
import type { DaemonView, SourceStatus } from '../view.ts';

// What /v1/status and /v1/history serve, and the dashboard draws. Fields may be added but not changed.

const FORMAT_VERSION = 1;
const MOST_WARNINGS = 100;

export interface RevisionSummary extends RevisionMark {
  author?: string;
  manifests: number;
  warnings: string[];
}

export interface StatusDocument {
  formatVersion: number;
  version: string;
  replica?: string;
  observeOnly: boolean;
  source: SourceStatus;
  /** The newest valid revision. A target may still enforce an older one. */
  revision?: RevisionSummary;
  targets: Standing[];
}

export interface HistoryDocument {
  formatVersion: number;
  entries: AuditEntry[];
}

function summaryOf({ id, snapshot, catalog, warnings }: Revision): RevisionSummary {
  return {
    id,
    commit: snapshot.commit?.sha,
    author: snapshot.commit?.author,
    time: snapshot.time,
    manifests: catalog.manifests.size,
    warnings: warnings.slice(0, MOST_WARNINGS).map(problemInWords),
  };
}

export async function statusDocument(view: DaemonView): Promise<StatusDocument> {
  const [revision, source] = [view.revision(), view.source()];
  return redactData({
    formatVersion: FORMAT_VERSION,
    version: VERSION,
    replica: view.replica,
    observeOnly: view.observeOnly,
    source,
    revision: revision && summaryOf(revision),
    targets: await view.statuses(),
  });
}

export async function historyDocument(view: DaemonView, query: HistoryQuery): Promise<HistoryDocument> {
  return { formatVersion: FORMAT_VERSION, entries: redactData(await view.history(query)) };
}
