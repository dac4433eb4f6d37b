import { sameJson } from '../../../common/json.ts';
import { identityOfPair } from '../../desired.ts';
import { actualPolicy, comparePolicy, desiredPolicy } from '../diff/compare.ts';
import type { ManagedPolicy, MatchedProxy } from '../diff/match.ts';
import { plainPolicy } from '../diff/normal-form.ts';
import type { Entry, ListedPolicy } from '../model.ts';

/** A policy in its shortest spelling, at its 1-based position in its list. */
export interface Side extends ListedPolicy {
  position: number;
}

/** Why one of our policies is written. */
export interface Cause {
  keys: string[];
  kind: string;
  name: string;
  /** It is deleted and added, so it loses its counters. */
  isReplaced?: boolean;
  /** The write may overwrite something that cannot be seen. */
  overwritesHidden?: boolean;
}

/** One policy of a proxy, before and after a plan. */
export interface Transition {
  before?: Side;
  after?: Side;
  cause?: Cause;
}

function sideOf(listedPolicy: ListedPolicy | undefined, position = 0): Side | undefined {
  return listedPolicy && { ...listedPolicy, policy: plainPolicy(listedPolicy.policy), position };
}

function mayOverwriteHidden(managed: ManagedPolicy, matched: MatchedProxy): boolean {
  const { desired } = managed.pair;
  if (!desired) return false;
  if (!managed.entry) {
    const couldBeIt = ({ name, policy }: Entry): boolean => name === '' && policy.type === desired.body.policy.type;
    return desired.placed.manifest.metadata.adopt === true && matched.foreign.some(couldBeIt);
  }
  // Only --reassert writes a policy that seems to be right.
  const { want, have } = comparePolicy(managed, matched);
  return sameJson(want, have);
}

/** Every policy of the proxy, if the pairs with the keys in `changing` are written. */
export function transitionsOf(matched: MatchedProxy, changing: Set<string>): Transition[] {
  const { managedPolicies, foreign, orderings } = matched;
  const unchanged = (entry: Entry, listedPolicy: ListedPolicy | undefined): Transition => {
    const [ordering, before] = [orderings.get(entry), sideOf(listedPolicy)];
    return before && ordering
      ? { before: { ...before, position: ordering.position }, after: { ...before, position: ordering.finalPosition } }
      : {};
  };

  function changed(managed: ManagedPolicy): Transition[] {
    const { pair, predecessor } = managed;
    const former = predecessor ?? managed;
    const cause: Cause = {
      ...identityOfPair(pair),
      keys: predecessor ? [pair.key, predecessor.pair.key] : [pair.key],
      isReplaced: predecessor !== undefined,
      overwritesHidden: mayOverwriteHidden(managed, matched),
    };
    const before = sideOf(actualPolicy(former), former.entry && orderings.get(former.entry)?.position);
    const after = sideOf(desiredPolicy(managed), orderings.get(managed)?.finalPosition);
    return [{ before, after, cause }, ...former.strays.map((stray) => ({ before: sideOf(stray), cause }))];
  }

  const replaced = new Set(managedPolicies.map(({ predecessor }) => predecessor));
  return [
    ...foreign.map((entry) => unchanged(entry, entry)),
    ...managedPolicies.flatMap((managed) => {
      if (replaced.has(managed)) return [];
      if (changing.has(managed.pair.key)) return changed(managed);
      return managed.entry ? unchanged(managed.entry, actualPolicy(managed)) : [];
    }),
  ];
}
