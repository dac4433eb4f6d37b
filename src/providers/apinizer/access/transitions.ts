import type { Via } from '../../../access/model.ts';
import type { Named } from '../../../common/access.ts';
import { sameJson } from '../../../common/json.ts';
import { identityOfPair } from '../../desired.ts';
import { policyType } from '../api/policy-types.ts';
import { actualPolicy, comparePolicy, desiredPolicy } from '../diff/compare.ts';
import type { ManagedPolicy, MatchedProxy } from '../diff/match.ts';
import { plainPolicy } from '../diff/normal-form.ts';
import type { Entry, ListedPolicy } from '../model.ts';
import { isActive } from './semantics.ts';

/** An active policy, in its shortest spelling. */
export interface Side extends ListedPolicy {
  /** In its list, from 1. Absent where that is not known. */
  position?: number;
}

/** Why one of our policies is written. */
export interface Cause {
  keys: string[];
  /** It is deleted and added, so it loses its counters. */
  isReplaced?: boolean;
  /** The write may overwrite something that cannot be seen. */
  overwritesHidden?: boolean;
}

/** One policy of a proxy, before and after a plan. With no `cause`, the two sides differ only in their position. */
export interface PolicyTransition {
  named: Named;
  via: Via;
  /** We have not written it, so it may have settings that only the console shows. */
  isForeign?: boolean;
  before?: Side;
  after?: Side;
  cause?: Cause;
}

export function sideOf(listed: ListedPolicy | undefined, position?: number): Side | undefined {
  if (!listed || !isActive(listed.policy)) return undefined;
  return { pipeline: listed.pipeline, endpoint: listed.endpoint, policy: plainPolicy(listed.policy), position };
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

type Owner = Pick<PolicyTransition, 'named' | 'via'>;

function ownerOf({ pair }: ManagedPolicy): Owner {
  const { kind, name } = identityOfPair(pair);
  return { named: { kind, name }, via: { policy: name, managed: true, source: pair.desired?.placed.cursor } };
}

function foreignOwner(entry: Entry): Owner {
  const name = entry.name || policyType(entry.policy.type).inWords;
  return { named: { kind: 'ProxyPolicy', name }, via: { policy: name, managed: false } };
}

/** Every policy of the proxy, if the pairs with the keys in `changing` are written. */
export function transitionsOf(matched: MatchedProxy, changing: ReadonlySet<string>): PolicyTransition[] {
  const { managedPolicies, foreign, orderings } = matched;
  const isChanging = (managed: ManagedPolicy | undefined): boolean =>
    managed !== undefined && changing.has(managed.pair.key);

  function unchanged(owner: Owner, entry: Entry, listed: ListedPolicy = entry): PolicyTransition {
    const ordering = orderings.get(entry);
    const before = sideOf(listed, ordering?.position);
    // The final positions count on every write, so they say nothing of a policy whose own is held.
    const after = before && { ...before, position: ordering?.isPlaced ? ordering.finalPosition : undefined };
    return { ...owner, isForeign: !owner.via.managed || !entry.mark, before, after };
  }

  function changed(managed: ManagedPolicy): PolicyTransition[] {
    const predecessor = isChanging(managed.predecessor) ? managed.predecessor : undefined;
    const [former, owner] = [predecessor ?? managed, ownerOf(managed)];
    const keys = [managed.pair.key, ...(predecessor ? [predecessor.pair.key] : [])];
    const cause = { keys, isReplaced: Boolean(predecessor), overwritesHidden: mayOverwriteHidden(managed, matched) };
    const before = sideOf(actualPolicy(former), former.entry && orderings.get(former.entry)?.position);
    const after = sideOf(desiredPolicy(managed), orderings.get(managed)?.finalPosition);
    return [
      { ...owner, before, after, cause },
      ...former.strays.map((stray) => ({ ...owner, before: sideOf(stray), cause: { keys } })),
    ];
  }

  const replaced = new Set(managedPolicies.filter(isChanging).map(({ predecessor }) => predecessor));
  return [
    ...foreign.map((entry) => unchanged(foreignOwner(entry), entry)),
    ...managedPolicies.flatMap((managed) => {
      if (isChanging(managed)) return replaced.has(managed) ? [] : changed(managed);
      const { entry, strays } = managed;
      if (!entry) return [];
      const owner = ownerOf(managed);
      return [unchanged(owner, entry, actualPolicy(managed)), ...strays.map((stray) => unchanged(owner, stray))];
    }),
  ];
}
