import { expect, test } from 'vitest';
import { expectEnforced, FIRST, openBusyEstate, SECOND, simulatorsOf } from './support/two-revisions.ts';

/** Kills an apply as its nth write or deploy arrives, or has just taken effect. False if it makes fewer. */
async function killAtWrite(estate, nth, moment) {
  const { child, done } = estate.start('apply', '--yes');
  let writes = 0;
  for (const simulator of simulatorsOf(estate)) {
    simulator.intercept = async ({ phase, request }) => {
      if (writes < nth && (phase !== moment || !request.isWrite || ++writes < nth)) return undefined;
      child.kill('SIGKILL');
      await done;
      return 'drop';
    };
  }
  const { code, output } = await done;
  for (const simulator of simulatorsOf(estate)) simulator.intercept = undefined;
  expect([0, 'SIGKILL'], output).toContain(code);
  return code === 'SIGKILL';
}

const cases = ['before', 'after'].flatMap((moment) => [
  ['a first apply', moment, [], FIRST, 19],
  ['updates, renames, replacements and deletes', moment, FIRST, SECOND, 24],
]);

test.for(cases)(
  '%s, killed %s each write in turn, is finished by the next run',
  { timeout: 900_000 },
  async ([, moment, start, revision, fewestWrites]) => {
    let nth = 1;
    for (let wasKilled = true; wasKilled; nth++) {
      const estate = await openBusyEstate();
      estate.declare(start);
      if (start.length > 0) await estate.apply();
      const ids = () => [estate.tyk.policy('gold')._id, estate.unifi.schedule('office').id];
      const idsBefore = start.length > 0 && ids();
      estate.declare(revision);

      wasKilled = await killAtWrite(estate, nth, moment);
      await estate.converge();

      expectEnforced(estate, revision, `killed at write ${nth}`);
      if (idsBefore) expect(ids()).toEqual(idsBefore);
      await estate.close();
    }
    expect(nth).toBeGreaterThan(fewestWrites);
  },
);

test('an object whose create was cut short is still pruned when its manifest goes', async () => {
  const estate = await openBusyEstate();
  estate.configure(['tyk', 'edge', 'gateway', 'hq']);
  estate.declare(FIRST[0], FIRST[4]);
  await killAtWrite(estate, 1, 'after');
  expect(estate.tyk.policies()).toHaveLength(2);

  estate.declare(FIRST[0]);
  await estate.converge();

  expect(estate.tyk.policies().map(({ id }) => id)).toEqual(['portal-free']);
  const { entries } = (await estate.run('history', '--format', 'json')).json;
  expect(entries.map(({ action, result }) => `${action} ${result}`)).toEqual(['delete done', 'create unknown']);
});
