import { mayWiden } from '../../common/access.ts';
import { groupBy } from '../../common/collections.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Desired } from '../../providers/contract.ts';
import { followedPauses } from '../ownership/lineage.ts';
import type { Fault } from '../ownership/match.ts';
import { type Twin, twinsView } from '../ownership/moves.ts';
import { pauseInWords, pausesAt } from '../rollout/pauses.ts';
import { keyOfChange, type PlannedChange, setAside, withHold } from './changes.ts';
import type { PlanInputs } from './inputs.ts';

// Reasons to keep single changes back, while the others go ahead.

export function holdFaulty(changes: readonly PlannedChange[], faults: readonly Fault[]): PlannedChange[] {
  const barred = new Map(faults.filter(({ isBarred }) => isBarred).map(({ key, problem }) => [key, problem.message]));
  return changes.map((planned) => withHold(planned, planned.steps.map(({ key }) => barred.get(key)).find(Boolean)));
}

/** A pause follows its object through a rename, and to another target. */
export function holdPaused(
  changes: readonly PlannedChange[],
  { record, recorded, twins }: PlanInputs,
  now: number,
): PlannedChange[] {
  const own = followedPauses(pausesAt(record.rollout, now), recorded);
  const ofTwins = twins.map(({ rollout, inventory }) => ({
    inventory,
    pauses: followedPauses(pausesAt(rollout, now), inventory),
  }));
  return changes.map((planned) => {
    const [identity, key] = [identityOf(planned.change), keyOfChange(planned)];
    const theirs = ofTwins.flatMap(({ inventory, pauses }) => (inventory.has(key) ? pauses : []));
    const pause =
      own.find(({ object }) => object === identity) ?? theirs.find(({ object = identity }) => object === identity);
    // Adopting writes nothing, but it would end the other target's hold on the object.
    const isExempt = planned.change.action === 'adopt' && theirs.length === 0;
    return withHold(planned, pause && !isExempt ? pauseInWords(pause) : undefined);
  });
}

/** A draft is deployed whole or not at all. Half of its changes would only wait there for somebody to deploy them. */
export function holdDrafts(changes: readonly PlannedChange[]): PlannedChange[] {
  const held = changes.filter(({ change, isAside }) => change.scope !== undefined && change.hold && !isAside);
  const byDraft = groupBy(held, ({ change }) => change.scope);
  return changes.map((planned) => {
    const [cause] = planned.change.action === 'adopt' ? [] : (byDraft.get(planned.change.scope) ?? []);
    return withHold(
      planned,
      cause && `It waits for ${identityOf(cause.change)}, which is held: a draft is deployed whole.`,
    );
  });
}

/**
 * While a target heals to a revision that the source has moved on from. It gives nothing back of an object that the
 * newest revision has removed, and leaves alone one that another target now has.
 */
export function spareOutdated(
  changes: readonly PlannedChange[],
  newest: readonly Desired[],
  twins: readonly Twin[],
): PlannedChange[] {
  const [wanted, atTwins] = [new Set(newest.map(({ key }) => key)), twinsView(twins)];
  const renamed = new Set(newest.map(({ kind, placed }) => `${kind}/${placed.manifest.metadata.renamedFrom}`));
  return changes.map((planned) => {
    const { change, steps } = planned;
    const hasMoved = steps.some(({ key, pair: { desired, owned } }) => desired && atTwins(key, owned ?? desired));
    const isRemoved =
      change.action !== 'delete' && !wanted.has(keyOfChange(planned)) && !renamed.has(identityOf(change));
    return hasMoved || (isRemoved && mayWiden(change.access))
      ? setAside(planned, 'The newest revision has no more use for it.')
      : planned;
  });
}
