import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { propertyRuns } from '../support/sweep.ts';
import { EXAMPLES } from '../support/testbed.ts';
import {
  ANCHORS,
  calendarOpens,
  halfHours,
  holidayHours,
  holidays,
  rangesSpec,
  weeklySpec,
  weeks,
} from './generators.ts';
import {
  accessOf,
  doorGroup,
  doorPolicy,
  holidayGroup,
  openConsole,
  resetter,
  schedule,
  sentences,
} from './support.ts';

describe('sentences', () => {
  const examples = [EXAMPLES['calendar.yaml'], EXAMPLES['doors.yaml']].join('---\n');

  test.for([
    [
      'mon-fri: 09:00-18:00',
      'mon-fri: 09:00-18:00\n    sat: 08:00-12:00',
      'staff: its holders may now badge into Front Door, Garage and Lab Sat 08:00-12:00 (+4 h a week)',
    ],
    [
      '09:00-18:00',
      '09:00-17:00',
      'staff: its holders may no longer badge into Front Door, Garage and Lab Mon-Fri 17:00-18:00 (-5 h a week)',
    ],
    [
      'to: 2027-03-11',
      'to: 2027-03-09',
      'staff: its holders may now badge into Front Door, Garage and Lab on Wed 10 Mar 2027 to Thu 11 Mar 2027 09:00-18:00 (Spring break)',
    ],
    ['[Front Door, Garage]', '[Front Door]', 'staff: its holders may no longer badge into Garage'],
    [
      'doors: [Front Door]',
      'doors: [Front Door, Lab]',
      'cleaners: its holders may now badge into Lab Mon-Thu 22:00-02:00; Sat 06:00-08:00, 19:00-21:00; on holidays all day',
    ],
    [
      '[Employees]',
      '[Employees, Contractors]',
      'staff: Contractors may now badge into Front Door, Garage and Lab Mon-Fri 09:00-18:00',
    ],
    ['[entrances]', '[All Doors]', 'staff: its holders may now badge into any door that is added later'],
  ])('in the examples, %j becomes %j', async ([from, to, sentence]) => {
    const hq = await openConsole();
    await hq.put(examples);
    expect(sentences(await hq.preview(examples.replace(from, to)))).toEqual([sentence]);
  });

  test("somebody else's policies that use our objects are named", async () => {
    const hq = await openConsole();
    await hq.put(doorGroup('labs'), holidayGroup('days', [{ name: 'New Year', date: '2027-01-01' }]));
    hq.unifi.addSchedule('Fridays', { weekly: { friday: ['09:00:00-11:59:59'] }, holidayGroup: 'days' });
    hq.unifi.addSchedule('Mondays', { weekly: { monday: ['09:00:00-11:59:59'] } });
    hq.unifi.addPolicy('Couriers', { schedule: 'Fridays', doors: ['Garage'] });
    hq.unifi.addPolicy('Interns', { schedule: 'Mondays', doorGroups: ['labs'] });
    expect(sentences(await hq.preview(doorGroup('labs', ['Lab', 'Garage']), holidayGroup('days')))).toEqual([
      'Couriers: its holders may now badge into Garage on Fri 1 Jan 2027 09:00-12:00 (New Year)',
      'Interns: its holders may now badge into Garage Mon 09:00-12:00',
    ]);
  });

  test('a schedule or door group that no policy uses still counts, since visitors may', async () => {
    const hq = await openConsole();
    await hq.put(schedule('visits'), doorGroup('lobby'));
    expect(
      sentences(
        await hq.preview(
          schedule('visits', { weekly: { 'mon-sat': '09:00-18:00' } }),
          doorGroup('lobby', ['Lab', 'Garage']),
        ),
      ),
    ).toEqual([
      'visits: now includes Sat 09:00-18:00 (+9 h a week); no door policy uses it, but it may hold a door unlocked',
      'lobby: now includes Garage; no door policy uses it',
    ]);
  });

  test('a schedule that grows while its policy swaps doors widens too', async () => {
    const hq = await openConsole();
    await hq.put(schedule('office'), doorPolicy('staff', { schedule: 'office' }));
    const plan = await hq.preview(
      schedule('office', { weekly: { daily: '09:00-18:00' } }),
      doorPolicy('staff', { schedule: 'office', doors: ['Garage'] }),
    );
    expect(accessOf(plan)).toEqual({ 'DoorSchedule/office': 'widens', 'DoorPolicy/staff': 'mixed' });
  });

  test('a rename, and the delete of what a policy has left, are not blamed', async () => {
    const hq = await openConsole();
    await hq.put(
      schedule('office'),
      doorGroup('labs'),
      doorPolicy('staff', { schedule: 'office', doorGroups: ['labs'] }),
    );
    const plan = await hq.preview(
      doorGroup('labs', ['Lab'], { displayName: 'Labs' }),
      doorPolicy('staff', { doorGroups: ['labs'] }),
    );
    expect(accessOf(plan)).toEqual({
      'DoorSchedule/office': 'none',
      'DoorGroup/labs': 'none',
      'DoorPolicy/staff': 'widens',
    });
  });
});

