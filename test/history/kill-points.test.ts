import { expect, test } from 'vitest';
import { openWorld } from '../support/memory/world.ts';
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

const APPLIES = [
  ['a first apply', [], FIRST, 19],
  ['updates, renames, replacements and deletes', FIRST, SECOND, 24],
];

const STEPS = [
  ['write', (step) => step.mayWrite, 1],
  ['commit to the ledger', (step) => step.type === 'commit', sized({ sample: 7, sweep: 1 })],
];

const cases = APPLIES.flatMap(([title, start, revision, fewestWrites]) =>
  STEPS.flatMap(([name, matches, stride]) =>
    ['before', 'after'].map((phase) => [
      `${title}, killed ${phase} each ${name} in turn`,
      { start, revision, stride, phase, matches, fewest: name === 'write' ? fewestWrites : 10 },
    ]),
  ),
);

test.for(cases)(
  '%s, is finished by the next apply',
  async ([, { start, revision, stride, phase, matches, fewest }]) => {
    let nth = 1;
    for (let wasKilled = true; wasKilled; nth += stride) {
      const world = await openBusyWorld();
      world.declare(start);
      if (start.length > 0) await world.apply();
      const ids = () => [world.tyk.policy('gold')._id, world.unifi.schedule('office').id];
      const idsBefore = start.length > 0 && ids();
      world.declare(revision);

      wasKilled = await killApply(world, (step) => step.phase === phase && matches(step), nth);
      await world.converge();

      expectEnforced(world, revision, `killed at step ${nth}`);
      if (idsBefore) expect(ids()).toEqual(idsBefore);
    }
    expect(nth).toBeGreaterThan(fewest);
  },
);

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
