import { groupBy, unique } from '../../common/collections.ts';
import { quote } from '../../common/words.ts';
import type { Actual, Desired, Order } from '../../providers/contract.ts';
import { identityOfPair, keyOf } from '../../providers/desired.ts';
import type { ActualIndex } from '../ownership/actual-index.ts';
import type { Fault } from '../ownership/match.ts';
import type { Step, Steps } from './step.ts';

// The order of writes: what each step must wait for, and from that, which steps go next.

/** Steps that can be written side by side. */
export interface Wave {
  readonly writes: Step[];
  /** Steps whose objects must have their names moved out of the way, because nothing else can go first. */
  readonly renames: Step[];
}

/** Where names are unique: the object that has the name which this step wants. */
function nameHolder({ pair: { desired, actual } }: Step, index: ActualIndex): Actual | undefined {
  if (!desired || !index.naming.isUnique(desired.type)) return undefined;
  const namesakes = index.withName(desired, desired.vendorName);
  return actual && namesakes.includes(actual) ? undefined : namesakes[0];
}

/**
 * A create or update waits for what it refers to. A delete waits until all that refer to its object have let go, and
 * its successor has come. A step that wants a unique name waits until the object that has it gives it up.
 */
export function orderSteps(steps: Step[], index: ActualIndex): { steps: Steps; faults: Fault[] } {
  const uses = steps.flatMap(({ key, comparison }) =>
    (comparison.references?.have ?? []).map((used) => ({ key, used })),
  );
  const usersOf = groupBy(uses, ({ used }) => used);
  const stepOf = new Map(steps.map((step) => [step.pair.actual, step]));
  const faults: Fault[] = [];

  /** Two objects may have one name, but with no ledger nobody could tell them apart afterwards. */
  function renamedAway({ namesakes = [] }: Step, desired: Desired): string[] {
    const others = namesakes.flatMap((id) => stepOf.get(index.withId(desired, id)) ?? []);
    return others
      .filter(({ pair }) => pair.desired && pair.desired.vendorName !== desired.vendorName)
      .map(({ key }) => key);
  }

  function ordered(unordered: Step): Step {
    const step = { ...unordered, needs: unordered.comparison.references?.want ?? [] };
    const { desired, owned } = step.pair;
    if (!desired) {
      const successor = owned?.retired ? [keyOf(identityOfPair(step.pair))].filter((key) => key !== step.key) : [];
      return { ...step, needs: [...(usersOf.get(step.key) ?? []).map(({ key }) => key), ...successor] };
    }
    const holder = nameHolder(step, index);
    if (!holder) return step.namesakes ? { ...step, needs: [...step.needs, ...renamedAway(step, desired)] } : step;
    const other = stepOf.get(holder);
    const keepsName = other?.pair.desired && index.withName(desired, other.pair.desired.vendorName).includes(holder);
    if (other && !keepsName) return { ...step, nameTakenBy: other.key };
    const message = `Another object already has the name ${quote(desired.vendorName)}, and names must be unique.`;
    const problem = desired.placed.cursor.at('displayName').problem(message, 'Choose another displayName.');
    faults.push({ key: step.key, problem, isBarred: true });
    return step;
  }

  return { steps: new Map(steps.map((step) => [step.key, ordered(step)])), faults };
}

/** What a plan adds to the providers' own order. It is worked out once, from what the steps do to access. */
export interface Sequence {
  /** By key, for the steps whose provider gives no order. */
  readonly orders: ReadonlyMap<string, Order>;
  /** The keys of the steps that take something from somebody for good. Such a step waits for no write that has failed. */
  readonly revoking: ReadonlySet<string>;
}

export function orderOf({ key, action, comparison }: Step, { orders }: Sequence): Order {
  return comparison.order ?? orders.get(key) ?? { phase: action === 'delete' ? 1 : 0 };
}

/** The keys of the steps without which this one must not be written. */
export function prerequisitesOf(step: Step, sequence: Sequence): string[] {
  const { after = [], handsOverTo = [] } = orderOf(step, sequence);
  const heirs = sequence.revoking.has(step.key) ? [] : handsOverTo;
  return [...step.needs, ...(step.nameTakenBy ? [step.nameTakenBy] : []), ...after, ...heirs];
}

/**
 * `open` are the steps that may still be written, and `left` all that are not done. A write that locks somebody out
 * until another has followed is made only as the `lastResort`.
 */
export function nextWave(open: Steps, left: Steps, sequence: Sequence, canRename: boolean, lastResort = false): Wave {
  const isLeft = (key: string): boolean => (left.get(key)?.action ?? 'adopt') !== 'adopt';
  const unblocked = [...open.values()].filter(
    (step) => !step.needs.some(isLeft) && !orderOf(step, sequence).after?.some(isLeft),
  );
  const holders = unique(unblocked.flatMap(({ nameTakenBy = '' }) => open.get(nameTakenBy) ?? []));
  const mustWait = (step: Step): boolean => {
    const isAwaited = sequence.revoking.has(step.key) ? (key: string) => open.has(key) : isLeft;
    // A name is freed by moving its holder aside where the vendor can, so that nothing is deleted before its successor is there.
    const isMovedAside = canRename && step.action === 'delete' && holders.includes(step);
    return isMovedAside || (orderOf(step, sequence).handsOverTo?.some(isAwaited) ?? false);
  };
  const ready = unblocked.filter((step) => !isLeft(step.nameTakenBy ?? '') && (lastResort || !mustWait(step)));
  const phase = ready.reduce((lowest, step) => Math.min(lowest, orderOf(step, sequence).phase), Infinity);
  if (ready.length > 0) return { writes: ready.filter((step) => orderOf(step, sequence).phase === phase), renames: [] };
  if (canRename) return { writes: [], renames: holders };
  return { writes: lastResort ? holders.filter(({ action }) => action === 'delete') : [], renames: [] };
}
