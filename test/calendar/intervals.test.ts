import fc from 'fast-check';
import { expect, it } from 'vitest';
import { hoursByDay, intervalsOf, within, without } from '../../src/calendar/intervals.ts';
import { contains, unite } from '../../src/calendar/ranges.ts';
import { ALWAYS } from '../../src/calendar/timetable.ts';
import { localTime } from '../../src/calendar/zone.ts';

const SEEDED = { seed: 1, numRuns: 100 };
const rangesUpTo = (max) => fc.array(fc.tuple(fc.nat(max), fc.nat(max)), { maxLength: 5 }).map((all) => unite(all));
const secondOf = (time) => Date.parse(time) / 1000;
const daily = (hours) => ({ ...ALWAYS, hoursOn: () => hours });

it('subtracts and intersects as sets of seconds do', () => {
  const seconds = Array.from({ length: 31 }, (_, second) => second);
  const members = (intervals) => seconds.filter((second) => contains(intervals, second));
  fc.assert(
    fc.property(rangesUpTo(30), rangesUpTo(30), (left, right) => {
      expect(members(without(left, right))).toEqual(members(left).filter((second) => !contains(right, second)));
      expect(members(within(left, right))).toEqual(members(left).filter((second) => contains(right, second)));
    }),
    SEEDED,
  );
});

it('admits an instant exactly when the wall clock is within the hours, around every kind of clock change', () => {
  const changes = fc.constantFrom(
    ['Europe/Oslo', '2027-03-28T01:00Z'],
    ['Europe/Oslo', '2027-10-31T01:00Z'],
    ['America/Santiago', '2027-04-04T03:00Z'],
    ['Australia/Lord_Howe', '2027-10-02T15:30Z'],
    ['+05:45', '2027-01-01T00:00Z'],
  );
  const hours = rangesUpTo(48).map((halves) => halves.map((range) => range.map((half) => half * 1800)));
  fc.assert(
    fc.property(changes, hours, ([zone, change], open) => {
      const middle = secondOf(change);
      const intervals = intervalsOf(daily(open), zone, [middle - 90_000, middle + 90_000]);
      for (let quarter = -12; quarter <= 12; quarter++) {
        for (const at of [middle + quarter * 900 - 1, middle + quarter * 900])
          expect(contains(intervals, at)).toBe(contains(open, localTime(at * 1000, zone).second));
      }
    }),
    { ...SEEDED, numRuns: 30 },
  );
});

it('draws an interval on the days of the wall clock, without the hour that is skipped', () => {
  const [from, to] = [secondOf('2027-03-27T21:00Z'), secondOf('2027-03-28T02:00Z')];
  const [on, saturday] = [hoursByDay([[from, to]], 'Europe/Oslo'), localTime(from * 1000, 'Europe/Oslo').day];
  const inHours = (day) => on(day).map((range) => range.map((second) => second / 3600));
  expect([saturday, saturday + 1, saturday + 2].map(inHours)).toEqual([
    [[22, 24]],
    [
      [0, 2],
      [3, 4],
    ],
    [],
  ]);
});
