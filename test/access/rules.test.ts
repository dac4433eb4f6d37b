import { describe, expect, it } from 'vitest';
import { eventually, openListener } from '../support/daemon.ts';
import { calendar, doorPolicy, manifest, schedule, token } from '../support/manifests.ts';
import { serveTestbed } from '../support/served.ts';
import { openTestbed, summary } from '../support/testbed.ts';

const rule = (spec, name = 'lab') => manifest('AccessRule', name, { target: 'hq', door: 'Lab', ...spec });
const NEVER = rule({ never: ['Contractors'] });
const staff = (...userGroups) => doorPolicy('staff', { schedule: 'office', userGroups });
const mayOpen = ({ unifi }, group, at = '2027-01-04T10:00') => unifi.mayOpen({ group, door: 'Lab', at }).allowed;

async function openOffice(...manifests) {
  const testbed = await openTestbed({ targets: ['hq'], ledger: 'memory' });
  testbed.declare(schedule('office'), staff('Employees'), ...manifests);
  await testbed.converge();
  return testbed;
}

describe('a change that would break a rule', () => {
  it('is held, with a counterexample, while the other changes go ahead', async () => {
    const testbed = await openOffice(NEVER);
    testbed.declare(schedule('office'), staff('Employees', 'Contractors'), NEVER, schedule('spare'));

    const [tested, planned, applied] = [await testbed.run('test'), await testbed.plan(), await testbed.apply()];

    expect([tested.code, planned.code, applied.code]).toEqual([1, 3, 3]);
    expect(summary(applied.json.changes).sort()).toEqual([
      'create DoorSchedule/spare',
      'update DoorPolicy/staff: held',
    ]);
    expect(applied.json.changes.find(({ hold }) => hold).hold).toMatch(
      /would break AccessRule\/lab \(.*manifests.yaml:\d+\): Contractors may badge into Lab on Mon 21 Dec 2026 12:00 .*through staff \(.*manifests.yaml:\d+\)/,
    );
    expect(mayOpen(testbed, 'Contractors')).toBe(false);
  });

  it('is held if it gives the door for one second of the night, through a policy of its own', async () => {
    const testbed = await openOffice(NEVER);
    const night = [
      schedule('night', { weekly: { sun: '03:00:00-03:00:01' } }),
      doorPolicy('night', { schedule: 'night', userGroups: ['Contractors'] }),
    ];
    testbed.declare(schedule('office'), staff('Employees'), NEVER, night);
    const { code, json } = await testbed.apply();
    expect([code, json.changes.find(({ hold }) => hold).hold]).toEqual([
      3,
      expect.stringContaining('Sun 27 Dec 2026 03:00'),
    ]);
    expect(mayOpen(testbed, 'Contractors', '2026-12-27T03:00:00')).toBe(false);
  });

  it('is held if it locks out those whom a rule keeps in, on a holiday next year', async () => {
    const always = [calendar('work'), rule({ always: ['Employees'], during: 'work' })];
    const testbed = await openOffice(always);
    const closed = calendar('closed', { holidays: [{ name: 'Move', date: '2028-02-01' }] });
    testbed.declare(closed, schedule('office', { calendar: 'closed' }), staff('Employees'), always);
    const { code, json } = await testbed.apply();
    expect([code, json.changes.find(({ hold }) => hold).hold]).toEqual([
      3,
      expect.stringContaining('Tue 1 Feb 2028 09:00'),
    ]);
    expect(mayOpen(testbed, 'Employees', '2028-02-01T10:00')).toBe(true);
  });

  it('is named in a pull request that also removes the rule', async () => {
    const testbed = await openOffice(NEVER);
    const base = testbed.commit();
    testbed.declare(schedule('office'), staff('Employees', 'Contractors'));
    expect((await testbed.plan('--base', base)).json.warnings.join('\n')).toMatch(/AccessRule\/lab/);
  });
});

