import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { calendar, doorPolicy, manifest, schedule, token } from '../support/manifests.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

async function withExamples(files = {}) {
  const testbed = await openTestbed();
  testbed.write({ ...EXAMPLES, ...files });
  return testbed;
}

describe('explain', () => {
  test.for([
    ['DoorPolicy/staff --door Lab --at 2027-01-04T09:00', 'allow', 'calendar.yaml:9', '2027-01-04T15:00:00.000Z'],
    ['DoorPolicy/staff --door Garage --at 2027-01-04T15:00Z', 'deny', 'calendar.yaml:9', '2027-01-05T06:00:00.000Z'],
    ['DoorPolicy/staff --at 2031-01-01T10:00', 'deny', 'calendar.yaml:11', '2031-01-02T06:00:00.000Z'],
    ['DoorPolicy/cleaners --at 2027-01-08T01:59', 'allow', 'doors.yaml:26', '2027-01-07T23:00:00.000Z'],
    ['DoorPolicy/cleaners --door Lab', 'deny', 'doors.yaml:57', undefined],
    ['TimeRestriction/business-hours --at 2027-03-10T10:00', 'deny', 'calendar.yaml:12', '2027-03-12T06:00:00.000Z'],
    ['TimeRestriction/maintenance --at 2027-12-25T12:00', 'deny', 'gateway.yaml:25', '2027-12-25T23:00:00.000Z'],
    ['TimeRestriction/maintenance --at 2027-12-25T12:00 --request /orders', 'allow', 'gateway.yaml:19', undefined],
    ['TokenPolicy/gold --api Orders --request /orders', 'allow', 'tokens.yaml:16', undefined],
    ['TokenPolicy/gold --api Catalog', 'deny', 'tokens.yaml:12', undefined],
    ['ProxyPolicy/partner-throttle --at 2027-01-04T09:00', 'unknown', 'gateway.yaml:37', undefined],
    ['ParameterPolicy/nordic-clock --request /holidays', 'deny', 'parameters.yaml:6', undefined],
    ['calendar/office --at 2027-01-04T08:59:59', 'deny', 'calendar.yaml:9', '2027-01-04T06:00:00.000Z'],
  ])('%s is %s by %s', async ([line, decision, rule, nextChange]) => {
    const testbed = await withExamples();
    const { code, json } = await testbed.run('explain', ...line.split(' '), '--format', 'json');
    expect([code, json.decision, json.rule, json.nextChange]).toEqual([
      0,
      decision,
      join(testbed.dir, rule),
      nextChange,
    ]);
    expect([...testbed.unifi.requests, ...testbed.tyk.requests, ...testbed.apinizer.requests]).toEqual([]);
  });

  test('with no question it draws the week and lists the coming holidays', async () => {
    const { stdout } = await (await withExamples()).run('explain', 'DoorPolicy/staff');
    expect(stdout).toContain(
      `Fri  ${'·'.repeat(18)}${'█'.repeat(18)}${'·'.repeat(12)}  09:00-18:00\nSat  ${'·'.repeat(48)}  closed`,
    );
    expect(stdout).toContain('Tue 9 Mar 2027 to Thu 11 Mar 2027: Spring break, closed');
  });

  test('a parameter policy with no request is printed for the console', async () => {
    const { stdout } = await (await withExamples()).run('explain', 'ParameterPolicy/nordic-clock');
    expect(stdout).toMatch(/location-id.*1-300.*166/s);
  });

  test('each target answers with its own overrides', async () => {
    const testbed = await openTestbed();
    testbed.declare(token('gold', { target: ['tyk', 'edge'], overrides: { edge: { state: 'deny' } } }));
    const ask = async (...flags) =>
      (await testbed.run('explain', 'gold', '--api', 'Orders', '--format', 'json', ...flags)).json.decision;
    expect([await ask('--target', 'tyk'), await ask('--target', 'edge'), await ask()]).toEqual([
      'allow',
      'deny',
      'unknown',
    ]);
  });

  test.for([
    ['DoorPolicy/staf', /Did you mean "DoorPolicy\/staff"/],
    ['office', /Several manifests are named/],
    ['TokenPolicy/gold --door Lab', /does not depend on the door/],
    ['DoorPolicy/staff --at tomorrow', /"tomorrow" is not a time/],
  ])('%s is refused', async ([line, says]) => {
    const { code, stderr } = await (await withExamples()).run('explain', ...line.split(' '));
    expect([code, stderr]).toEqual([1, expect.stringMatching(says)]);
  });
});

