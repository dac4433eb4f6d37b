import { Refusal } from '../../common/errors.ts';
import type { ActualState, Comparison, Desired, Draft, Naming } from '../../providers/contract.ts';
import { identityOfPair, manifestKeyOf } from '../../providers/desired.ts';
import { indexActual } from '../ownership/actual-index.ts';
import { type Match, matchObjects } from '../ownership/match.ts';
import type { Inventory } from '../ownership/ownership.ts';
import { orderSteps } from './order.ts';
import { type Steps, stepFor } from './step.ts';

/** The difference between the desired state and one read of the actual state. */
export interface Diff {
  readonly pairs: readonly Match[];
  readonly comparisons: ReadonlyMap<string, Comparison>;
  readonly steps: Steps;
  /** Objects whose manifest is gone, and that stay at the vendor. */
  readonly released: readonly Match[];
  /** The keys of the inventory that no longer stand for anything of ours. */
  readonly lapsed: readonly string[];
  readonly drafts: readonly Draft[];
  readonly resources: ActualState['resources'];
  readonly warnings: readonly string[];
}

export interface DiffInput {
  readonly naming: Naming;
  readonly desired: readonly Desired[];
  readonly inventory: Inventory;
  readonly actual: ActualState;
  readonly reassert?: boolean;
  /** By key: the writes that the vendor has accepted in this apply. */
  readonly writes?: ReadonlyMap<string, number>;
}

/** Throws a Refusal with every fault that the actual state reveals in the manifests. */
export function diffStates({ naming, desired, inventory, actual, reassert, writes }: DiffInput): Diff {
  const index = indexActual(actual.objects, naming);
  const matched = matchObjects({ desired, inventory, index });
  if (matched.problems.length > 0) throw new Refusal(matched.problems);

  const declared = new Set(desired.map(({ key }) => key));
  const isReleased = (pair: Match): boolean =>
    !pair.desired && !!pair.owned?.keep && !pair.owned.retired && !declared.has(manifestKeyOf(identityOfPair(pair)));
  const pairs = matched.pairs
    .filter((pair) => !isReleased(pair))
    .map((pair) => (writes?.has(pair.key) ? { ...pair, writes: writes.get(pair.key) as number } : pair));

  const compared = actual.compare(pairs);
  const comparisonAt = (at: number): Comparison => compared.comparisons[at] as Comparison;
  const unordered = pairs.flatMap((pair, at) => stepFor(pair, comparisonAt(at), index, reassert) ?? []);
  const { steps, problems } = orderSteps(unordered, index);
  if (compared.problems.length + problems.length > 0) throw new Refusal([...compared.problems, ...problems]);

  const comparisons = new Map(pairs.map(({ key }, at) => [key, comparisonAt(at)]));
  const [released, lapsed] = [
    matched.pairs.filter(isReleased),
    [...inventory.keys()].filter((key) => !comparisons.has(key)),
  ];
  return {
    pairs,
    comparisons,
    steps,
    released,
    lapsed,
    drafts: compared.drafts,
    resources: actual.resources,
    warnings: compared.warnings,
  };
}
