import type { Access } from '../common/access.ts';
import type { Json, JsonObject } from '../common/json.ts';

/**
 * The version of every stored format: target records, revisions, statuses and audit entries. Format 2 only adds optional
 * fields to format 1, but a release that passed over a pause or an urgent change would hand access back.
 */
export const LEDGER_FORMAT = 2;

/** A vendor object that Gatehouse created or adopted. */
export interface Owned {
  kind: string;
  name: string;
  scope?: string;
  part?: string;
  /** The provider's class of object, within which ids and names are matched. */
  type: string;
  vendorName: string;
  /** Absent while a create has been announced but not yet confirmed. */
  id?: string;
  /** While `id` is absent: objects of the same name that were there before, and so are not this one. */
  namesakes?: string[];
  /** Its key before the last rename, and a digest of its spec then, so that undoing the rename keeps the object too. */
  formerly?: string;
  formerSpec?: string;
  /** It was renamed and removed, and the manifest that now has this, its old key, must not take it over. */
  supersededBy?: string;
  /** The ids that its references resolved to, by how the manifest spells them. */
  references?: Record<string, string>;
  /** It was there before Gatehouse, so reverting a revision never deletes it. */
  adopted?: true;
  /** Its last write was not confirmed, so the vendor may hold more than it shows. */
  unconfirmed?: true;
  keep?: true;
  /** Set on the old object of a replacement, until it is deleted. */
  retired?: true;
  /** What the provider needs to remember between reconciles. Never a secret. */
  memo?: JsonObject;
  /** Reconciles in a row that wrote the same desired state. */
  rewrites?: { digest: string; count: number; at: string };
}

export interface PendingStage {
  name: string;
  /** Why this stage must not be deployed without consent. */
  hold?: string;
  /** When the present draft was deployed here. */
  deployedAt?: string;
  verified?: true;
  /** The last deploy failed, so it is due whatever the server's flag says. */
  retry?: true;
  /** A revision newer than the last good one may be live here. */
  touched?: true;
  /** The draft was put back to what is live here, so no deploy is due. */
  idle?: true;
}

/** A draft that we wrote to, and that is not yet live and verified everywhere. */
export interface PendingDeploy {
  /** A digest of other people's part of the draft, as it was before our first write. */
  others: string;
  stages: PendingStage[];
  /** A digest of our part then. Only a draft that is put back to this needs no deploy. */
  ours?: string;
  /** All that we have written to it since only takes access away. */
  onlyNarrows?: true;
}

export interface RevisionMark {
  /** A digest of the policy directory's content. */
  id: string;
  commit?: string;
  /** When it was committed, or last modified. */
  time: string;
}

/** The narrowing changes of a revision that a person said are urgent. They are enforced whether or not the rest is. */
export interface UrgentChanges {
  revision: RevisionMark;
  /** The id of the revision that they are laid over. They are forgotten once that is neither `current` nor `previous`. */
  over?: string;
  /** Of the manifests' main objects. */
  keys: string[];
  /** By key, for those that were renamed too: the key that the revision beneath has for it. */
  formerKeys?: Record<string, string>;
  done?: true;
}

/** What the delete guard knows while deletes are outstanding. The lists hold the keys of manifests' main objects. */
export interface DeleteRecord {
  /** How many manifests were owned before the revision that brought the deletes. */
  owned?: number;
  held: string[];
  allowed: string[];
}

export interface Pause {
  /** `Kind/name`. Absent for the whole target. */
  object?: string;
  until: string;
  reason: string;
}

export interface Rollout {
  /** The revision that this target is reconciled to: the last one that passed its gates. */
  current?: RevisionMark;
  /** `current` names a change window, which then governs the next revision. */
  hasWindow?: true;
  /** When `current` converged and passed its probes. A soak counts from here. */
  verifiedAt?: string;
  /** The last revision that converged and passed its probes. */
  good?: RevisionMark;
  /** What was `current` before. A revert goes back to this, and no further. */
  previous?: RevisionMark;
  urgent?: UrgentChanges[];
  /** A person let `current` skip its gates, which lasts until it has converged. */
  skipsGates?: true;
  /** The newest revision here came from `apply`, so a daemon's source may never have had it. */
  byHand?: true;
  /** The ids of the last revisions that `apply` has replaced in a row. A daemon's source may still be on any of them. */
  overruled?: string[];
  deletes?: DeleteRecord;
  pauses?: Pause[];
  /** Among a target's records at several addresses, the one that was last in use has the highest. */
  visit?: number;
  /** The target's name in revisions from before it was renamed. */
  formerName?: string;
  /** A revision that was reverted, and is not tried again. */
  rejected?: { id: string; reason: string };
  /** From format 1: commits whose `Gatehouse-Allow-Deletes` trailer has been used. */
  spentTrailers?: string[];
}

