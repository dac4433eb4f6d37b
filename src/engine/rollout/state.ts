import { isoTime } from '../../common/clock.ts';
import type { RevisionMark, Rollout } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Goal } from '../goal.ts';

// Where a target stands with its revisions. The ledger stores the fields, and only `advance` changes them.

/**
 * - `new`: it has never taken a revision;
 * - `applying`: it has taken one that has yet to converge and pass its probes;
 * - `verified`: that revision has, and is now the good one;
 * - `reverting`: a revision failed, and the good one is being put back;
 * - `reverted`: the good one is back, and the one that failed is barred.
 */
export type RolloutState = 'new' | 'applying' | 'verified' | 'reverting' | 'reverted';

export type RolloutEvent =
  /** The revision has passed its gates, and its first write is about to be sent. */
  | { type: 'admitted'; revision: RevisionMark; hasWindow: boolean }
  /** The deletes that these commits' trailers allowed are done. */
  | { type: 'deleted'; trailers: readonly string[] }
  /** Nothing is left to do, and no probe has failed. */
  | { type: 'converged' }
  /** The revision is to be reverted. `hasWindow` is said of the good one. */
  | { type: 'rejected'; id: string; reason: string; hasWindow: boolean };

const MOST_SPENT_TRAILERS = 50;

export function stateOf({ current, verifiedAt, rejected }: Rollout): RolloutState {
  if (!current) return 'new';
  if (rejected) return verifiedAt === undefined ? 'reverting' : 'reverted';
  return verifiedAt === undefined ? 'applying' : 'verified';
}

export function advance(rollout: Rollout, event: RolloutEvent, now: number): Rollout {
  const { current, good, verifiedAt, spentTrailers = [] } = rollout;
  switch (event.type) {
    case 'admitted': {
      const { revision } = event;
      const taken: Rollout = { ...rollout, current: revision, hasWindow: event.hasWindow || undefined };
      if (revision.id !== current?.id) return { ...taken, verifiedAt: undefined, rejected: undefined };
      // A revision keeps the time at which it was first seen, so that a mere touch of a file writes nothing.
      return revision.commit === current.commit ? rollout : taken;
    }
    case 'deleted':
      return { ...rollout, spentTrailers: [...spentTrailers, ...event.trailers].slice(-MOST_SPENT_TRAILERS) };
    case 'converged':
      return { ...rollout, good: current, verifiedAt: verifiedAt ?? isoTime(now) };
    case 'rejected': {
      const { id, reason, hasWindow } = event;
      if (stateOf(rollout) !== 'applying') return rollout;
      const rejected = { id, reason };
      return { ...rollout, current: good, hasWindow: hasWindow || undefined, verifiedAt: undefined, rejected };
    }
  }
}

/** When the target converged on this revision and passed its probes, if it has. A soak counts from then. */
export function verifiedAtFor({ current, verifiedAt }: Rollout, revisionId: string | undefined): string | undefined {
  return current?.id === revisionId ? verifiedAt : undefined;
}

/** Whether a reconcile toward this goal undoes a revision that failed. */
export function isRevert(rollout: Rollout, { origin }: Goal): boolean {
  return origin === 'ledger' && stateOf(rollout) === 'reverting';
}

/** How an apply ended, as far as a revert depends on it. */
export interface Ending {
  /** Why the revision itself is at fault: a refused write or deploy, or a failed probe. An unwell vendor is no fault. */
  readonly fault?: string;
  readonly skippedGates: boolean;
  readonly isStopping: boolean;
}

/** Why the revision is to be reverted. Undefined leaves it in place. */
export function reasonToRevert(rollout: Rollout, target: Target, goal: Goal, ending: Ending): string | undefined {
  const isOnTrial = goal.origin === 'source' && goal.scope === 'all' && rollout.good?.id !== goal.revision.id;
  // A revision that skips the gates may be a revocation, and reverting that would hand the access back.
  const mayRevert = target.settings.onFailure === 'revert' && isOnTrial && !ending.skippedGates && !ending.isStopping;
  return mayRevert ? ending.fault : undefined;
}
