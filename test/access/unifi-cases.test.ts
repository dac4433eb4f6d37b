import { describe, expect, test } from 'vitest';
import { manifest } from '../support/manifests.ts';
import {
  accessOf,
  calendar,
  doorGroup,
  doorPolicy,
  holidayGroup,
  openConsole,
  refusal,
  schedule,
  sentences,
} from '../unifi/support.ts';

const rule = (spec) => manifest('AccessRule', 'lab', { target: 'hq', door: 'Lab', ...spec });
const staff = (userGroups, spec = {}) => doorPolicy('staff', { schedule: 'office', userGroups, ...spec });
const NEW_YEAR = { name: 'New Year', date: '2027-01-01' };

/** The sample console, without the policy that admits its owner everywhere. */
async function openSite({ settings = { readHolders: true }, ...options } = {}) {
  const hq = await openConsole({ settings, ...options });
  hq.unifi.editUser('Olivia Owner', { policies: [] });
  hq.unifi.state.policies.clear();
  return Object.assign(hq, {
    who: async (...flags) => (await hq.run('who', '--format', 'json', ...flags)).json,
    /** The lines that a plan opens with. */
    async opening(...manifests) {
      hq.declare(...manifests);
      const { stdout } = await hq.run('plan');
      return (stdout.match(/^ *(widens|narrows|mixed|none|unknown) .*/gm) ?? []).map((line) => line.trim());
    },
    status: async (...flags) => (await hq.run('test', '--format', 'json', ...flags)).json.rules[0].status,
  });
}

const namesIn = ({ grants }) => grants.map(({ holder }) => holder.name).sort();

describe('what really changes', () => {
  test('a plan opens with the group that gains, and how many it has', async () => {
    const hq = await openSite();
    for (let index = 0; index < 9; index++) hq.unifi.addUser(`Hired ${index}`, { groups: ['Contractors'] });
    await hq.put(schedule('office'), staff(['Employees']));
    expect(await hq.opening(schedule('office'), staff(['Employees', 'Contractors']))).toEqual([
      'widens   Contractors (12 people) may now badge into Lab Mon-Fri 09:00-18:00, through staff',
    ]);
  });

  test('a group does not lose a door that it has through another policy', async () => {
    const hq = await openSite({ settings: {} });
    const rest = [schedule('office'), staff(['Contractors'], { doors: ['Garage'] })];
    await hq.put(
      rest,
      doorPolicy('contractors', { schedule: 'office', doors: ['Garage'], userGroups: ['Contractors'] }),
    );
    expect(await hq.opening(rest)).toEqual([
      'none     Contractors lose Garage through contractors, but still have it through staff',
    ]);
    const { json } = await hq.plan();
    expect([json.impact, accessOf(json)]).toEqual([[], { 'DoorPolicy/contractors': 'narrows' }]);
  });

  test.for([
    ['joining the policy', [staff(['Employees', 'Contractors'])], 'Mon 21 Dec 2026 12:00'],
    [
      'a policy for the night',
      [
        staff(['Employees']),
        schedule('night', { weekly: { daily: '22:00-04:00' } }),
        doorPolicy('nights', { schedule: 'night', userGroups: ['Contractors'] }),
      ],
      'Mon 21 Dec 2026 22:00',
    ],
  ])('a rule keeps contractors from getting into the lab by %s', async ([, policies, when]) => {
    const hq = await openSite({ settings: {} });
    const rest = [schedule('office'), rule({ never: ['Contractors'] })];
    await hq.put(rest, staff(['Employees']));
    expect(await hq.status()).toBe('holds');
    const { code, output } = await hq.attempt(rest, policies);
    expect([code, await hq.status(), hq.unifi.heldBy('Contractors')]).toEqual([3, 'broken', []]);
    expect(output).toMatch(
      new RegExp(`Contractors may badge into Lab on ${when} .*, through \\w+ \\(.*manifests.yaml:\\d+\\)`),
    );
  });

  test('who may open the lab on Saturday at 03:00', async () => {
    const hq = await openSite();
    await hq.put(schedule('office'), staff(['Employees']));
    hq.unifi.addSchedule('Nights', { weekly: { saturday: ['00:00:00-05:59:59'] } });
    hq.unifi.addPolicy('Guards', { schedule: 'Nights', doors: ['Lab'] });
    hq.unifi.editUser('Olivia Owner', { policies: ['Guards'] });
    expect(await hq.who('--door', 'Lab', '--at', '2026-12-26T03:00')).toMatchObject({
      grants: [
        {
          holder: { type: 'user', name: 'Olivia Owner' },
          hours: 'Sat 00:00-06:00',
          via: [{ policy: 'Guards', managed: false }],
        },
      ],
      gaps: [],
    });
    expect((await hq.who('--holder', 'Erin Sample')).grants).toMatchObject([
      { via: [{ policy: 'staff', group: 'Employees', managed: true }] },
    ]);
  });

  test('one calendar edit that reaches 200 policies is a few lines', async () => {
    const hq = await openSite({ settings: {} });
    const office = (sat) => [
      calendar('office', { weekly: { 'mon-fri': '09:00-18:00', sat } }),
      schedule('office', { calendar: 'office' }),
    ];
    await hq.put(office('closed'));
    for (let index = 0; index < 200; index++) {
      hq.unifi.addPolicy(`p${index}`, { schedule: 'office', doors: [hq.unifi.addDoor(`Room ${index}`).id] });
      if (index % 2) hq.unifi.assign(hq.unifi.addUserGroup(`Team ${index}`).id, `p${index}`);
    }
    const line = expect.stringMatching(/^widens .*Sat 08:00-12:00 \(\+4 h a week\)/);
    expect(await hq.opening(office('08:00-12:00'))).toEqual([line, line]);
  });
});