describe('test', () => {
  const closedOnMondays = { 'calendar.yaml': EXAMPLES['calendar.yaml'].replace('mon-fri', 'tue-fri') };

  test('passes on the example policies', async () => {
    const { code, json } = await (await withExamples()).run('test', '--format', 'json');
    expect([code, json.passed, json.failed]).toEqual([0, 7, 0]);
  });

  test('a failure names the case, the decision and the rule, also in the JUnit report', async () => {
    const hostile = manifest('AccessTest', 'a <b> & "c"', { cases: [{ policy: 'TokenPolicy/gold', expect: 'allow' }] });
    const testbed = await withExamples({ ...closedOnMondays, 'more.yaml': hostile });
    const report = join(testbed.root, 'junit.xml');

    const { code, stdout } = await testbed.run('test', '--junit', report);

    expect(code).toBe(1);
    expect(stdout).toMatch(
      /FAIL promises: DoorPolicy\/staff Lab at 2027-01-04T09:00: allow\n.*tests.yaml:7:7: Expected allow, but the decision is deny: .*calendar.yaml:8:3/,
    );
    expect(readFileSync(report, 'utf8')).toMatch(
      /<testsuites name="gatehouse" tests="8" failures="1">.*name="a &#60;b&#62; &#38; &#34;c&#34;".*<failure message="Expected allow/s,
    );
  });

  test('a failure stops apply, and is a warning in the plan', async () => {
    const testbed = await withExamples(closedOnMondays);
    expect([(await testbed.apply()).code, testbed.writes()]).toEqual([1, []]);
    expect((await testbed.plan()).json.warnings).toContainEqual(
      expect.stringMatching(/The test promises fails.*It will stop the apply/),
    );
  });

  test('a case that cannot be told does not pass as a denial', async () => {
    const testbed = await openTestbed();
    testbed.declare(
      doorPolicy('staff', { schedule: 'Made in the console' }),
      manifest('AccessTest', 't', { cases: [{ policy: 'DoorPolicy/staff', expect: 'deny' }] }),
    );
    expect((await testbed.run('test')).stdout).toContain('Expected deny, but the decision is unknown');
  });
});

test.for([
  ['a schedule that is never open', schedule('s', { weekly: { daily: 'closed' } }), /never open/],
  ['a token policy with no API', token('t', { access: null }), /grants no API/],
  [
    'holidays that have all passed',
    calendar('c', { holidays: [{ name: 'Gone', date: '2026-05-01' }] }),
    /one-off holidays here have passed/,
  ],
])('validate warns of %s', async ([, text, says]) => {
  const testbed = await openTestbed();
  testbed.declare(text);
  const { code, json } = await testbed.run('validate', '--format', 'json');
  expect([code, json.warnings]).toEqual([0, [expect.stringMatching(says)]]);
  expect(json.warnings[0]).toMatch(/manifests.yaml:\d+:\d+: /);
});

test.for([
  ['skips the opening time', '02:30-04:00', '2027-03-14T06:00Z', '2027-03-14T07:00:00.000Z'],
  ['goes back into hours that have ended', '00:00-01:30', '2027-11-07T05:45Z', '2027-11-07T06:00:00.000Z'],
])('explain gives the true next change where a clock change %s', async ([, hours, at, nextChange]) => {
  const testbed = await openTestbed();
  testbed.declare(calendar('night', { timeZone: 'America/New_York', weekly: { sun: hours } }));
  expect((await testbed.run('explain', 'night', '--at', at, '--format', 'json')).json).toMatchObject({
    decision: 'deny',
    nextChange,
  });
});