// A site is a record of fields such as "DoorSchedule/s1 week". Brute force says what it admits.

const DOORS = ['Lab', 'Garage', 'Front Door'];
const MOMENTS = [...ANCHORS, '2027-06-06'].flatMap((date) => halfHours(date, 7));
const doors = fc.subarray(DOORS);
const FIELDS = Object.fromEntries(
  [1, 2].flatMap((n) => [
    [`HolidayGroup/h${n} holidays`, holidays],
    [`DoorSchedule/s${n} week`, weeks],
    [`DoorSchedule/s${n} holidayHours`, holidayHours],
    [`DoorSchedule/s${n} holidayGroup`, fc.constantFrom('h1', 'h2', null)],
    [`DoorGroup/g${n} doors`, doors],
    [`DoorPolicy/p${n} schedule`, fc.constantFrom('s1', 's2')],
    [`DoorPolicy/p${n} doors`, doors],
    [`DoorPolicy/p${n} doorGroups`, fc.subarray(['g1', 'g2'])],
    [`DoorPolicy/p${n} userGroups`, fc.subarray(['Employees', 'Contractors'])],
  ]),
);

function objectIn(site, identity) {
  const fields = Object.entries(site).filter(([key]) => key.startsWith(`${identity} `));
  return Object.fromEntries(fields.map(([key, value]) => [key.split(' ')[1], value]));
}

function manifestsOf(site) {
  return [1, 2].flatMap((n) => {
    const hours = objectIn(site, `DoorSchedule/s${n}`);
    return [
      holidayGroup(`h${n}`, site[`HolidayGroup/h${n} holidays`]),
      schedule(`s${n}`, {
        weekly: weeklySpec(hours.week),
        holidayHours: rangesSpec(hours.holidayHours),
        holidayGroup: hours.holidayGroup,
      }),
      doorGroup(`g${n}`, site[`DoorGroup/g${n} doors`]),
      doorPolicy(`p${n}`, objectIn(site, `DoorPolicy/p${n}`)),
    ];
  });
}

/** Three policies are judged: ours, and a colleague's that uses our first schedule and door group. */
function admissions(site) {
  const theirs = { schedule: 's1', doors: [], doorGroups: ['g1'], userGroups: [] };
  return [objectIn(site, 'DoorPolicy/p1'), objectIn(site, 'DoorPolicy/p2'), theirs].flatMap((policy, index) => {
    const hours = objectIn(site, `DoorSchedule/${policy.schedule}`);
    const calendar = { ...hours, holidays: site[`HolidayGroup/${hours.holidayGroup} holidays`] ?? [] };
    const open = MOMENTS.filter((moment) => calendarOpens(calendar, moment));
    const all = [...policy.doors, ...policy.doorGroups.flatMap((group) => site[`DoorGroup/${group} doors`])];
    return ['a person', ...policy.userGroups].flatMap((who) =>
      all.flatMap((door) => open.map((moment) => `${index} ${who} ${door} ${moment}`)),
    );
  });
}

test('a change without which some new admission would not happen is never narrows or none', async () => {
  const hq = await openConsole();
  const reset = resetter(hq);
  const edit = fc.constantFrom(...Object.keys(FIELDS)).chain((key) => fc.tuple(fc.constant(key), FIELDS[key]));
  const trials = fc.array(fc.array(edit, { minLength: 1, maxLength: 2 }), { minLength: 8, maxLength: 8 });
  const kindsBlamed = new Set();

  const property = fc.asyncProperty(fc.record(FIELDS), trials, async (site, editLists) => {
    reset();
    await hq.put(manifestsOf(site));
    hq.unifi.addPolicy('theirs', { schedule: 's1', doorGroups: ['g1'] });
    const before = new Set(admissions(site));
    for (const edits of editLists) {
      const edited = { ...site, ...Object.fromEntries(edits) };
      const gained = admissions(edited).filter((admission) => !before.has(admission));
      if (gained.length === 0) continue;
      const access = accessOf(await hq.preview(manifestsOf(edited)));
      expect(Object.values(access).join()).toMatch(/widens|mixed/);
      for (const [identity] of edits.map(([key]) => key.split(' '))) {
        const others = edits.filter(([key]) => !key.startsWith(identity));
        const anyway = new Set(admissions({ ...site, ...Object.fromEntries(others) }));
        if (gained.every((admission) => anyway.has(admission))) continue;
        expect(access[identity], `${identity} in ${JSON.stringify(edits)}`).toMatch(/widens|mixed/);
        kindsBlamed.add(identity.split('/')[0]);
      }
    }
  });
  await fc.assert(property, { ...propertyRuns(12, { seed: 5 }), endOnFailure: true });
  expect([...kindsBlamed].sort()).toEqual(['DoorGroup', 'DoorPolicy', 'DoorSchedule', 'HolidayGroup']);
});