describe('what is not understood is unknown', () => {
  const days = holidayGroup('days', [NEW_YEAR]);

  test.for([
    ['a schedule is deleted', [schedule('lobby')], [], 'unknown'],
    ['a schedule loses hours', [schedule('lobby')], [schedule('lobby', { weekly: { mon: '09:00-18:00' } })], 'unknown'],
    [
      'a schedule gains hours',
      [schedule('lobby')],
      [schedule('lobby', { weekly: { daily: '09:00-18:00' } })],
      'widens',
    ],
    ['a schedule is renamed', [schedule('lobby')], [schedule('lobby', { displayName: 'Lobby' })], 'none'],
    ['a holiday group is deleted', [days], [], 'unknown'],
    ['a holiday group loses a day', [days], [holidayGroup('days')], 'unknown'],
    ['a holiday group gains a day', [holidayGroup('days')], [days], 'unknown'],
    ['a door group is deleted', [doorGroup('labs')], [], 'unknown'],
  ])('with no policy that uses it, %s', async ([, before, after, access]) => {
    const hq = await openSite();
    await hq.put(before, doorPolicy('other'));
    expect(Object.values(accessOf(await hq.preview(after, doorPolicy('other'))))).toEqual([access]);
  });

  test('holidays that also serve a schedule which no policy uses', async () => {
    const hq = await openSite();
    const rest = [schedule('office', { holidayGroup: 'days' }), staff(['Employees'])];
    await hq.put(rest, holidayGroup('days'));
    expect(accessOf(await hq.preview(rest, days))).toEqual({ 'HolidayGroup/days': 'narrows' });
    hq.unifi.addSchedule('Unlock', { holidayGroup: 'days', weekly: { friday: ['09:00:00-11:59:59'] } });
    expect(accessOf(await hq.preview(rest, days))).toEqual({ 'HolidayGroup/days': 'unknown' });
  });

  test('a member of a door group that is no door survives every write', async () => {
    const hq = await openSite();
    await hq.put(doorGroup('labs'));
    const lift = hq.unifi.addOtherMember('labs', 'Lift', 'elevator');
    expect((await hq.plan()).json).toMatchObject({
      changes: [],
      warnings: [expect.stringContaining('a member that is no door')],
    });
    for (const [doors, access] of [
      [['Lab'], 'unknown'],
      [['Lab', 'Garage'], 'widens'],
      [[], 'unknown'],
    ]) {
      expect(await hq.put(doorGroup('labs', doors, { displayName: 'Labs' }))).toMatchObject([{ access }]);
      expect(hq.unifi.doorGroup('Labs').others).toEqual([lift]);
    }
  });

  test('a policy that takes or drops a group with such a member', async () => {
    const hq = await openSite();
    hq.unifi.addOtherMember(hq.unifi.addDoorGroup('Lifts').id, 'Lift', 'elevator');
    const policy = (doorGroups) => doorPolicy('staff', { doorGroups, userGroups: ['Contractors'] });
    await hq.put(policy([]));
    const plan = await hq.preview(policy(['Lifts']));
    expect([accessOf(plan), plan.impact.map(({ access }) => access)]).toEqual([
      { 'DoorPolicy/staff': 'unknown' },
      ['unknown', 'unknown'],
    ]);
    expect((await hq.attempt(policy(['Lifts']), rule({ door: 'Garage', never: ['Contractors'] }))).code).toBe(3);
    await hq.put(policy(['Lifts']));
    expect(accessOf(await hq.preview(policy([])))).toEqual({ 'DoorPolicy/staff': 'unknown' });
  });

  test.for([
    ['2027-01-02T00:30:00Z', 'widens'],
    ['2027-01-02T11:59:00Z', 'widens'],
    ['2027-01-02T12:00:00Z', 'none'],
  ])('with no zone, removing the holiday of 1 January at %s %s', async ([now, access]) => {
    const hq = await openSite({ settings: { timeZone: undefined } });
    await hq.put(days);
    hq.unifi.addSchedule('Fridays', { weekly: { friday: ['00:00:00-23:59:59'] }, holidayGroup: 'days' });
    hq.unifi.addPolicy('Couriers', { schedule: 'Fridays', doors: ['Garage'] });
    hq.env.GATEHOUSE_NOW = now;
    expect(accessOf(await hq.preview(holidayGroup('days')))).toEqual({ 'HolidayGroup/days': access });
  });

  test('with no zone, a rule about certain hours is not proved', async () => {
    const hq = await openSite({ settings: { timeZone: undefined } });
    hq.unifi.addSchedule('Noon', { weekly: { monday: ['12:00:00-12:59:59'] } });
    hq.unifi.assign('Contractors', hq.unifi.addPolicy('Lunch', { schedule: 'Noon', doors: ['Lab'] }).id);
    hq.declare(calendar('office'), rule({ never: ['Contractors'], outside: 'office' }));
    expect(await hq.status('--live')).toBe('undecided');
  });

  test('hours that change beside holidays which are not whole days', async () => {
    const hq = await openSite();
    const { id } = hq.unifi.addHolidayGroup('Theirs', [NEW_YEAR]);
    hq.unifi.state.holidayGroups.edit(id, ({ holidays }) => {
      holidays[0].end_time = '2027-01-01T12:00:00Z';
    });
    const all = (mon) => [schedule('office', { weekly: { mon }, holidayGroup: 'Theirs' }), staff(['Employees'])];
    await hq.put(all('09:00-18:00'));
    const plan = await hq.preview(all('09:00-20:00'));
    expect([accessOf(plan), sentences(plan)]).toEqual([
      { 'DoorSchedule/office': 'unknown' },
      [expect.stringContaining('not all whole days')],
    ]);
  });

  test('a test of a door that is spelled otherwise is an error, and one that the console lacks a warning', async () => {
    const hq = await openSite();
    const asking = (door) =>
      manifest('AccessTest', 't', { cases: [{ policy: 'DoorPolicy/staff', door, expect: 'deny' }] });
    hq.declare(doorPolicy('staff'), asking('lab'));
    expect(await hq.run('test')).toMatchObject({ code: 1, stderr: expect.stringContaining('Did you mean "Lab"?') });
    expect((await hq.preview(doorPolicy('staff'), asking('Vault'))).warnings).toEqual([
      expect.stringContaining('nothing named "Vault"'),
    ]);
  });

  test('a pending user and a closed visit are doubts', async () => {
    const hq = await openSite();
    await hq.put(doorPolicy('staff'), rule({ only: ['Employees'] }));
    hq.unifi.addUser('Pat Pending', { status: 'PENDING', policies: ['staff'] });
    hq.unifi.addVisitor('Val Visited', {
      status: 'VISITED',
      from: '2026-12-21T00:00Z',
      to: '2026-12-23T00:00Z',
      doors: ['Lab'],
    });
    expect((await hq.who('--door', 'Lab', '--at', '2026-12-22T10:00')).grants).toMatchObject([
      { holder: { name: 'Pat Pending' }, unsure: true },
      { holder: { name: 'Val Visited' }, unsure: true },
    ]);
    expect(await hq.status('--live')).toBe('undecided');
  });
});