describe('a break that was made in the console', () => {
  function giveContractorsTheLab({ unifi }) {
    unifi.addPolicy('by hand', { doors: ['Lab'] });
    unifi.assign('Contractors', 'by hand');
  }

  it('fails only the live test, is a warning, and holds nothing', async () => {
    const testbed = await openOffice(NEVER);
    giveContractorsTheLab(testbed);
    testbed.declare(schedule('office', { weekly: { daily: 'all-day' } }), staff('Employees'), NEVER);

    const [offline, live] = [await testbed.run('test'), await testbed.run('test', '--live', '--format', 'json')];
    const applied = await testbed.apply();

    expect([offline.code, live.code, applied.code]).toEqual([0, 1, 0]);
    expect(offline.stdout).toMatch(/^gap {2}hq: /m);
    expect(live.json.rules).toMatchObject([
      { status: 'broken', counterexample: { holder: { name: 'Contractors' }, via: ['by hand'] } },
    ]);
    expect(applied.json.warnings.join('\n')).toContain('AccessRule/lab is broken');
  });

  it('shows in the status, a metric, the dashboard and one notification, until it is mended', async () => {
    const [testbed, slack] = [await openOffice(NEVER), await openListener()];
    testbed.env.GATEHOUSE_NOTIFY_URL = slack.url;
    giveContractorsTheLab(testbed);
    const daemon = await serveTestbed(testbed, '--interval', '0.1s');
    const broken = async () => (await daemon.metrics())['gatehouse_broken_rules{target="hq"}'];

    await eventually(broken).toBe(1);
    expect((await daemon.json('/v1/status')).targets).toMatchObject([
      { state: 'converged', rules: [{ rule: 'lab', status: 'broken' }] },
    ]);
    expect((await daemon.get('/')).body).toContain('1 rule is broken');
    const seen = testbed.unifi.totals.requests;
    await eventually(() => testbed.unifi.totals.requests).toBeGreaterThan(seen + 30);
    testbed.unifi.unassign('Contractors', 'by hand');

    await eventually(broken).toBe(0);
    expect(slack.texts().filter((text) => text.includes('is broken'))).toHaveLength(1);
  });
});

describe('a rule that makes no sense', () => {
  it.for([
    [{}, /"never", "only" or "always"/],
    [{ never: ['Contractors'], only: ['Employees'] }, /never.*only/],
    [{ never: ['Contractors'], door: null }, /door/],
    [{ never: ['Contractors'], door: null, api: 'Orders' }, /door/],
    [{ never: ['Contractors'], outside: 'wrok' }, /work/],
    [{ never: ['Contractors'], outside: 'work', during: 'work' }, /during/],
    [{ never: [] }, /never/],
  ])('is refused with its place: %j', async ([spec, words]) => {
    const testbed = await openTestbed({ targets: ['hq'] });
    testbed.declare(calendar('work'), rule(spec));
    const { code, json } = await testbed.run('validate', '--format', 'json');
    expect([code, json.errors]).toMatchObject([1, [{ line: expect.any(Number), column: expect.any(Number) }]]);
    expect(`${json.errors[0].message} ${json.errors[0].fix}`).toMatch(words);
  });

  it.for([
    [{ never: ['Contracters'] }, 'Contractors'],
    [{ never: ['Contractors'], door: 'Garag' }, 'Garage'],
  ])('is refused before any write if the vendor lacks a name: %j', async ([spec, meant]) => {
    const testbed = await openTestbed({ targets: ['hq'] });
    testbed.declare(schedule('office'), rule(spec));
    const { code, json } = await testbed.apply();
    expect([code, json.errors[0].fix, testbed.writes()]).toEqual([1, expect.stringContaining(meant), []]);
  });
});

describe('a test of a name that is not there', () => {
  const denies = (question) => manifest('AccessTest', 'promise', { cases: [{ ...question, expect: 'deny' }] });
  const atDoor = (door) => denies({ policy: 'DoorPolicy/staff', door, at: '2027-01-04T10:00' });

  it.for([
    ['Lab', atDoor('lab')],
    ['Orders', denies({ policy: 'TokenPolicy/gold', api: 'orders', request: 'GET /orders' })],
  ])('is an error that suggests %s', async ([meant, test]) => {
    const testbed = await openTestbed();
    testbed.declare(schedule('office'), staff(), token('gold'), test);
    const { code, output } = await testbed.run('test');
    expect([code, output]).toEqual([1, expect.stringMatching(`manifests.yaml:\\d+:\\d+[^]*"${meant}"`)]);
  });

  it('is a warning in the plan, where only the vendor can tell', async () => {
    const testbed = await openOffice(atDoor('Vault'));
    expect((await testbed.plan()).json.warnings.join('\n')).toContain('"Vault"');
  });
});
