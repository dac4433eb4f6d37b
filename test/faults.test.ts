import { expect, test } from 'vitest';
import { simulatorsOf } from './support/shortcuts.ts';
import { sized } from './support/sweep.ts';
import { expectEnforced, FIRST, openBusyTestbed, SECOND } from './support/two-revisions.ts';

/** `npm run test:faults` runs 200. */
const SEEDS = Array.from(
  { length: Number(process.env.FAULT_SEEDS ?? sized({ sample: 1, sweep: 4 })) },
  (_, index) => index + 1,
);
const MOST_APPLIES = 4;

test.for(SEEDS)('with a fifth of all requests going wrong, it converges with no duplicate (seed %i)', async (seed) => {
  const testbed = await openBusyTestbed({ sockets: true });
  for (const [index, simulator] of simulatorsOf(testbed).entries())
    simulator.faults = { seed: seed * 4 + index, rate: 0.2 };

  for (const revision of [FIRST, SECOND]) {
    testbed.declare(revision);
    let applied = await testbed.apply();
    for (let applies = 1; applied.code === 1 && applies < MOST_APPLIES; applies++) applied = await testbed.apply();
    expect(applied.code, applied.output).toBe(0);
    expectEnforced(testbed, revision, `seed ${seed}`);
  }

  expect(simulatorsOf(testbed).flatMap(({ requests }) => requests.filter(({ fault }) => fault)).length).toBeGreaterThan(
    10,
  );
  for (const simulator of simulatorsOf(testbed)) simulator.faults = undefined;
  expect((await testbed.plan()).json.changes).toEqual([]);
});
