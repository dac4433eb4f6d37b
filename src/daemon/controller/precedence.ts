import type { Clock } from '../../common/clock.ts';
import type { Goal, Recency } from '../../engine/goal.ts';
import { descends, isDatedLater } from '../../engine/read/gates.ts';
import { newestTaken } from '../../engine/rollout/state.ts';
import type { Ledger, RevisionMark, Rollout } from '../../ledger/contract.ts';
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
  recency(goal: Goal, target: string, rollout: Rollout): Promise<Recency>;
}

/** What the daemon knows of its own revision. */
interface Revisions {
  /** It came from the ledger, and the source knows nothing of it. */
  isRecalled(revision: Revision): boolean;
  /** Set while the source has a newer one that is not valid. */
  rejection(): { commit?: string } | undefined;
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

/** What the source had at some moment. */
interface Offer {
  readonly id: string;
  readonly commit?: string;
  /** The commit on top of it that is refused. */
  readonly refused?: string;
}

interface Sighting {
  /** The revision that the target was seen to have, and since when, by the monotonic clock. */
  readonly id: string;
  readonly since: number;
  /** What the source had when that was first asked about. */
  offer?: Offer;
  /** The source had this already before the target got its revision. */
  readonly earlierOffer?: Offer;
}

/** Git keeps whole seconds. */
const secondOf = (time: string): string => time.slice(0, 19);

/**
 * Whether the source's revision came after `mark`, which a person applied over the `overruled` ones. It has not if it is
 * only another commit with an old content, or a checkout that is catching up.
 */
async function cameAfter(
  goal: Goal,
  offer: Offer,
  known: Sighting,
  mark: RevisionMark,
  overruled: readonly string[] = [],
): Promise<boolean> {
  const { offer: first = offer, earlierOffer } = known;
  const hasMoved = first.id !== offer.id || first.refused !== undefined;
  const wasForced = hasMoved && !(await descends(goal, first.refused ?? first.commit, offer.commit));
  const isOld =
    [earlierOffer?.id, ...overruled].includes(offer.id) || (await descends(goal, offer.commit, mark.commit));
  return wasForced || (!isOld && secondOf(goal.revision.snapshot.time) >= secondOf(mark.time));
}

export function trackPrecedence(source: Source, ledger: Ledger, clock: Clock, revisions: Revisions): Precedence {
  /** By target. */
  const seen = new Map<string, Sighting>();
  const offerOf = ({ revision: { id, snapshot } }: Goal): Offer => {
    return { id, commit: snapshot.commit?.sha, refused: revisions.rejection()?.commit };
  };

  function sighting(target: string, { id }: RevisionMark): Sighting {
    const last = seen.get(target);
    const known = last?.id === id ? last : { id, since: clock.monotonic(), earlierOffer: last?.offer };
    seen.set(target, known);
    return known;
  }

  async function recency(goal: Goal, target: string, rollout: Rollout): Promise<Recency> {
    const mark = newestTaken(rollout);
    if (!mark) return 'newer';
    const [known, offer] = [sighting(target, mark), offerOf(goal)];
    const verdict = (isNewer: boolean): Recency => (isNewer ? 'newer' : 'older');
    known.offer ??= offer;
    // The source knows nothing of a revision from the ledger, so only its date can tell.
    if (revisions.isRecalled(goal.revision)) return verdict(await isDatedLater(goal, mark));
    if (known.since === OWN) return 'newer';
    // The source has moved on from ours, and the target may have a commit from between the two.
    if (revisions.rejection()) return 'older';
    // A fetch that began after we saw the target's revision has found ours to be the newest. A checkout cannot fetch:
    // alone it is right by definition, and among replicas dates decide.
    const isNewest = source.confirmedAt
      ? offer.commit !== undefined && source.confirmedAt(offer.commit) > known.since
      : !ledger.shared || (await isDatedLater(goal, mark));
    if (!rollout.byHand) return verdict(isNewest);
    if (isNewest && (await cameAfter(goal, offer, known, mark, rollout.overruled))) return 'newer';
    return isNewest || mark.commit === undefined ? 'perhaps' : 'older';
  }

  return {
    async prime() {
      // A record that cannot be read is reported by its own target's reconcile.
      const marks = source.confirmedAt ? await enforcedMarks(ledger).catch(() => []) : [];
      for (const { target, mark } of marks) sighting(target, mark);
    },
    noteOwn(goal, target, { id }) {
      if (!revisions.isRecalled(goal.revision)) seen.set(target, { id, since: OWN, offer: offerOf(goal) });
    },
    recency,
  };
}
