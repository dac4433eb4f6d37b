import { describe, expect, test } from 'vitest';
import {
  calendar,
  doorGroup,
  doorPolicy,
  holidayGroup,
  namesIn,
  openConsole,
  refusal,
  schedule,
  summary,
} from './support.ts';

const NEW_YEAR = { name: 'New Year', date: '2027-01-01' };
const SPRING = { name: 'Spring', from: '2027-03-09', to: '2027-03-11' };

describe('replies', () => {
  test('a refusal inside HTTP 200 fails the change, and is not sent again', async () => {
    const hq = await openConsole();
    hq.answer(/^POST/, refusal());
    const { code, json } = await hq.attempt(schedule('office'));
    expect([code, summary(json.changes)]).toEqual([1, ['create DoorSchedule/office: failed']]);
    expect(json.changes[0].message).toContain('CODE_SYSTEM_ERROR');
    expect(hq.writeLines()).toEqual(['POST schedules']);
  });

  test('an unknown route, whose code is a number, names the version that is needed', async () => {
    const hq = await openConsole({ switches: { userGroupPolicyRoutes: false } });
    const { code, output } = await hq.attempt(doorPolicy('staff', { userGroups: ['Employees'] }));
    expect([code, hq.writes()]).toEqual([1, []]);
    expect(output).toMatch(/CODE_NOT_FOUND.*2\.2\.6/);
    await hq.put(doorPolicy('staff'));
  });

  test.for(['view:policy', 'view:space', 'view:user', 'edit:policy', 'edit:space', 'edit:user'])(
    'a 401 names the scope %s, and does not only blame the token',
    async (scope) => {
      const hq = await openConsole();
      hq.unifi.revoke(scope);
      const { code, output } = await hq.attempt(doorGroup('labs'), doorPolicy('staff', { userGroups: ['Employees'] }));
      expect([code, output]).toEqual([1, expect.stringContaining(`has the scope ${scope}.`)]);
    },
  );

  test('SUCCESS for a write that did nothing is a failure', async () => {
    const hq = await openConsole();
    await hq.put(schedule('office'));
    hq.answer(/^PUT/, { code: 'SUCCESS', data: {} });
    const { json } = await hq.attempt(schedule('office', { weekly: { mon: '09:00-18:00' } }));
    expect(json.changes[0]).toMatchObject({
      result: 'failed',
      message: expect.stringContaining('read back otherwise'),
    });
  });

  test.for([
    ['a refused list', /^GET schedules$/, refusal()],
    ['a refused detail', /^GET schedules\/ID/, refusal('CODE_ACCESS_POLICY_SCHEDULE_NOT_FOUND')],
    ['a part of a list', /^GET access_policies$/, { code: 'SUCCESS', data: [], pagination: { total: 2 } }],
    ['a schedule with no week', /^GET schedules\/ID/, { code: 'SUCCESS', data: { name: 'office' } }],
    [
      'a group without its holidays',
      /^GET holiday_groups\/ID/,
      { code: 'SUCCESS', data: { name: 'days', holidays: [] } },
    ],
    ['an assignment with no id', /^GET user_groups\/ID/, { code: 'SUCCESS', data: [{ name: 'theirs' }] }],
  ])('%s stops the target, and never counts as empty', async ([, pattern, body]) => {
    const hq = await openConsole();
    const all = [
      schedule('office'),
      holidayGroup('days', [NEW_YEAR]),
      doorPolicy('staff', { userGroups: ['Employees'] }),
    ];
    await hq.put(all);
    hq.answer(pattern, body);
    const { code, json } = await hq.attempt(all, doorPolicy('new'));
    expect([code, json.changes, hq.writes()]).toEqual([1, [], []]);
  });

  test('a create whose reply is lost is looked for, and not sent again', async () => {
    const hq = await openConsole();
    hq.unifi.intercept = ({ phase, request }) => (phase === 'after' && request.method === 'POST' ? 'drop' : undefined);
    await hq.put(doorPolicy('staff'));
    expect([hq.writeLines(), namesIn(hq.unifi.state.policies)]).toEqual([
      ['POST access_policies'],
      ['Default Site Policy', 'staff'],
    ]);
  });
});

