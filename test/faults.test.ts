import { expect, test } from 'vitest';
import { expectEnforced, FIRST, openBusyEstate, SECOND, simulatorsOf } from './support/two-revisions.ts';

/** `npm run test:faults` runs 200. */
const SEEDS = Array.from({ length: Number(process.env.FAULT_SEEDS ?? 4) }, (_, index) => index + 1);
const MOST_RUNS = 4;

test.for(SEEDS)('with a fifth of all requests going wrong, it converges with no duplicate (seed %i)', async (seed) => {
  const estate = await openBusyEstate();
  for (const [index, simulator] of simulatorsOf(estate).entries())
    simulator.faults = { seed: seed * 4 + index, rate: 0.2 };

  for (const revision of [FIRST, SECOND]) {
    estate.declare(revision);
    let applied = await estate.apply();
    for (let runs = 1; applied.code === 1 && runs < MOST_RUNS; runs++) applied = await estate.apply();
    expect(applied.code, applied.output).toBe(0);
    expectEnforced(estate, revision, `seed ${seed}`);
  }

  expect(simulatorsOf(estate).flatMap(({ requests }) => requests.filter(({ fault }) => fault)).length).toBeGreaterThan(
    10,
  );
  for (const simulator of simulatorsOf(estate)) simulator.faults = undefined;
  expect((await estate.plan()).json.changes).toEqual([]);
});