export interface FieldChange {
  path: string;
  before: Json;
  after: Json;
}

export type Result = 'done' | 'failed' | 'skipped' | 'held' | 'unknown';

/** What happens to a target as a whole. */
export type TargetAction = 'skip-gates' | 'revert' | 'urgent' | 'pause' | 'resume';

export interface AuditEntry {
  time: string;
  target: string;
  action: 'create' | 'update' | 'replace' | 'delete' | 'adopt' | 'deploy' | TargetAction;
  kind: string;
  name: string;
  scope?: string;
  environment?: string;
  access?: Access;
  fields: FieldChange[];
  result: Result;
  message?: string;
  revision: string;
  commit?: string;
  author?: string;
}

/** All that is known about one target at one address. */
export interface TargetRecord {
  objects: Map<string, Owned>;
  /** By the draft's scope. */
  deploys: Map<string, PendingDeploy>;
  rollout: Rollout;
  /** Writes that were announced and have no result yet. Left over, they show that an apply died. */
  inflight: AuditEntry[];
  /** Other addresses at which this target has a record. */
  otherAddresses: string[];
}

/** One durable step. A crash may log its audit entries twice, but never omits them. In the maps, `null` removes. */
export interface Patch {
  objects?: Map<string, Owned | null>;
  deploys?: Map<string, PendingDeploy | null>;
  rollout?: Rollout;
  inflight?: AuditEntry[];
  audit?: AuditEntry[];
}

/** The sole right to write to one target. A dead process does not keep it. */
export interface Lease {
  /** Kept up to date by `commit`. */
  record: TargetRecord;
  /** Aborts when the lease is lost. No write to the vendor may start after that. */
  lost: AbortSignal;
  /** Resolves once the patch is durable. It may be called again before an earlier call has resolved. */
  commit(patch: Patch): Promise<void>;
  release(): Promise<void>;
}

/** The files of a policy directory, kept so that a target can heal or revert to it after the source has moved on. */
export interface StoredRevision extends RevisionMark {
  author?: string;
  /** Base64 content by path. */
  files: Record<string, string>;
}

export interface HistoryQuery {
  targets?: string[];
  kind?: string;
  name?: string;
  /** An ISO time in UTC. */
  since?: string;
  limit: number;
}

/** A daemon's place among the replicas that share a ledger. */
export interface Membership {
  /** This replica's name, for the status page. */
  replica: string;
  /** Those of `targets` that this replica should serve now; none while it is cut off from the ledger. */
  share(targets: string[]): string[];
  leave(): Promise<void>;
}

export interface Ledger {
  /** True when other machines may write to it too. */
  shared: boolean;
  /** Takes no lock, and creates nothing where there is no ledger yet. */
  read(target: string, address: string): Promise<TargetRecord>;
  /** Every target and address that has a record. */
  addresses(): Promise<{ target: string; address: string }[]>;
  /** Undefined while another writer holds the target, at whatever address. */
  acquire(target: string, address: string): Promise<Lease | undefined>;
  /** Stores a revision unless it is there, and drops old ones that no record names. */
  saveRevision(id: string, content: () => StoredRevision): Promise<void>;
  loadRevision(id: string): Promise<StoredRevision | undefined>;
  /** Newest first. */
  history(query: HistoryQuery): Promise<AuditEntry[]>;
  /** What the daemon last saw of a target, for any replica to show. */
  saveStatus(target: string, status: JsonObject): Promise<void>;
  statuses(): Promise<Map<string, JsonObject>>;
  /** `onChange` is called whenever `share` may answer differently. */
  join(onChange: () => void): Promise<Membership>;
  close(): Promise<void>;
}