describe('gaps', () => {
  const DOWN = [refusal(), 500];

  test.for([
    [
      'no view:user',
      (hq) => hq.unifi.revoke('view:user'),
      'who holds the policies cannot be read without the scope view:user',
    ],
    [
      'no view:visitor',
      (hq) => hq.unifi.revoke('view:visitor'),
      'visitors cannot be read without the scope view:visitor',
    ],
    [
      'no group routes',
      (hq) => Object.assign(hq.unifi.switches, { userGroupPolicyRoutes: false }),
      'who holds the policies cannot be read on this version of the console',
    ],
    [
      'no user routes',
      (hq) => Object.assign(hq.unifi.switches, { missingRoutes: 'users' }),
      'people cannot be read on this version of the console',
    ],
    ['failing users', (hq) => hq.answer(/^GET users/, ...DOWN), 'people cannot be read just now'],
    [
      'a list that ends early',
      (hq) => hq.answer(/^GET users/, { code: 'SUCCESS', data: [], pagination: { total: 2 } }),
      'people cannot be read just now',
    ],
    [
      'users without their policies',
      (hq) => hq.answer(/^GET users/, { code: 'SUCCESS', data: [{ id: 'u' }] }),
      'people cannot be read just now',
    ],
  ])('with %s a rule is undecided, and a revocation goes through', async ([, spoil, gap]) => {
    const hq = await openSite();
    const all = (doors) => [doorPolicy('staff', { doors }), rule({ only: ['Employees'] })];
    await hq.put(all(['Lab', 'Garage']));
    expect(await hq.status('--live')).toBe('holds');
    spoil(hq);
    expect([await hq.status('--live'), (await hq.who()).gaps]).toEqual(['undecided', [`hq: ${gap}`]]);
    const { code, json } = await hq.attempt(all(['Lab']));
    expect([code, json.gaps, hq.unifi.policy('staff').resources.length]).toEqual([0, [`hq: ${gap}`], 1]);
  });

  test('a console that turns the list of people away for an hour does not stop a revocation', async () => {
    const hq = await openSite();
    await hq.put(doorPolicy('staff', { userGroups: ['Contractors'] }));
    hq.answer(/^GET users/, { retry_after: 3600 }, 429);
    const { code, json } = await hq.attempt(doorPolicy('staff', { userGroups: [] }));
    expect([code, json.gaps, hq.unifi.heldBy('Contractors')]).toEqual([0, ['hq: people cannot be read just now'], []]);
  });

  test("somebody else's schedule that cannot be read is a doubt, and stops nothing", async () => {
    const hq = await openSite();
    const { id } = hq.unifi.addSchedule('Theirs');
    hq.unifi.assign('Contractors', hq.unifi.addPolicy('Old', { schedule: 'Theirs', doors: ['Lab'] }).id);
    const body = { code: 'SUCCESS', data: { name: 'Theirs' } };
    hq.unifi.intercept = ({ request }) => (request.path.endsWith(id) ? { status: 200, body } : undefined);
    await hq.put(doorPolicy('staff'), rule({ never: ['Contractors'] }));
    expect(await hq.status('--live')).toBe('undecided');
    expect(await hq.who('--holder', 'Contractors')).toMatchObject({
      grants: [{ hours: 'at unknown hours (the schedule "Theirs" cannot be read)' }],
      gaps: ['hq: not all hours of "Old" are known'],
    });
  });

  test('without view:space any policy may reach the door of a rule', async () => {
    const hq = await openSite();
    hq.unifi.assign('Contractors', hq.unifi.addPolicy('Old', { doors: ['Lab'] }).id);
    hq.unifi.revoke('view:space');
    await hq.put(holidayGroup('days'), rule({ never: ['Contractors'] }));
    expect(await hq.status('--live')).toBe('undecided');
  });

  test('who says what overrides the policies, and whose holders cannot be read', async () => {
    const hq = await openConsole();
    const site = 'hq: who holds "Default Site Policy" cannot be read, and may be everyone';
    const gaps = async () => (await hq.run('who', '--format', 'json')).json.gaps;
    hq.unifi.setLockRule('Lab', { type: 'keep_unlock', ended_time: 0 });
    hq.unifi.setLockRule('Garage', { type: 'keep_lock', ended_time: 0 });
    expect(await gaps()).toEqual(['hq: Lab may need no credential right now, by a lock rule', site]);
    hq.unifi.setEmergency({ evacuation: true });
    expect(await gaps()).toEqual(['hq: an evacuation is on, so no door needs a credential right now', site]);
    hq.unifi.switches.missingRoutes = 'lockRules';
    expect(await gaps()).toEqual(['hq: lock rules cannot be read on this version of the console', site]);
  });

  test.for([
    ['names no groups', { userGroups: null }, 'undecided'],
    ['has the door by its full name', { doors: ['Sandbox - 1F - Lab'] }, 'broken'],
    ['has the group by its full name', { userGroups: ['Others / Contractors'] }, 'broken'],
    ['has all doors', { doors: null, doorGroups: ['All Doors'] }, 'broken'],
    ['has a door by its id', { doors: ['0f8fad5b-d9cb-469f-a165-70867728950e'] }, 'undecided'],
    ['has a group by its id', { userGroups: ['0f8fad5b-d9cb-469f-a165-70867728950e'] }, 'undecided'],
    ["has the console's door group", { doors: null, doorGroups: ['Theirs'] }, 'undecided'],
    ["has the console's schedule", { schedule: 'Theirs' }, 'undecided'],
    ['has another door', { doors: ['Garage'] }, 'holds'],
  ])('from manifests alone, beside a policy that %s', async ([, spec, status]) => {
    const hq = await openSite();
    hq.declare(
      doorPolicy('staff', { userGroups: ['Employees'] }),
      doorPolicy('other', { userGroups: ['Contractors'], ...spec }),
      rule({ never: ['Contractors'] }),
    );
    expect([await hq.status(), hq.unifi.requests]).toEqual([status, []]);
  });
});

