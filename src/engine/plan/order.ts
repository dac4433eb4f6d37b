import { groupBy, unique } from '../../common/collections.ts';
import type { Problem } from '../../common/errors.ts';
import { quote } from '../../common/words.ts';
import type { Actual } from '../../providers/contract.ts';
import { identityOfPair, keyOf } from '../../providers/desired.ts';
import type { ActualIndex } from '../ownership/actual-index.ts';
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
export function orderSteps(steps: Step[], index: ActualIndex): { steps: Steps; problems: Problem[] } {
  const uses = steps.flatMap(({ key, comparison }) =>
    (comparison.references?.have ?? []).map((used) => ({ key, used })),
  );
  const usersOf = groupBy(uses, ({ used }) => used);
  const stepOf = new Map(steps.map((step) => [step.pair.actual, step]));
  const problems: Problem[] = [];

  function ordered(unordered: Step): Step {
    const step = { ...unordered, needs: unordered.comparison.references?.want ?? [] };
    const { desired, owned } = step.pair;
    if (!desired) {
      const successor = owned?.retired ? [keyOf(identityOfPair(step.pair))] : [];
      return { ...step, needs: [...(usersOf.get(step.key) ?? []).map(({ key }) => key), ...successor] };
    }
    const holder = nameHolder(step, index);
    if (!holder) return step;
    const other = stepOf.get(holder);
    const keepsName = other?.pair.desired && index.withName(desired, other.pair.desired.vendorName).includes(holder);
    if (other && !keepsName) return { ...step, nameTakenBy: other.key };
    const message = `Another object already has the name ${quote(desired.vendorName)}, and names must be unique.`;
    problems.push(desired.placed.cursor.at('displayName').problem(message, 'Choose another displayName.'));
    return step;
  }

  return { steps: new Map(steps.map((step) => [step.key, ordered(step)])), problems };
}

/** Creates and updates first, then the steps that a provider marks `late`, and deletes last. */
function phaseOf({ action, comparison }: Step): number {
  return comparison.late ? 1 : action === 'delete' ? 2 : 0;
}

/** `open` are the steps that are neither done nor given up. An empty wave means that they wait for each other. */
export function nextWave(open: Steps, canRename: boolean): Wave {
  const unblocked = [...open.values()].filter(({ needs }) => !needs.some((key) => open.has(key)));
  const holderOf = ({ nameTakenBy }: Step): Step | undefined => open.get(nameTakenBy ?? '');
  const ready = unblocked.filter((step) => !holderOf(step));
  const phase = ready.reduce((lowest, step) => Math.min(lowest, phaseOf(step)), Infinity);
  const holders = unique(unblocked.flatMap((step) => holderOf(step) ?? []));
  // A name is freed by moving its holder aside where the vendor can, so that nothing is deleted before its successor is there.
  if (canRename && holders.length > 0 && phase > 0) return { writes: [], renames: holders };
  if (ready.length > 0) return { writes: ready.filter((step) => phaseOf(step) === phase), renames: [] };
  return { writes: holders.filter(({ action }) => action === 'delete'), renames: [] };
}
