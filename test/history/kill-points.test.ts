import { describe, expect, test } from 'vitest';
import { openWorld } from '../support/memory/world.ts';
import { simulatorsOf } from '../support/shortcuts.ts';
import { sized } from '../support/sweep.ts';
import { expectEnforced, FIRST, SECOND, UNGUARDED, withForeignObjects } from '../support/two-revisions.ts';

const openBusyWorld = async () => withForeignObjects(await openWorld({ config: UNGUARDED }));

/** False if the apply ends before its nth such step. */
async function killApply(world, matches, nth) {
  const apply = world.start('apply', '--yes');
  apply.killAt(matches, nth);
  const { code, output } = await apply.finish();
  expect([0, 'SIGKILL'], output).toContain(code);
  return code === 'SIGKILL';
}

/** Holds every vendor at its own nth write, and then kills the apply. Returns how many vendors got that far. */
async function killAtEachVendor(world, phase, nth) {
  let held = 0;
  for (const simulator of simulatorsOf(world)) {
    let writes = 0;
    simulator.intercept = (now) => {
      if (writes < nth && now.phase === phase && now.request.isWrite && ++writes === nth) held++;
      return writes < nth ? undefined : new Promise(() => {});
    };
  }
  const apply = world.start('apply', '--yes');
  await world.elapse('5s');
  apply.kill();
  for (const simulator of simulatorsOf(world)) simulator.intercept = undefined;
  return held;
}

const APPLIES = [
  ['a first apply', [], FIRST, 18],
  ['updates, renames, replacements and deletes', FIRST, SECOND, 23],
];

describe.for(APPLIES)('the next apply finishes %s', ([, start, revision, fewestWrites]) => {
  /** Kills at the nth point, in a new world each time, until there is none. Returns the number of points. */
  async function sweep(kill, stride = 1) {
    let points = 0;
    for (let nth = 1; ; nth += stride) {
      const world = await openBusyWorld();
      world.declare(start);
      if (start.length > 0) await world.apply();
      const ids = () => [world.tyk.policy('gold')._id, world.unifi.schedule('office').id];
      const idsBefore = start.length > 0 && ids();
      world.declare(revision);

      const hit = Number(await kill(world, nth));
      await world.converge();

      expectEnforced(world, revision, `killed at point ${nth}`);
      if (idsBefore) expect(ids()).toEqual(idsBefore);
      if (hit === 0) return points;
      points += hit;
    }
  }

  describe.for(['before', 'after'])('killed %s', (phase) => {
    const atStep = (matches) => (world, nth) => killApply(world, (step) => step.phase === phase && matches(step), nth);

    test('each write', async () => {
      // Four kill points in one apply are quicker. One at a time, the other vendors are at any step.
      const kill = sized({
        sample: (world, nth) => killAtEachVendor(world, phase, nth),
        sweep: atStep((step) => step.mayWrite),
      });
      expect(await sweep(kill)).toBeGreaterThanOrEqual(fewestWrites);
    });

    test('a commit to the ledger', async () => {
      const kill = atStep((step) => step.type === 'commit');
      expect(await sweep(kill, sized({ sample: 11, sweep: 1 }))).toBeGreaterThan(sized({ sample: 0, sweep: 10 }));
    });
  });
});

test('an object whose create was cut short is still pruned when its manifest goes', async () => {
  const world = await openBusyWorld();
  world.configure(['tyk', 'edge', 'gateway', 'hq']);
  world.declare(FIRST[0], FIRST[4]);
  await killApply(world, (step) => step.mayWrite && step.phase === 'after', 1);
  expect(world.tyk.policies()).toHaveLength(2);

  world.declare(FIRST[0]);
  await world.converge();

  expect(world.tyk.policies().map(({ id }) => id)).toEqual(['portal-free']);
  const { entries } = (await world.run('history', '--format', 'json')).json;
  expect(entries.map(({ action, result }) => `${action} ${result}`)).toEqual(['delete done', 'create unknown']);
});
