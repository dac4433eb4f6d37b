import { describe, expect, it } from 'vitest';
import { doorPolicy, schedule } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';

const staff = (spec = {}) => doorPolicy('staff', { schedule: 'office', userGroups: ['Employees'], ...spec });
const who = (testbed, ...flags) => testbed.run('who', '--format', 'json', ...flags);
const holders = async (...args) => (await who(...args)).json.grants.map(({ holder }) => holder.name);

async function openOffice(targets = ['hq']) {
  const testbed = await openTestbed({ targets, ledger: 'memory' });
  testbed.declare(schedule('office'), staff());
  await testbed.converge();
  testbed.clearLogs();
  return testbed;
}

describe('who', () => {
  it('names those who get in at a time, by any policy, and writes nothing', async () => {
    const testbed = await openOffice();
    const people = async (at) =>
      (await who(testbed, '--door', 'Lab', '--at', at)).json.grants.filter(({ holder }) => holder.type === 'user');

    expect(await people('2027-01-09T03:00')).toEqual([
      {
        target: 'hq',
        holder: { type: 'user', name: 'Olivia Owner' },
        resource: { type: 'door', name: 'Lab' },
        hours: 'at all hours',
        via: [{ policy: 'Default Site Policy', managed: false }],
      },
    ]);
    expect([(await people('2027-01-08T17:59:59')).length, (await people('2027-01-08T18:00')).length]).toEqual([8, 1]);
    expect(testbed.writes()).toEqual([]);
  });

  it('answers for the state after an apply', async () => {
    const testbed = await openOffice();
    testbed.declare(schedule('office'), staff({ userGroups: ['Contractors'] }));
    expect(await holders(testbed, '--holder', 'Contractors')).toEqual([]);
    expect(await holders(testbed, '--holder', 'Contractors', '--planned')).toEqual(['Contractors']);
  });

  it.for([
    [['--door', 'lab'], 'Did you mean "Lab"?'],
    [['--holder', 'Contracters'], 'Did you mean "Contractors"?'],
    [['--door', 'Lab', '--api', 'Orders'], 'do not go together'],
    [['--api', 'Orders'], 'No target has a'],
    [['--at', 'Saturday'], '"Saturday"'],
  ])('refuses %j, which would read as "nobody"', async ([flags, words]) => {
    const { code, stdout, stderr } = await (await openOffice()).run('who', ...flags);
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringContaining(words)]);
  });

  it('lists the rest, says so and fails, when one vendor is down', async () => {
    const testbed = await openOffice(['hq', 'tyk']);
    testbed.tyk.intercept = () => 'drop';
    const { code, json } = await who(testbed);
    expect([code, json.gaps]).toEqual([1, expect.arrayContaining(['tyk: it could not be read at all'])]);
    expect(json.grants.length).toBeGreaterThan(0);
  });

  it('keeps every name text in a spreadsheet, and stamps each row', async () => {
    const testbed = await openOffice();
    for (const name of ['=1+1', '@SUM(A1)', '-2', '007', 'Ünal "Ace", Jr'])
      testbed.unifi.addUser(name, { groups: ['Employees'] });
    const commit = testbed.commit();

    const { stdout } = await testbed.run('who', '--door', 'Lab', '--format', 'csv');

    expect(stdout).toMatch(/^\ufeff"target","holder type","holder",/);
    for (const cell of [`"'=1+1"`, `"'@SUM(A1)"`, `"'-2"`, `"'007"`, '"Ünal ""Ace"", Jr"'])
      expect(stdout).toContain(`"user",${cell},"door"`);
    const rows = stdout.split('\r\n').slice(1, -1);
    expect(rows.filter((row) => !/"20\d\d-.*Z"/.test(row) || !row.includes(commit))).toEqual([]);
  });
});

describe("a plan's opening", () => {
  it('does not say that a group loses a door which it has through another policy', async () => {
    const testbed = await openOffice();
    const contractors = (doors) =>
      doorPolicy('contractors', { schedule: 'office', doors, userGroups: ['Contractors'] });
    const shared = staff({ doors: ['Garage'], userGroups: ['Contractors'] });
    testbed.declare(schedule('office'), shared, contractors(['Garage', 'Front Door']));
    await testbed.converge();
    testbed.declare(schedule('office'), shared, contractors(['Front Door']));

    const [{ stdout }, { json }] = [await testbed.run('plan'), await testbed.plan()];

    expect(stdout).toContain('none     Contractors lose Garage through contractors, but still have it through staff');
    expect(stdout).not.toContain('may no longer');
    expect([json.impact, json.changes[0].access]).toEqual([[], 'narrows']);
  });

  it('tells an edit that reaches 200 policies in a few lines', async () => {
    const testbed = await openTestbed({ targets: ['hq'], ledger: 'memory' });
    const policies = Array.from({ length: 200 }, (_, index) => {
      const [door, group] = [
        testbed.unifi.addDoor(`door ${index}`),
        testbed.unifi.addUserGroup(`team ${index % 20}.${index}`),
      ];
      return doorPolicy(`p${index}`, { schedule: 'office', doors: [door.name], userGroups: [group.name] });
    });
    testbed.declare(schedule('office'), policies);
    await testbed.apply();
    testbed.declare(schedule('office', { weekly: { 'mon-sat': '09:00-18:00' } }), policies);

    const opening = (await testbed.run('plan')).stdout.split('\n\n')[0].split('\n');

    expect(opening.length).toBeLessThan(5);
    expect(opening[1]).toMatch(/widens .*197 more may now badge into .* Sat 09:00-18:00/);
  });
});
