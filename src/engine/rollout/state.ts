import { isoTime } from '../../common/clock.ts';
import { unique } from '../../common/collections.ts';
import { isBlank, sameJson } from '../../common/json.ts';
import type { RevisionMark, Rollout, UrgentChanges } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Goal } from '../goal.ts';

// Where a target stands with its revisions. The ledger stores the fields, and only `advance` changes them.

/**
 * - `new`: it has never taken a revision;
 * - `applying`: it has taken one that has yet to converge and pass its probes;
 * - `verified`: that revision has, and is now the good one;
 * - `reverting`: a revision failed, and the one before it is being put back;
 * - `reverted`: that one is back, and the one that failed is barred.
 */
export type RolloutState = 'new' | 'applying' | 'verified' | 'reverting' | 'reverted';

export type RolloutEvent =
  /** The revision has passed its gates, and its first write is about to be sent. */
  | { type: 'admitted'; revision: RevisionMark; hasWindow: boolean; skipsGates?: boolean; isByHand?: boolean }
  /** Some changes of the revision go ahead of the rest, or have. */
  | {
      type: 'hastened';
      revision: RevisionMark;
      keys: string[];
      formerKeys: Record<string, string>;
      isDone: boolean;
      isByHand?: boolean;
    }
  /** Nothing is left to do, and no probe has failed. */
  | { type: 'converged' }
  /** The revision is to be reverted. `hasWindow` is said of the one before it. */
  | { type: 'rejected'; id: string; reason: string; hasWindow: boolean };

export function stateOf({ current, verifiedAt, rejected }: Rollout): RolloutState {
  if (!current) return 'new';
  if (rejected) return verifiedAt === undefined ? 'reverting' : 'reverted';
  return verifiedAt === undefined ? 'applying' : 'verified';
}

/** What a revert goes back to. Format 1 of the ledger knew only the good one. */
export function revisionBefore({ previous, good }: Rollout): RevisionMark | undefined {
  return previous ?? good;
}

/** The revision against which a revision's own changes are told. */
export function baselineOf(rollout: Rollout, revisionId: string): RevisionMark | undefined {
  return rollout.current?.id === revisionId ? revisionBefore(rollout) : rollout.current;
}

/** The urgent changes that are enforced together with a revision, the oldest first. */
export function urgentOver({ urgent = [] }: Rollout, mark: RevisionMark | undefined): UrgentChanges[] {
  return urgent.filter(({ over }) => over === mark?.id);
}

/** The newest revision of which the target has anything. A writer whose own is older must not undo that. */
export function newestTaken(rollout: Rollout): RevisionMark | undefined {
  return urgentOver(rollout, rollout.current).at(-1)?.revision ?? rollout.current;
}

const flag = (isSet: boolean | undefined): true | undefined => isSet || undefined;
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

function next(rollout: Rollout, event: RolloutEvent, now: number): Rollout {
  const { current, verifiedAt, urgent = [] } = rollout;
  switch (event.type) {
    case 'admitted': {
      const { revision, skipsGates, isByHand } = event;
      const taken = { ...rollout, current: revision, hasWindow: flag(event.hasWindow) };
      if (revision.id !== current?.id) {
        const before = { previous: current, urgent: unlessEmpty(urgentOver(rollout, current)) };
        const consent = { skipsGates: flag(skipsGates), byHand: flag(isByHand) };
        return { ...taken, ...before, ...consent, verifiedAt: undefined, rejected: undefined };
      }
      return {
        ...taken,
        // A revision keeps the time at which it was first seen, so that a mere touch of a file writes nothing.
        current: revision.commit === current.commit ? current : revision,
        urgent: unlessEmpty(urgent.filter(({ over }) => over !== current.id)),
        skipsGates: flag(verifiedAt === undefined && (skipsGates || rollout.skipsGates)),
        byHand: flag(isByHand && rollout.byHand),
      };
    }
    case 'hastened': {
      const { revision, isDone, isByHand } = event;
      const over = baselineOf(rollout, revision.id)?.id;
      const isSame = (each: UrgentChanges): boolean => each.over === over && each.revision.id === revision.id;
      const known = urgent.find(isSame);
      const [keys, renames] = [
        unique([...(known?.keys ?? []), ...event.keys]),
        { ...known?.formerKeys, ...event.formerKeys },
      ];
      const entry = { revision, over, keys, formerKeys: isBlank(renames) ? undefined : renames, done: flag(isDone) };
      if (known) return { ...rollout, urgent: urgent.map((each) => (isSame(each) ? entry : each)) };
      return {
        ...rollout,
        urgent: [...urgent, entry],
        byHand: revision.id === current?.id ? rollout.byHand : flag(isByHand),
      };
    }
    case 'converged':
      return {
        ...rollout,
        good: current,
        verifiedAt: verifiedAt ?? isoTime(now),
        skipsGates: undefined,
        // All of a later revision is there now, its urgent changes included.
        urgent: unlessEmpty(urgent.map((each) => (each.over === current?.id ? each : { ...each, done: true }))),
      };
    case 'rejected': {
      const { id, reason, hasWindow } = event;
      if (stateOf(rollout) !== 'applying') return rollout;
      const back = { current: revisionBefore(rollout), previous: undefined, hasWindow: flag(hasWindow) };
      return { ...rollout, ...back, verifiedAt: undefined, rejected: { id, reason } };
    }
  }
}

const MOST_OVERRULED = 50;

function withOverruled(before: Rollout, after: Rollout): Rollout {
  const [{ overruled = [] }, last] = [before, newestTaken(before)?.id];
  const ids = last === undefined || last === newestTaken(after)?.id ? overruled : unique([...overruled, last]);
  return { ...after, overruled: after.byHand && unlessEmpty(ids.slice(-MOST_OVERRULED)) };
}

/** Returns the very same rollout if the event changes nothing. */
export function advance(rollout: Rollout, event: RolloutEvent, now: number): Rollout {
  const advanced = withOverruled(rollout, next(rollout, event, now));
  return sameJson(advanced, rollout) ? rollout : advanced;
}

/** When the target converged on this revision and passed its probes, if it has. A soak counts from then. */
export function verifiedAtFor({ current, verifiedAt }: Rollout, revisionId: string | undefined): string | undefined {
  return current?.id === revisionId ? verifiedAt : undefined;
}

/** Whether a reconcile toward this goal undoes a revision that failed. */
export function isRevert(rollout: Rollout, { origin }: Goal): boolean {
  return origin === 'ledger' && stateOf(rollout) === 'reverting';
}

/** Whether a failure of the goal's revision, which the target has taken, leads to a revert. */
export function mayRevert(rollout: Rollout, target: Target, { origin, scope, revision, urgency }: Goal): boolean {
  const isOnTrial =
    origin === 'source' && scope === 'all' && stateOf(rollout) === 'applying' && rollout.good?.id !== revision.id;
  // One that is urgent, or skips the gates, may be a revocation, and reverting that would hand the access back.
  const isPressing =
    urgency || rollout.skipsGates || rollout.urgent?.some((each) => each.revision.id === revision.id || !each.done);
  return target.settings.onFailure === 'revert' && isOnTrial && !isPressing;
}
