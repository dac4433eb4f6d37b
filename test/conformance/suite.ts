import { describe, expect, test } from 'vitest';
import { everyFlip } from '../../src/sandbox/index.ts';
import { sampleOf } from '../support/sweep.ts';
import { openTestbed } from '../support/testbed.ts';
import { DRIVERS } from './drivers.ts';

/** More than the Dashboard's page of ten. */
const MANY = 12;

/** The life of a few policies. Each stage ends with an empty plan, and with other people's objects untouched. */
const STAGES = {
  async create({ declare, converge, levelOf }) {
    declare({ 'item-a': 1, 'item-b': 1 });
    expect(await converge()).toEqual(['create']);
    expect(levelOf('item-a')).toEqual([1]);
  },
  async update({ declare, converge, levelOf, idOf }) {
    const id = idOf('item-a');
    declare({ 'item-a': 2, 'item-b': 1 });
    expect(await converge()).toEqual(['update']);
    expect([levelOf('item-a'), levelOf('item-b'), idOf('item-a')]).toEqual([[2], [1], id]);
  },
  async drift({ testbed, driver, converge, levelOf }) {
    driver.drift(testbed, 'item-a');
    expect(levelOf('item-a')).not.toEqual([2]);
    expect(await converge()).toEqual(['update']);
    expect(levelOf('item-a')).toEqual([2]);
  },
  async narrow({ declare, converge, levelOf }) {
    declare({ 'item-a': 1, 'item-b': 1 });
    expect(await converge()).toEqual(['update']);
    expect(levelOf('item-a')).toEqual([1]);
  },
  async rename({ testbed, driver, converge, idOf, names }) {
    const id = idOf('item-a');
    testbed.declare(driver.declare('item-z', 1, { renamedFrom: 'item-a' }), driver.declare('item-b', 1));
    expect(await converge()).toEqual([driver.idOf ? 'update' : 'replace']);
    expect([names(), idOf('item-z')]).toEqual([['item-b', 'item-z'], id]);
  },
  async prune({ declare, converge, names }) {
    declare({ 'item-b': 1 });
    expect(await converge()).toEqual(['delete']);
    expect(names()).toEqual(['item-b']);
  },
  async 'more than one page'({ declare, converge, names }) {
    declare({ 'item-b': 1, ...Object.fromEntries(Array.from({ length: MANY }, (_, index) => [`item-${index}`, 1])) });
    expect(await converge()).toEqual(['create']);
    expect(names()).toHaveLength(MANY + 1);
  },
  async 'lost ledger'({ testbed, declare, converge, names }) {
    testbed.loseLedger();
    declare({ 'item-b': 1, 'item-0': 1 });
    testbed.clearLogs();
    expect(await converge()).toEqual(['adopt']);
    expect([testbed.writes(), names().length]).toEqual([[], MANY + 1]);
  },
  async 'prune after adopting'({ declare, converge, names }) {
    declare({ 'item-0': 1 });
    expect(await converge()).toEqual(['delete']);
    expect(names()).toHaveLength(MANY);
  },
};

async function liveThrough(driver, switches, stop) {
  const testbed = await openTestbed({
    targets: [driver.target],
    config: { safety: { maxDeletePercent: 100 } },
    switches,
    // With no switch flipped, all is real.
    ...(switches ? { ledger: 'memory' } : { sockets: true }),
  });
  for (let index = 0; index < MANY; index++) driver.addForeign(testbed, `foreign-${index}`);
  const foreign = structuredClone(driver.foreign(testbed));
  const tools = {
    testbed,
    driver,
    declare: (levels) => testbed.declare(...Object.entries(levels).map(([name, level]) => driver.declare(name, level))),
    converge: async () =>
      [...new Set((await testbed.converge()).map(({ action }) => action))].filter((action) => action !== 'deploy'),
    levelOf: (name) => [...new Set(driver.levelOf(testbed, name))],
    idOf: (name) => driver.idOf?.(testbed, name),
    names: () =>
      driver
        .names(testbed)
        .filter((name) => name.startsWith('item'))
        .sort(),
  };
  for (const [name, stage] of Object.entries(STAGES)) {
    if (name === stop?.at) {
      await expect(stage(tools)).rejects.toThrow(stop.says);
      expect(driver.foreign(testbed)).toEqual(foreign);
      return;
    }
    await stage(tools).catch((error) => {
      throw Object.assign(error, { message: `At the stage "${name}": ${error.message}` });
    });
    expect(driver.foreign(testbed), name).toEqual(foreign);
    if (switches && name !== 'more than one page') continue;
    testbed.clearLogs();
    const again = await testbed.apply();
    expect([again.code, again.json.changes, testbed.writes()], name).toEqual([0, [], []]);
  }
}

/** `stops` names the servers on which no client could converge: there the reconcile must fail, and say why. */
export function conformance(type, stops = {}) {
  const driver = DRIVERS[type];
  const flips = everyFlip(driver.simulator);
  const sample = sampleOf(flips, 1);
  describe(type, () => {
    test('conforms', () => liveThrough(driver));
    test.for(
      flips.filter((flip) => sample.includes(flip) || flip.word in stops).map((flip) => [flip.word, flip.switches]),
    )('conforms, or stops clearly, with %s', ([word, switches]) => liveThrough(driver, switches, stops[word]));
  });
}
