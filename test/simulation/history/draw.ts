// A history is `{ seed, setup, steps }`: plain data, of which any step and most settings can be left out.
import { ENVIRONMENTS } from '../estate.ts';
import { openDice } from './dice.ts';
import { editDrawers } from './draw-edits.ts';
import { drawSteps } from './draw-steps.ts';

const LAYOUTS = [
  ['hq'],
  ['hq'],
  ['hq'],
  ['tyk'],
  ['edge'],
  ['gateway'],
  ['gateway'],
  ['hq', 'annex'],
  ['tyk', 'portal'],
  ['tyk', 'edge'],
  ['tyk', 'hq'],
  ['gateway', 'hq'],
  ['tyk', 'gateway'],
];
const GUARDS = [
  { maxDeletes: 1, maxDeletePercent: 100 },
  { maxDeletes: 10, maxDeletePercent: 45 },
  { maxDeletes: 10, maxDeletePercent: 100 },
];

function drawSetup({ pick, weighted, maybe, between, chance }, layout, objects) {
  // Two replicas on one console may overwrite each other's lists, as the guarantees say.
  const runner = weighted({ daemon: 4, replicas: layout.includes('annex') ? 0 : 2, apply: 3, jobs: 3 });
  const withLedger = (share) => (runner === 'jobs' ? 0 : share);
  const gatesOf = (target, place) => ({
    ...maybe(place > 0 ? 0.5 : 0, 'after', layout[place - 1]),
    ...maybe(withLedger(place < layout.length - 1 ? 0.4 : 0), 'soaks'),
    ...maybe(withLedger(target === 'gateway' ? 0.3 : 0), 'soaksStaging'),
    ...maybe(withLedger(0.4), 'reverts'),
    ...maybe(0.3, 'hasWindow'),
    ...maybe(0.3, 'isProbed'),
  });
  return {
    runner,
    ...maybe(runner === 'daemon' ? 0.5 : 0, 'polls'),
    targets: Object.fromEntries(layout.map((target, place) => [target, gatesOf(target, place)])),
    safety: pick(GUARDS),
    opensAt: between(4, 9),
    environments: layout.includes('gateway') && chance(0.25) ? ['staging'] : ENVIRONMENTS,
    objects,
  };
}

export function drawHistory(seed) {
  const dice = openDice(seed);
  const layout = dice.pick(LAYOUTS);
  const drawers = editDrawers(dice, layout);
  const setup = drawSetup(dice, layout, drawers.firstObjects());
  return { seed, setup, steps: drawSteps(dice, setup, drawers) };
}