describe('people', () => {
  const asked = (hq) => hq.requestLines().filter((line) => line.startsWith('GET users/')).length;

  test.for([
    ['direct', 0],
    ['all', 3],
  ])(
    "with the expansion %s, a direct copy of a group's policy is found with %i requests",
    async ([userExpansion, requests]) => {
      const hq = await openSite({ switches: { userExpansion } });
      await hq.put(doorPolicy('staff', { userGroups: ['Contractors', 'Employees'] }));
      hq.unifi.editUser('Judy Placeholder', { policies: ['staff'] });
      hq.declare(doorPolicy('staff', { userGroups: ['Employees'] }));
      const names = namesIn(await hq.who('--planned', '--door', 'Lab')).filter((name) => name.endsWith('Placeholder'));
      expect([names, asked(hq)]).toEqual([['Judy Placeholder'], requests]);
    },
  );

  test('many people come in short pages, and are too many to ask one by one', async () => {
    const hq = await openSite({ switches: { userExpansion: 'all', largestPage: '25' } });
    await hq.put(doorPolicy('staff', { userGroups: ['Contractors'] }));
    for (let index = 0; index < 500; index++) hq.unifi.addUser(`Hired ${index}`, { groups: ['Contractors'] });
    hq.declare(doorPolicy('staff', { userGroups: [] }));
    const { grants, gaps } = await hq.who('--planned', '--door', 'Lab', '--at', '2027-01-04T09:00');
    expect([grants.filter(({ unsure }) => unsure).length, asked(hq)]).toEqual([503, 0]);
    expect(gaps).toEqual(["hq: people may also hold their groups' policies directly"]);
  });

  test('are named only by who, and their cards and PINs nowhere', async () => {
    const hq = await openSite();
    await hq.put(doorPolicy('staff'), doorGroup('lobby'));
    hq.unifi.addUser('Zed Direct', { policies: ['staff'] });
    hq.unifi.addVisitor('Zed Guest', { from: '2027-01-01T00:00Z', to: '2027-01-02T00:00Z', doorGroups: ['lobby'] });
    hq.declare(
      doorPolicy('staff', { doors: ['Lab', 'Garage'] }),
      doorGroup('lobby', ['Lab', 'Garage']),
      rule({ only: ['Employees'] }),
    );
    const who = (await hq.run('who')).output;
    const others = [await hq.run('plan'), await hq.run('test', '--live'), await hq.apply()]
      .map(({ output }) => output)
      .join();
    expect(who).toMatch(/Zed Direct.*Zed Guest/s);
    expect(others).toMatch(/holders of staff \(1 person\).* may now badge into Garage/);
    expect(others).not.toContain('Zed');
    expect(who + others).not.toMatch(/sandbox-(card|pin)/);
  });

  test('are not read by a plan without readHolders', async () => {
    const hq = await openSite({ settings: {} });
    const { json } = await hq.attempt(doorPolicy('staff', { userGroups: ['Employees'] }));
    expect(hq.requestLines().filter((line) => /users|visitors/.test(line))).toEqual([]);
    expect(json.gaps).toEqual(['hq: people and visitors are not read without readHolders']);
  });
});
