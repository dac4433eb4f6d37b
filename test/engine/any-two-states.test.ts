import fc from 'fast-check';
import { expect, test } from 'vitest';
import { doorPolicy, manifest, schedule } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import { openTestbed } from '../support/testbed.ts';

// Names are unique at the console and objects in use cannot go, so only a right order of writes gets from one state to another.

const KEYS = ['a', 'b', 'c'];
const shuffled = fc.shuffledSubarray(['One', 'Two', 'Three'], { minLength: 3 });

const state = fc
  .record({
    holidayGroups: fc.subarray(KEYS),
    schedules: fc.subarray(KEYS, { minLength: 1 }),
    policies: fc.subarray(KEYS),
    names: fc.tuple(shuffled, shuffled),
    picks: fc.array(fc.nat(5), { minLength: 6, maxLength: 6 }),
  })
  .map(({ holidayGroups, schedules, policies, names, picks }) => ({
    holidayGroups: holidayGroups.map((name) => ({ name, displayName: names[0][KEYS.indexOf(name)] })),
    schedules: schedules.map((name, index) => ({
      name,
      displayName: names[1][KEYS.indexOf(name)],
      holidayGroup: holidayGroups[picks[index]],
    })),
    policies: policies.map((name, index) => ({ name, schedule: schedules[picks[index + 3] % schedules.length] })),
  }));

function manifestsOf({ holidayGroups, schedules, policies }) {
  return [
    ...holidayGroups.map(({ name, displayName }) => manifest('HolidayGroup', name, { target: 'hq', displayName })),
    ...schedules.map(({ name, ...spec }) => schedule(name, spec)),
    ...policies.map(({ name, ...spec }) => doorPolicy(name, spec)),
  ];
}

test('one apply gets from any state to any other, with no refused write, and what stays keeps its id', async () => {
  const property = fc.asyncProperty(state, state, async (first, second) => {
    const testbed = await openTestbed({
      targets: ['hq'],
      ledger: 'memory',
      config: { safety: { maxDeletePercent: 100 } },
    });
    const { unifi } = testbed;
    const refusals = [];
    unifi.intercept = ({ phase, reply }) =>
      void (phase === 'after' && reply.body.code !== 'SUCCESS' && refusals.push(reply.body));
    const idsOf = ({ schedules }) =>
      new Map(schedules.map(({ name, displayName }) => [name, unifi.schedule(displayName).id]));

    testbed.declare(manifestsOf(first));
    await testbed.apply();
    const before = idsOf(first);
    testbed.declare(manifestsOf(second));
    await testbed.converge();

    const after = idsOf(second);
    for (const [name, id] of after) expect(id).toBe(before.get(name) ?? id);
    for (const { name, schedule: used } of second.policies)
      expect(unifi.policy(name).schedule_id).toBe(after.get(used));
    expect([unifi.state.schedules.size, unifi.state.holidayGroups.size, refusals]).toEqual([
      after.size + 1,
      second.holidayGroups.length + 1,
      [],
    ]);
    await testbed.close();
  });
  await fc.assert(property, { ...propertyRuns(25), endOnFailure: true });
});
