import fc from 'fast-check';
import { expect, test } from 'vitest';
import { wallClock } from '../../src/sandbox/core/wall-clock.ts';
import { propertyRuns } from '../support/sweep.ts';
import {
  ANCHORS,
  calendarOpens,
  halfHours,
  holidayHours,
  holidays,
  MINUTE,
  rangesSpec,
  wallText,
  weeklySpec,
  weeks,
} from './generators.ts';
import { calendar, doorGroup, doorPolicy, openConsole, schedule } from './support.ts';

const CLOCK_CHANGES = {
  'America/New_York': ['2027-03-14T07:00Z', '2027-11-07T06:00Z'],
  'Europe/Berlin': ['2027-03-28T01:00Z', '2027-10-31T01:00Z'],
};
const MOMENTS = [...ANCHORS, '2027-12-29', '2029-02-26'].flatMap((date) => halfHours(date, 8));

test.for(Object.keys(CLOCK_CHANGES).flatMap((zone) => ['wall', 'utc'].map((holidayTime) => [zone, holidayTime])))(
  'random calendars in %s with holidayTime: %s open the doors as written, and explain agrees',
  async ([timeZone, holidayTime], { task }) => {
    const hq = await openConsole({ settings: { timeZone, holidayTime } });
    const holidaysInUtcAt = holidayTime === 'utc' ? timeZone : undefined;
    const opens = (wall) => hq.unifi.opens({ policy: 'staff', door: 'Lab', at: wallText(wall), holidaysInUtcAt });
    const questions = fc.tuple(
      fc.constantFrom(...MOMENTS),
      ...CLOCK_CHANGES[timeZone].map((change) =>
        fc.integer({ min: -4, max: 4 }).map((halves) => Date.parse(change) + halves * 30 * MINUTE),
      ),
    );

    async function explainAgrees(instant) {
      const wall = wallClock(instant, timeZone).getTime();
      const at = new Date(instant).toISOString();
      const { stdout } = await hq.run('explain', 'DoorPolicy/staff', '--door', 'Lab', '--at', at);
      expect(stdout, at).toMatch(opens(wall) ? /^allow/ : /^deny/);
      const flip = halfHours(`${wallText(wall)}Z`, 30).find((later) => opens(later) !== opens(wall));
      const nearClockChange = (time) =>
        CLOCK_CHANGES[timeZone].some(
          (change) => Math.abs(wallClock(Date.parse(change), timeZone) - time) <= 60 * MINUTE,
        );
      if (flip === undefined || nearClockChange(wall) || nearClockChange(flip)) return;
      const [, day, month, year, time] = /Next change: \w+ (\d+) (\w+) (\d+) (\S+)/.exec(stdout);
      expect(wallText(Date.parse(`${day} ${month} ${year} ${time} UTC`)), at).toBe(wallText(flip));
    }

    const property = fc.asyncProperty(
      fc.record({ week: weeks, holidays, holidayHours }),
      questions,
      async (drawn, instants) => {
        const spec = {
          timeZone,
          weekly: weeklySpec(drawn.week),
          holidays: drawn.holidays,
          holidayHours: rangesSpec(drawn.holidayHours),
        };
        await hq.put(
          calendar('office', spec),
          schedule('office', { calendar: 'office' }),
          doorPolicy('staff', { schedule: 'office' }),
        );
        const seconds = MOMENTS.flatMap((moment) => [moment, moment - 1000]);
        expect(seconds.filter((wall) => opens(wall) !== calendarOpens(drawn, wall)).map(wallText)).toEqual([]);
        for (const instant of instants) await explainAgrees(instant);
      },
    );
    await fc.assert(property, {
      ...propertyRuns(8, { seed: task.name.length, sample: 1 }),
      endOnFailure: true,
    });
  },
);

const ID = '0f8fad5b-d9cb-469f-a165-70867728950e';

test.for([
  ['its own door', {}, 'Lab', 'allow'],
  ['another door', {}, 'Garage', 'deny'],
  ['its door by the full name', {}, 'Sandbox - 1F - Lab', 'allow'],
  ['a full name by the short one', { doors: ['Sandbox - 1F - Lab'] }, 'Lab', 'allow'],
  ['a door whose name only ends alike', { doors: ['Old - Lab'] }, 'Lab', 'deny'],
  ['a name, when it lists an id', { doors: [ID] }, 'Lab', 'unknown'],
  ["a door of a manifest's group", { doorGroups: ['entrances'] }, 'Garage', 'allow'],
  ['any door under All Doors', { doorGroups: ['All Doors'] }, 'Garage', 'allow'],
  ["a door, when it names the console's group", { doorGroups: ['Theirs'] }, 'Garage', 'unknown'],
  ["the console's schedule", { schedule: 'Theirs' }, 'Lab', 'unknown'],
  ["hours with the console's holidays", { schedule: 'their-days' }, 'Lab', 'unknown'],
  ['hours with No Holidays', { schedule: 'no-days' }, 'Lab', 'allow'],
])('explain answers for %s', async ([, spec, door, decision]) => {
  const hq = await openConsole();
  hq.declare(
    doorPolicy('staff', spec),
    doorGroup('entrances', ['Garage']),
    schedule('their-days', { holidayGroup: 'Theirs' }),
    schedule('no-days', { holidayGroup: 'No Holidays' }),
  );
  const { json } = await hq.run('explain', 'DoorPolicy/staff', '--door', door, '--format', 'json');
  expect(json.decision, json.reason).toBe(decision);
});
