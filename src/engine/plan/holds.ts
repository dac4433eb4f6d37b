import { mayWiden } from '../../common/access.ts';
import { groupBy } from '../../common/collections.ts';
import type { Rollout } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Desired } from '../../providers/contract.ts';
import type { Fault } from '../ownership/match.ts';
import { type Twin, twinsView } from '../ownership/moves.ts';
import { pauseInWords, pauseOf } from '../rollout/pauses.ts';
import { keyOfChange, type PlannedChange, setAside, withHold } from './changes.ts';

// Reasons to keep single changes back, while the others go ahead.

export function holdFaulty(changes: readonly PlannedChange[], faults: readonly Fault[]): PlannedChange[] {
  const barred = new Map(faults.filter(({ isBarred }) => isBarred).map(({ key, problem }) => [key, problem.message]));
  return changes.map((planned) => withHold(planned, planned.steps.map(({ key }) => barred.get(key)).find(Boolean)));
}

/** A pause follows its object through a rename. */
export function holdPaused(changes: readonly PlannedChange[], rollout: Rollout, now: number): PlannedChange[] {
  return changes.map((planned) => {
    const { kind, name, renamedFrom = name, action } = planned.change;
    const formerly = planned.steps.map(({ pair }) => pair.owned?.formerly?.split('\t')[0]).find(Boolean);
    const names = [identityOf({ kind, name }), identityOf({ kind, name: renamedFrom }), formerly ?? ''];
    const pause = action === 'adopt' ? undefined : names.map((each) => pauseOf(rollout, each, now)).find(Boolean);
    return withHold(planned, pause && pauseInWords(pause));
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
