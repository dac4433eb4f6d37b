import { expect, test } from 'vitest';
import { calendar, proxyPolicy, restriction } from '../support/manifests.ts';
import { allowList, blockList, headerIs, oidc, openGateway, script, throttle } from './support.ts';

const policy = (body, spec) => proxyPolicy('p', body, spec);
const badCondition = headerIs('X-Tier', 'free');
badCondition.conditionRuleList[0].valueComparisonOperator = 'EQUALS';

async function validate(...manifests) {
  const testbed = await openGateway();
  testbed.declare(...manifests);
  return testbed.run('validate');
}

test.for([
  ['a misspelt field', policy(throttle(5, { intervalWindowTyp: 'FIXED' })), /Did you mean "intervalWindowType"/],
  ['a limit of nothing', policy(throttle(0)), /messageCountForInterval/],
  ['an interval of a quota in a throttle', policy(throttle(5, { throttlingInterval: 'ONE_MONTH' })), /ONE_MONTH/],
  ['a quota with no interval', policy({ type: 'policy-api-based-quota', messageCountForInterval: 5 }), /quotaInterval/],
  [
    'a detail with no interval',
    policy(throttle(5, { detailList: [{ targetValue: 'VIP', messageCountForInterval: 9 }] })),
    /quotaInterval/,
  ],
  ['a bad address', policy(blockList('192.0.2.0/33')), /"192.0.2.0\/33" is not an IP address/],
  ['an empty list', policy(allowList()), /at least one entry in ipList/],
  ['an unknown language', policy({ ...script(), scriptLanguage: 'PYTHON' }), /GROOVY/],
  ['an unknown operator', policy({ type: 'policy-log', policyCondition: badCondition }), /EQUALS/],
  ['a condition in another form', restriction('p', { condition: { criteria: 'AND', rules: [] } }), /criteria/],
  ['a secret in Git', policy(oidc({ clientSecret: 'in-plain-text' })), /must not be in Git/],
  ['an unknown secret', policy(oidc({ clientSecret: { secret: 'backnd' } })), /Did you mean "backend"/],
  ["the system's own type", policy({ type: 'policy-request-protocol-transformation' }), /cannot manage/],
  ['a name in the body', policy({ type: 'policy-log', name: 'x' }), /ignores a name in the body/],
  ['a pasted mark', policy({ ...script(), description: '[gatehouse p 0123456789abcdef]' }), /holds a Gatehouse mark/],
  ['an endpoint with no method', policy(script(), { endpoint: '/orders' }), /"GET \/orders"/],
  ['a proxy that is a step in a path', policy(script(), { proxy: '..' }), /cannot be a name in a URL/],
  ['one order twice', [policy(script(), { order: 1 }), restriction('q', { order: 1 })], /"order: 1" is used twice/],
  ['one name twice, in any case', [policy(script()), restriction('q', { displayName: 'P' })], /name/],
  [
    "a companion's name",
    [
      calendar('office', { holidays: [{ name: 'New Year', date: '2027-01-01', repeat: true }] }),
      restriction('q', { calendar: 'office' }),
      proxyPolicy('q--holidays', script()),
    ],
    /q--holidays/,
  ],
  ['hours with no zone', restriction('p', { timeZone: null }), /no time zone/],
  ['a date that does not exist', restriction('p', { dates: [{ day: 31, month: 2 }] }), /no 31 Feb/],
])('refuses %s, and says where', async ([, manifests, says]) => {
  const { code, output } = await validate(manifests);
  expect([code, output]).toEqual([1, expect.stringMatching(says)]);
  expect(output).toMatch(/manifests\.yaml:\d+:\d+: /);
  expect(output).not.toContain('in-plain-text');
});

test('any other type passes with any fields', async () => {
  expect((await validate(policy({ type: 'policy-redaction', anything: [{ goes: true }] }))).code).toBe(0);
});

const day = restriction('day', { timeZone: 'Europe/Istanbul', weekly: { daily: '06:00-22:00' } });
const night = (spec) =>
  restriction('night', { timeZone: 'Europe/Istanbul', weekly: { daily: '22:00-06:00' }, ...spec });

test.for([
  [{}, 'Orders'],
  [{ timeZone: '+03:00' }, 'Orders'],
  [{ endpoint: 'POST /orders' }, 'POST /orders on Orders'],
])('warns of two allow policies that never overlap, with %j', async ([spec, called]) => {
  const { code, output } = await validate(day, night(spec));
  expect(code).toBe(0);
  expect(output).toContain(
    `The hours of night and day never overlap. Both must pass, so every call to ${called} would be refused.`,
  );
});

test.for([
  { proxy: 'Partner API' },
  { active: false },
  { timeZone: 'UTC' },
  { condition: headerIs('X-Tier', 'free') },
  { dates: [{ day: 1, hours: '12:00-13:00' }] },
])('does not warn with %j', async (spec) => {
  expect((await validate(day, night(spec))).output).not.toContain('never overlap');
});
