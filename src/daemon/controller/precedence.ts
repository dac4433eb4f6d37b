import type { Clock } from '../../common/clock.ts';
import type { Goal, Recency } from '../../engine/goal.ts';
import { isDatedLater } from '../../engine/read/gates.ts';
import type { Ledger, RevisionMark } from '../../ledger/contract.ts';
import type { Revision } from '../../project/revision.ts';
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
  recency(goal: Goal, target: string, mark: RevisionMark, isByHand: boolean): Promise<Recency>;
}

/** What the daemon knows of its own revision. */
interface Revisions {
  /** It came from the ledger, and the source knows nothing of it. */
  isRecalled(revision: Revision): boolean;
  /** Set while the source has a newer one that is not valid. */
  rejection(): unknown;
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

export function trackPrecedence(source: Source, ledger: Ledger, clock: Clock, revisions: Revisions): Precedence {
  /** By target: the revision that it was last seen to have, since when by the monotonic clock, and what the source had then. */
  const seen = new Map<string, { id: string; since: number; offered?: string }>();

  function sighting(target: string, { id }: RevisionMark) {
    const last = seen.get(target);
    const known = last?.id === id ? last : { id, since: clock.monotonic() };
    seen.set(target, known);
    return known;
  }

  async function recency(goal: Goal, target: string, mark: RevisionMark, isByHand: boolean): Promise<Recency> {
    const [known, { commit, time }] = [sighting(target, mark), goal.revision.snapshot];
    const verdict = (isNewer: boolean): Recency => (isNewer ? 'newer' : 'older');
    const offered = [goal.revision.id, commit?.sha, revisions.rejection() !== undefined].join();
    known.offered ??= offered;
    // The source knows nothing of a revision from the ledger, so only its date can tell.
    if (revisions.isRecalled(goal.revision)) return verdict(await isDatedLater(goal, mark));
    if (known.since === OWN) return 'newer';
    // The source has moved on from ours, and the target may have a commit from between the two.
    if (revisions.rejection()) return 'older';
    // A fetch that began after we saw the target's revision has found ours to be the newest. A checkout cannot fetch:
    // alone it is right by definition, and among replicas dates decide.
    const isNewest = source.confirmedAt
      ? commit !== undefined && source.confirmedAt(commit.sha) > known.since
      : !ledger.shared || (await isDatedLater(goal, mark));
    if (!isByHand) return verdict(isNewest);
    if (isNewest && (known.offered !== offered || time > mark.time)) return 'newer';
    return isNewest || mark.commit === undefined ? 'perhaps' : 'older';
  }

  return {
    async prime() {
      // A record that cannot be read is reported by its own target's reconcile.
      const marks = source.confirmedAt ? await enforcedMarks(ledger).catch(() => []) : [];
      for (const { target, mark } of marks) sighting(target, mark);
    },
    noteOwn({ revision }, target, { id }) {
      if (!revisions.isRecalled(revision)) seen.set(target, { id, since: OWN });
    },
    recency,
  };
}