describe('writes', () => {
  test('updates use the documented write names, never those that were read', async () => {
    const hq = await openConsole();
    const all = (displayName) => [
      holidayGroup('days', [NEW_YEAR], { displayName }),
      schedule('office', { displayName, holidayGroup: 'days' }),
      doorGroup('labs', ['Lab'], { displayName }),
      doorPolicy('staff', { displayName }),
    ];
    await hq.put(all('one'));
    await hq.put(all('two'));
    expect(
      hq
        .bodies()
        .map((body) => Object.keys(body).sort().join())
        .sort(),
    ).toEqual([
      'description,holidays,name',
      'group_name,resources',
      'holiday_group_id,holiday_schedule,name,week_schedule',
      'name,resource,schedule_id',
    ]);
    expect(hq.bodies().find(({ holidays }) => holidays).holidays[0].start_time).toBe('2027-01-01T00:00:00Z');
  });

  test('closing a day and dropping holidays are both spelled out', async () => {
    const hq = await openConsole();
    const days = holidayGroup('days', [NEW_YEAR]);
    await hq.put(days, schedule('office', { holidayGroup: 'days', holidayHours: '10:00-12:00' }));
    await hq.put(days, schedule('office', { weekly: { sun: '22:00-02:00' } }));
    expect(hq.bodies()).toEqual([
      {
        name: 'office',
        week_schedule: {
          sunday: [{ start_time: '22:00:00', end_time: '23:59:59' }],
          monday: [{ start_time: '00:00:00', end_time: '01:59:59' }],
          ...{ tuesday: [], wednesday: [], thursday: [], friday: [], saturday: [] },
        },
        holiday_group_id: hq.unifi.holidayGroup('No Holidays').id,
        holiday_schedule: [],
      },
    ]);
  });

  test('attaching holidays with no holiday hours is shown as closing the doors', async () => {
    const hq = await openConsole();
    const others = [holidayGroup('days', [NEW_YEAR]), doorPolicy('staff', { schedule: 'office' })];
    await hq.put(others, schedule('office'));
    const plan = await hq.preview(others, schedule('office', { holidayGroup: 'days' }));
    expect(plan.accessSummary).toMatchObject([
      { access: 'narrows', text: 'its holders may no longer badge into Lab on Fri 1 Jan 2027 09:00-18:00 (New Year)' },
    ]);
  });

  test('drift that the lists do not show is found', async () => {
    const hq = await openConsole();
    await hq.put(calendar('office', { holidays: [NEW_YEAR] }), schedule('office', { calendar: 'office' }));
    hq.unifi.state.schedules.edit(hq.unifi.schedule('office').id, ({ weekly }) => {
      weekly.monday[0].end_time = '18:00:59';
    });
    hq.unifi.state.holidayGroups.edit(hq.unifi.holidayGroup('office holidays').id, ({ holidays }) => {
      holidays[0].end_time = '2027-01-03T00:00:00Z';
    });
    expect((await hq.converge())[0].fields).toEqual([
      { path: 'weekly.mon', before: ['09:00-18:01'], after: ['09:00-18:00'] },
      { path: 'holidays', before: ['New Year: 2027-01-01 to 2027-01-02'], after: ['New Year: 2027-01-01'] },
    ]);
  });

  test('spelling, order, ids and the year of a yearly holiday are no drift', async () => {
    const hq = await openConsole();
    const feasts = ['2031-04-01', '2031-06-01'].map((date) => ({ name: 'Feast', date, repeat: true }));
    await hq.put(
      holidayGroup('days', [SPRING, NEW_YEAR, NEW_YEAR, { ...NEW_YEAR, name: 'New Year 2027-01-01' }, ...feasts]),
      schedule('office', { weekly: { mon: ['13:00-17:00', '08:00-12:00', '11:00-12:30:15'] }, holidayGroup: 'days' }),
      doorGroup('labs', ['Lab', 'Garage', 'Lab']),
      doorPolicy('staff', { doors: ['Lab', 'Front Door'], userGroups: ['Employees', 'Contractors'] }),
    );
    Object.assign(hq.unifi.switches, {
      listOrder: 'reversed',
      timestamps: 'lowerZ',
      yearlyHolidayYear: 'current',
      weekField: 'week_schedule',
      emptyHolidayHours: 'null',
    });
    expect((await hq.plan()).json.changes).toEqual([]);
  });

  test('a resource of an unknown type is drift that cannot be judged', async () => {
    const hq = await openConsole();
    await hq.put(doorPolicy('staff'));
    hq.unifi.state.policies.edit(hq.unifi.policy('staff').id, ({ resources }) =>
      resources.push({ id: 'f2', type: 'floor' }),
    );
    expect(await hq.converge()).toMatchObject([
      { access: 'unknown', fields: [{ path: 'otherResources', before: ['floor f2'], after: null }] },
    ]);
  });

  test('doors go in the other spelling when the first is ignored', async () => {
    const hq = await openConsole({ switches: { policyWriteField: 'resources' } });
    await hq.put(doorPolicy('staff'));
    await hq.put(doorPolicy('staff', { doors: ['Garage'] }));
    expect(hq.bodies().map((body) => Object.keys(body).at(-1))).toEqual(['resource', 'resources']);
    expect(hq.unifi.policy('staff').resources).toEqual([{ id: hq.unifi.door('Garage').id, type: 'door' }]);
  });

  test.for([
    [{ resourcesOnPut: 'merge' }, { doors: ['Garage'] }, /doors read back otherwise.*remove them in its UI/],
    [{ resourcesOnPut: 'emptyIgnored' }, { doors: [] }, /doors read back otherwise.*remove them in its UI/],
    [{ groupAssignment: 'merges' }, { userGroups: [] }, /userGroups read back otherwise.*remove them in its UI/],
  ])('a console with %j cannot revoke, and the reconcile says so', async ([switches, edit, says]) => {
    const hq = await openConsole({ switches });
    await hq.put(doorPolicy('staff', { userGroups: ['Employees'] }));
    const { code, json } = await hq.attempt(doorPolicy('staff', edit));
    expect([code, json.changes[0].message]).toEqual([1, expect.stringMatching(says)]);
  });

  test('a console that rounds seconds is told apart', async () => {
    const hq = await openConsole({ switches: { seconds: 'wholeMinutes' } });
    const { json } = await hq.attempt(schedule('office', { weekly: { mon: '09:00:30-18:00' } }));
    expect(json.changes[0].message).toContain('use whole minutes');
  });
});

