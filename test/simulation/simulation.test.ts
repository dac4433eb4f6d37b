import { inject, test } from 'vitest';
import { drawHistory } from './history/draw.ts';
import { shrink } from './history/shrink.ts';
import { play } from './play.ts';
import { printed } from './story.ts';

/** `npm test` has no shares, and takes a sample. */
function seedsToPlay() {
  const { share = 0, shares = 1 } = inject('simulation') ?? {};
  const { SIMULATION_SEED, SIMULATION_SEEDS = SIMULATION_SEED ? 1 : inject('simulation') ? 2000 : 12 } = process.env;
  const seeds = Array.from({ length: Number(SIMULATION_SEEDS) }, (_, place) => Number(SIMULATION_SEED ?? 1) + place);
  return seeds.filter((_, place) => place % shares === share);
}

const seeds = seedsToPlay();
if (seeds.length === 0) test.skip('there are fewer seeds than cores');

test.for(seeds)('seed %i keeps the six rules', async (seed) => {
  const outcome = await play(drawHistory(seed));
  if (outcome.breach) throw new Error(printed(await shrink(outcome, play)));
});
