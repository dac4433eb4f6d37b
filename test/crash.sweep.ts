import { expect, test } from 'vitest';
import { simulatorsOf } from './support/shortcuts.ts';
import { expectEnforced, FIRST, openBusyTestbed, SECOND } from './support/two-revisions.ts';

// With the built command, the file ledger and SIGKILL. test/history/kill-points.test.ts does the same in memory.

/** Kills an apply as its nth write or deploy arrives, or has just taken effect. False if it makes fewer. */
async function killAtWrite(testbed, nth, moment) {
  const { child, done } = testbed.start('apply', '--yes');
  let writes = 0;
  for (const simulator of simulatorsOf(testbed)) {
    simulator.intercept = async ({ phase, request }) => {
      if (writes < nth && (phase !== moment || !request.isWrite || ++writes < nth)) return undefined;
      child.kill('SIGKILL');
      await done;
      return 'drop';
    };
  }
  const { code, output } = await done;
  for (const simulator of simulatorsOf(testbed)) simulator.intercept = undefined;
  expect([0, 'SIGKILL'], output).toContain(code);
  return code === 'SIGKILL';
}

const cases = ['before', 'after'].flatMap((moment) => [
  ['a first apply', moment, [], FIRST, 19],
  ['updates, renames, replacements and deletes', moment, FIRST, SECOND, 24],
]);

test.for(cases)(
  '%s, killed %s each write in turn, is finished by the next apply',
  { timeout: 900_000 },
  async ([, moment, start, revision, fewestWrites]) => {
    let nth = 1;
    for (let wasKilled = true; wasKilled; nth++) {
      const testbed = await openBusyTestbed();
      testbed.declare(start);
      if (start.length > 0) await testbed.apply();
      const ids = () => [testbed.tyk.policy('gold')._id, testbed.unifi.schedule('office').id];
      const idsBefore = start.length > 0 && ids();
      testbed.declare(revision);

      wasKilled = await killAtWrite(testbed, nth, moment);
      await testbed.converge();

      expectEnforced(testbed, revision, `killed at write ${nth}`);
      if (idsBefore) expect(ids()).toEqual(idsBefore);
      await testbed.close();
    }
    expect(nth).toBeGreaterThan(fewestWrites);
  },
);

test('an object whose create was cut short is still pruned when its manifest goes', async () => {
  const testbed = await openBusyTestbed();
  testbed.configure(['tyk', 'edge', 'gateway', 'hq']);
  testbed.declare(FIRST[0], FIRST[4]);
  await killAtWrite(testbed, 1, 'after');
  expect(testbed.tyk.policies()).toHaveLength(2);

  testbed.declare(FIRST[0]);
  await testbed.converge();

  expect(testbed.tyk.policies().map(({ id }) => id)).toEqual(['portal-free']);
  const { entries } = (await testbed.run('history', '--format', 'json')).json;
  expect(entries.map(({ action, result }) => `${action} ${result}`)).toEqual(['delete done', 'create unknown']);
});
