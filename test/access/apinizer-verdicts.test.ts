import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mostPerWindow } from '../../src/access/allowance.ts';
import {
  allowList,
  blockList,
  dailyHours,
  headerIs,
  openGateway,
  script,
  sentencesOf,
  throttle,
} from '../apinizer/support.ts';
import { proxyPolicy, restriction } from '../support/manifests.ts';

async function planOf(before, after, ...theirs) {
  const testbed = await openGateway({}, { environments: ['production'] });
  for (const [index, [policy, where]] of theirs.entries())
    testbed.apinizer.addPolicy('Orders', { ...policy, name: `theirs-${index}` }, where);
  const anchor = proxyPolicy('anchor', script(), { proxy: 'Partner API' });
  testbed.declare(anchor, before);
  expect((await testbed.apply()).code).toBe(0);
  testbed.declare(anchor, after);
  return testbed.plan();
}

const verdictOf = async (...args) => (await planOf(...args)).json.changes[0].access;

describe('fixed windows', () => {
  const rate = (count, intervalPeriodLength, unit, fields) =>
    proxyPolicy('limit', throttle(count, { throttlingInterval: `ONE_${unit}`, intervalPeriodLength, ...fields }));
  const quota = (messageCountForInterval, intervalPeriodLength, unit, fields) =>
    proxyPolicy('limit', {
      type: 'policy-api-based-quota',
      messageCountForInterval,
      intervalPeriodLength,
      quotaInterval: `ONE_${unit}`,
      ...fields,
    });
  const SLIDING = { intervalWindowType: 'SLIDING' };

  test.for([
    [
      '45 seconds restart each minute',
      rate(600, 3, 'MINUTE'),
      rate(150, 45, 'SECOND'),
      /^mixed: .* 900 per 3 minutes$/,
    ],
    ['30 seconds fit a minute', rate(600, 3, 'MINUTE'), rate(100, 30, 'SECOND'), /^narrows: .* 30 seconds$/],
    ['five windows of 5 hours make a day', quota(500, 1, 'DAY'), quota(100, 5, 'HOUR'), /^narrows/],
    ['7 hours restart each day', quota(2400, 7, 'DAY'), quota(100, 7, 'HOUR'), /^mixed: .* 2800 per 7 days$/],
    ['90 minutes restart on a half hour', rate(100, 30, 'MINUTE'), rate(100, 90, 'MINUTE'), /^narrows/],
    ['7 days do not start on Monday', quota(100, 1, 'WEEK'), quota(100, 7, 'DAY'), /^mixed: .* resets at other times/],
    ['a sliding week is 7 days', quota(100, 1, 'WEEK', SLIDING), quota(100, 7, 'DAY', SLIDING), /^$/],
    ['24 hours are a day', quota(100, 1, 'DAY'), quota(100, 24, 'HOUR'), /^$/],
    ['30 days are no month', quota(100, 1, 'MONTH'), quota(100, 30, 'DAY'), /^mixed/],
    ['another kind of window', rate(9, 1, 'MINUTE'), rate(5, 1, 'MINUTE', SLIDING), /^unknown[^;]*$/],
  ])('%s', async ([, before, after, sentence]) => {
    expect(sentencesOf(await planOf(before, after)).join(';')).toMatch(sentence);
  });

  test('are counted as a walk through every second counts them', () => {
    const grids = fc.oneof(
      fc.record({ seconds: fc.integer({ min: 1, max: 14 }), cycle: fc.constantFrom(6, 12) }),
      fc.record({ seconds: fc.integer({ min: 1, max: 14 }), offset: fc.nat(5) }),
    );
    const startsAt = ({ seconds, cycle, offset = 0 }, time) => ((cycle ? time % cycle : time) - offset) % seconds === 0;
    const allowance = ({ seconds, ...windows }) => ({ requests: 1, seconds, windows });
    const property = fc.property(grids, grids, (before, after) => {
      let [most, touched] = [0, 0];
      for (let time = 0; time < 600; time++) {
        touched = startsAt(before, time) ? 1 : touched + Number(startsAt(after, time));
        most = Math.max(most, touched);
      }
      expect(mostPerWindow(allowance(before), allowance(after))).toBe(most);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('a group in a condition that has a comparison of its own', () => {
  const [gold] = headerIs('X-Tier', 'gold').conditionRuleList;
  const [silver] = headerIs('X-Plan', 'silver').conditionRuleList;
  const GROUPS = [
    { ...gold, conditionCriteria: 'AND' },
    { ...gold, conditionCriteria: 'OR', conditionRuleList: [] },
    { ...gold, conditionCriteria: 'AND', conditionRuleList: [silver] },
  ];

  test.for(GROUPS)('is shown and judged: %#', async (rule) => {
    const plan = await planOf(restriction('hours'), restriction('hours', { condition: { conditionRuleList: [rule] } }));
    expect(JSON.stringify(plan.json.changes[0].fields)).toContain('X-Tier');
    expect(plan.json.changes[0].access).toBe('widens');
  });

  test('is imported, and then needs no write', async () => {
    const testbed = await openGateway();
    const policyCondition = { conditionRuleList: [GROUPS[0]] };
    testbed.apinizer.addPolicy('Orders', { ...dailyHours(8, 18), name: 'hours', policyCondition });
    const { code, output } = await testbed.run('import', '--target', 'gateway');
    expect(code, output).toBe(0);
    const files = readdirSync(testbed.dir, { recursive: true }).filter((name) => name.endsWith('.yaml'));
    expect(output + files.map((name) => readFileSync(join(testbed.dir, name), 'utf8')).join()).toContain('X-Tier');
    expect((await testbed.plan()).json.changes.filter(({ action }) => action !== 'adopt')).toEqual([]);
  });
});

describe('an allow list that grows', () => {
  const [short, long] = [['10.0.0.1'], ['10.0.0.1', '10.0.0.2']].map((each) => proxyPolicy('list', allowList(...each)));

  test("widens beside somebody else's narrower one, which may admit by country too", async () => {
    const { json } = await planOf(short, long, [allowList('10.0.0.1')]);
    expect([json.changes[0].access, json.impact[0].access]).toEqual(['widens', 'widens']);
  });

  test('is none by what a block list surely refuses', async () => {
    expect(await verdictOf(short, long, [blockList('10.0.0.2')])).toBe('none');
  });

  test('widens if a script may change the address between the two', async () => {
    expect(await verdictOf(short, long, [blockList('10.0.0.2')], [script()])).toBe('widens');
  });
});

describe('new authentication', () => {
  const login = (fields, order = 1) => proxyPolicy('login', { type: 'policy-auth-basic', ...fields }, { order });
  const when = (header) => ({ ...blockList('192.0.2.1'), policyCondition: headerIs(header, 'x') });
  const per = (targetVariableForIdentity) => throttle(5, { targetVariableForIdentity });
  const CLEARS = { clearAuth: true };

  test.for([
    ['clears a header that a condition reads', login(CLEARS), [when('authorization')], 'unknown'],
    [
      'clears one that a limit counts by',
      login(CLEARS),
      [per({ type: 'HEADER', headerName: 'Authorization' })],
      'unknown',
    ],
    [
      'clears one that an endpoint reads',
      login(CLEARS),
      [when('Authorization'), { endpoint: 'GET /orders' }],
      'unknown',
    ],
    ['clears one before a script', login(CLEARS), [script()], 'unknown'],
    [
      'clears its own header',
      login({ ...CLEARS, usernameVar: { type: 'HEADER', headerName: 'X-Me' } }),
      [when('X-Me')],
      'unknown',
    ],
    [
      'sets a header that is read',
      login({ addUserToHeader: true, userHeaderName: 'X-User' }),
      [when('X-User')],
      'unknown',
    ],
    [
      'names the user that a limit counts by',
      login(),
      [per({ type: 'CONTEXT_VALUES', contextValue: 'REQUEST_USERNAME_KEY' })],
      'unknown',
    ],
    ['clears a header that nobody reads', login(CLEARS), [when('X-Tier')], 'narrows'],
    ['clears a header after it was read', login(CLEARS, 2), [when('Authorization')], 'narrows'],
    ['clears nothing', login(), [when('Authorization')], 'narrows'],
  ])('that %s', async ([, after, theirs, access]) => {
    expect(await verdictOf([], after, theirs)).toBe(access);
  });
});

test('renamed authentication loses the roles that only the console shows', async () => {
  const basic = { type: 'policy-auth-basic' };
  const renamed = proxyPolicy('sign-in', basic, {}, { renamedFrom: 'login' });
  expect(await verdictOf(proxyPolicy('login', basic), renamed)).toBe('unknown');
});

test.for([
  ['an IP list', proxyPolicy('p', blockList('192.0.2.1')), 'unknown', 'depends on more than the time and the path'],
  ['a limit on another endpoint', proxyPolicy('p', throttle(5), { endpoint: 'POST /orders' }), 'allow', 'only to POST'],
  ['an inactive script', proxyPolicy('p', { ...script(), active: false }), 'allow', 'not active'],
  ["hours in the vendor's form", proxyPolicy('p', dailyHours(8, 18)), 'deny', 'Its rules refuse calls'],
  ['hours on responses', restriction('p', { pipeline: 'response' }), 'deny', 'outside 09:00-18:00'],
  ['hours under a condition', restriction('p', { condition: headerIs('X-Tier', 'gold') }), 'unknown', 'its condition'],
])('explains %s', async ([, policy, decision, reason]) => {
  const testbed = await openGateway();
  testbed.declare(policy);
  const { output } = await testbed.run(
    'explain',
    'p',
    '--at',
    '2026-12-21T20:00Z',
    '--request',
    'GET /orders',
    '--format',
    'json',
  );
  expect(output).toContain(`"decision": "${decision}"`);
  expect(output).toContain(reason);
});