describe('requests', () => {
  const tally = (lines) =>
    Object.fromEntries([...new Set(lines)].map((line) => [line, lines.filter((each) => each === line).length]));

  test('200 schedules take one write and one read each, four at a time', async () => {
    const hq = await openConsole();
    const { code } = await hq.attempt(Array.from({ length: 200 }, (_, index) => schedule(`s${index}`)));
    expect([code, tally(hq.requestLines())]).toEqual([
      0,
      {
        'GET access_policies': 1,
        'GET holiday_groups': 1,
        'GET schedules': 2,
        'POST schedules': 200,
        'GET schedules/ID': 201,
        'GET doors': 1,
        'GET door_groups': 1,
        'GET door_groups/topology': 1,
        'GET user_groups': 1,
        'GET user_groups/ID/access_policies': 3,
      },
    ]);
    expect(hq.unifi.totals.mostAtOnce).toBeLessThanOrEqual(4);
  });

  test("a settled plan takes holidays from their schedule's reply, and skips other people's schedules", async () => {
    const hq = await openConsole();
    hq.unifi.addSchedule('theirs');
    await hq.put(
      calendar('office', { holidays: [NEW_YEAR] }),
      ['a', 'b'].map((name) => schedule(name, { calendar: 'office' })),
    );
    hq.clearLogs();
    await hq.plan();
    expect(tally(hq.requestLines())).toEqual({
      'GET access_policies': 1,
      'GET holiday_groups': 1,
      'GET schedules': 1,
      'GET schedules/ID': 2,
    });
  });
});
