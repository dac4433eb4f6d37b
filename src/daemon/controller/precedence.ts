import type { Clock } from '../../common/clock.ts';
import type { Goal } from '../../engine/goal.ts';
import { isDatedLater } from '../../engine/read/gates.ts';
import type { Ledger, RevisionMark } from '../../ledger/contract.ts';
import type { Source } from '../sources/source.ts';

/**
 * Tells whether the daemon's revision is newer than the one on a target. Descent and dates cannot tell a forced
 * rollback from a replica that lags, so this goes by the order in which this process learnt of the two.
 */
export interface Precedence {
  /** Takes note of what the targets have. Call it before the source's first fetch. */
  prime(): Promise<void>;
  /** The target has a revision that came from this daemon's source, so whatever the source has later is newer. */
  noteOwn(goal: Goal, target: string, mark: RevisionMark): void;
  supersedes(goal: Goal, target: string, mark: RevisionMark): Promise<boolean>;
}

/** In place of a time: the revision came from this daemon. */
const OWN = -Infinity;

export async function enforcedMarks(ledger: Ledger): Promise<{ target: string; mark: RevisionMark }[]> {
  const marks = (await ledger.addresses()).map(async ({ target, address }) => {
    const mark = (await ledger.read(target, address)).rollout.current;
    return mark ? [{ target, mark }] : [];
  });
  return (await Promise.all(marks)).flat().sort((left, right) => left.mark.time.localeCompare(right.mark.time));
}

/** `isRecalled` tells a revision that came from the ledger, of which the source knows nothing. */
export function trackPrecedence(
  source: Source,
  ledger: Ledger,
  clock: Clock,
  isRecalled: (goal: Goal) => boolean,
): Precedence {
  /** By target: the revision that it was last seen to have, and since when that is known, by the monotonic clock. */
  const seen = new Map<string, { id: string; since: number }>();

  function knownSince(target: string, { id }: RevisionMark): number {
    const last = seen.get(target);
    const since = last?.id === id ? last.since : clock.monotonic();
    seen.set(target, { id, since });
    return since;
  }

  return {
    async prime() {
      // A record that cannot be read is reported by its own target's reconcile.
      const marks = source.confirmedAt ? await enforcedMarks(ledger).catch(() => []) : [];
      for (const { target, mark } of marks) knownSince(target, mark);
    },
    noteOwn(goal, target, { id }) {
      if (!isRecalled(goal)) seen.set(target, { id, since: OWN });
    },
    async supersedes(goal, target, mark) {
      const since = knownSince(target, mark);
      const { commit } = goal.revision.snapshot;
      // The source knows nothing of a revision from the ledger, so only its date can tell.
      if (isRecalled(goal)) return isDatedLater(goal, mark);
      // Our own source gave the target's revision, or that is an apply of uncommitted edits, and so drift.
      if (since === OWN || (commit && mark.commit === undefined)) return true;
      // A fetch that began after we saw the target's revision has found ours to be the newest.
      if (source.confirmedAt) return commit !== undefined && source.confirmedAt(commit.sha) > since;
      // A checkout cannot fetch. Alone it is right by definition, and among replicas dates decide.
      return !ledger.shared || isDatedLater(goal, mark);
    },
  };
}
