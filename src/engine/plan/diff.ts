import type { ActualState, Comparison, Desired, Draft, Naming } from '../../providers/contract.ts';
import { manifestKeyOfPair } from '../../providers/desired.ts';
import { indexActual } from '../ownership/actual-index.ts';
import { type Fault, type Match, matchObjects } from '../ownership/match.ts';
import type { Inventory } from '../ownership/ownership.ts';
import { orderSteps } from './order.ts';
import { type Steps, stepFor } from './step.ts';

/** The difference between the desired state and one read of the actual state. */
export interface Diff extends Pick<ActualState, 'resources' | 'isAtomic'> {
  readonly pairs: readonly Match[];
  readonly comparisons: ReadonlyMap<string, Comparison>;
  readonly steps: Steps;
  /** Objects whose manifest is gone, and that stay at the vendor. */
  readonly released: readonly Match[];
  /** The keys of the inventory that no longer stand for anything of ours. */
  readonly lapsed: readonly string[];
  /** What another target declares and has yet to take on. It stays in the ledger, and is not touched. */
  readonly lent: Inventory;
  readonly faults: readonly Fault[];
  readonly drafts: readonly Draft[];
  readonly warnings: readonly string[];
}

export interface DiffInput {
  readonly naming: Naming;
  readonly desired: readonly Desired[];
  readonly inventory: Inventory;
  readonly actual: ActualState;
  /** The revision before, where it has been looked up, and what was owned under its keys. */
  readonly earlier?: Pick<DiffInput, 'desired' | 'inventory'>;
  readonly reassert?: boolean;
  /** By key: the writes that the vendor has accepted in this apply. */
  readonly writes?: ReadonlyMap<string, number>;
}

export function diffStates({ naming, desired, inventory, actual, earlier, reassert, writes }: DiffInput): Diff {
  const index = indexActual(actual.objects, naming);
  const matched = matchObjects({ desired, inventory, index });

  const declared = new Set(desired.map(({ key }) => key));
  const isUnwanted = (pair: Match): boolean => !pair.desired && !pair.owned?.retired;
  const isReleased = (pair: Match): boolean =>
    isUnwanted(pair) && !!pair.owned?.keep && !declared.has(manifestKeyOfPair(pair));
  const hasMoved = (pair: Match): boolean => isUnwanted(pair) && pair.owned?.moved !== undefined;
  const before = new Map(earlier?.desired.map((each) => [each.key, each]));
  const pairs = matched.pairs
    .filter((pair) => !isReleased(pair) && !hasMoved(pair))
    .map((pair) =>
      earlier || writes?.has(pair.key)
        ? { ...pair, earlier: before.get(pair.formerKey ?? pair.key), writes: writes?.get(pair.key) ?? 0 }
        : pair,
    );

  const compared = actual.compare(pairs);
  const comparisonAt = (at: number): Comparison => compared.comparisons[at] as Comparison;
  const unordered = pairs.flatMap((pair, at) => stepFor(pair, comparisonAt(at), index, reassert) ?? []);
  const ordered = orderSteps(unordered, index);
  const unfit = pairs.flatMap(({ key }, at) => comparisonAt(at).problems?.map((problem) => ({ key, problem })) ?? []);
  // What follows from an object that could not be told would only confuse.
  const untold = new Set(matched.faults.map(({ key }) => key));
  const faults = [...matched.faults, ...[...unfit, ...ordered.faults].filter(({ key }) => !untold.has(key))];

  const comparisons = new Map(pairs.map(({ key }, at) => [key, comparisonAt(at)]));
  const lent = new Map(matched.pairs.flatMap(({ key, owned }) => (owned?.moved === 'declared' ? [[key, owned]] : [])));
  const lapsed = [...inventory.keys()].filter((key) => !comparisons.has(key) && !lent.has(key) && !untold.has(key));
  const released = matched.pairs.filter((pair) => isReleased(pair) && !hasMoved(pair));
  const [{ drafts, warnings }, { resources, isAtomic }] = [compared, actual];
  return {
    pairs,
    comparisons,
    steps: ordered.steps,
    released,
    lapsed,
    lent,
    faults,
    drafts,
    resources,
    isAtomic,
    warnings,
  };
}

/** What the revision before would do to the same actual state: its steps are drift, and its faults are not new. */
export function earlierDiff({ naming, actual, earlier }: DiffInput): Diff | undefined {
  return earlier && diffStates({ naming, actual, ...earlier });
}
