import type { EnvironmentStatus, TargetStatus } from './status.ts';

// A reconcile's status is about the past. This makes of it what is true now, and all that is served goes through it.

export const CAUSES = ['ledger', 'vendor', 'reconcile', 'replica', 'lock', 'source'] as const;
export type Cause = (typeof CAUSES)[number];

/** Something that stops enforcement. */
export interface Blocker {
  readonly cause: Cause;
  readonly reason: string;
  readonly since: string;
}

export interface Standing extends TargetStatus {
  /** The gravest first, and one for each cause. */
  blockers?: Blocker[];
}

export interface Circumstances {
  readonly blockers: readonly Blocker[];
  /** The id of the newest valid revision. */
  readonly newest?: string;
  /** Something has happened since the last reconcile, and only another can tell what the vendor has. */
  readonly isDoubted: boolean;
  /** The source's only trouble is a head that is not valid. That is no revision, so the last valid one is the newest. */
  readonly isOnlyRejected: boolean;
  readonly observeOnly: boolean;
}

type Verdict = Pick<TargetStatus, 'state' | 'reason'>;

function verdictNow({ state, reason, offeredRevision }: TargetStatus, now: Circumstances): Verdict {
  const [blocker] = now.blockers;
  if (state === 'failed') return { state, reason };
  if (blocker && blocker.cause !== 'lock' && blocker.cause !== 'source')
    return { state: 'failed', reason: blocker.reason };
  if (blocker?.cause === 'lock' && ['converged', 'pending', 'waiting'].includes(state))
    return { state: 'waiting', reason: blocker.reason };
  if (state !== 'converged') return { state, reason };
  if (blocker && !now.isOnlyRejected) return { state: 'waiting', reason: blocker.reason };
  if (offeredRevision !== now.newest)
    return { state: 'pending', reason: 'The newest revision is yet to be reconciled.' };
  if (now.isDoubted) return { state: 'pending', reason: 'It is yet to be reconciled again.' };
  return { state, reason };
}

/** An environment that is owed no deploy is live only if the drafts were read, and are those of the newest revision. */
function areDraftsNewest(status: TargetStatus, now: Circumstances): boolean {
  const { offeredRevision, revision, errors, outstanding } = status;
  const isTaken = offeredRevision === now.newest && (now.observeOnly || revision?.id === now.newest);
  const isWritten = errors.length === 0 && outstanding.every(({ action }) => action === 'deploy');
  return isTaken && isWritten && !now.isDoubted && now.blockers.length === 0;
}

function notLive(environment: EnvironmentStatus): EnvironmentStatus {
  return environment.state === 'live' ? { ...environment, state: 'pending' } : environment;
}

export function standingOf(status: TargetStatus, circumstances: Circumstances): Standing {
  const blockers = CAUSES.flatMap((cause) => circumstances.blockers.find((each) => each.cause === cause) ?? []);
  const now = { ...circumstances, blockers };
  return {
    ...status,
    ...verdictNow(status, now),
    environments: areDraftsNewest(status, now) ? status.environments : status.environments.map(notLive),
    blockers: blockers.length > 0 ? blockers : undefined,
  };
}
