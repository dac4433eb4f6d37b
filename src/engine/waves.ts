import { groupBy } from '../common/collections.ts';
import { identityOfPair } from '../providers/desired.ts';
import type { Step } from './survey.ts';

export interface Wave {
  /** Each lane is written in order, and the lanes side by side. */
  lanes: Step[][];
  /** Objects whose names must be moved out of the way, because nothing else can go first. */
  stepAside: Step[];
}

/** Creates and updates first, then what a provider merges, and deletes last. */
function phaseOf({ action, comparison }: Step): number {
  return comparison.late ? 1 : action === 'delete' ? 2 : 0;
}

function inLanes(steps: Step[]): Step[][] {
  const lanes = groupBy(steps, (step) => identityOfPair(step.pair).scope ?? step);
  return [...lanes.values()].map((lane) =>
    lane.sort((left, right) => (left.comparison.turn ?? 0) - (right.comparison.turn ?? 0)),
  );
}

/** The steps that can be written now. `open` are those that are neither done nor given up. */
export function nextWave(open: Map<string, Step>, canRename: boolean): Wave {
  const unblocked = [...open.values()].filter(({ needs }) => !needs.some((key) => open.has(key)));
  const holderOf = ({ nameHeldBy }: Step): Step | undefined => open.get(nameHeldBy ?? '');
  const ready = unblocked.filter((step) => !holderOf(step));
  const phase = ready.reduce((lowest, step) => Math.min(lowest, phaseOf(step)), Infinity);
  const holders = [...new Set(unblocked.flatMap((step) => holderOf(step) ?? []))];
  // A name is freed by moving its holder aside where the vendor can, so that nothing is deleted before its successor is there.
  if (canRename && holders.length > 0 && phase > 0) return { lanes: [], stepAside: holders };
  if (ready.length > 0) return { lanes: inLanes(ready.filter((step) => phaseOf(step) === phase)), stepAside: [] };
  return { lanes: inLanes(holders.filter(({ action }) => action === 'delete')), stepAside: [] };
}
