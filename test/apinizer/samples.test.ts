import { expect, test } from 'vitest';
import { proxyPolicy, restriction } from '../support/manifests.ts';
import { API_KEY, dailyHours, headerIs, openGateway, script, throttle, times } from './support.ts';

// The create and update samples of Apinizer's pages on time restrictions and on updating a policy.

const WORKDAYS = ['MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY'];
const WHOLE_PROXY = { targetScope: 'ALL', targetPipeline: 'REQUEST', deploy: false };
const PATH = '/apiops/projects/MyProject/apiProxies/MyAPI';

/** The policy's one write, once `declared` has been applied over `existing`, which stands behind `ahead` others. */
async function writeFor(declared, existing, ahead = 0, behind = 0) {
  const testbed = await openGateway({}, { project: 'MyProject', environments: ['production'] });
  const { apinizer } = testbed;
  apinizer.addProxy('MyAPI', { project: 'MyProject', endpoints: ['GET /api/users'] });
  const others = (count, prefix) => Array.from({ length: count }, (_, at) => ({ ...script(), name: prefix + at }));
  for (const policy of [...others(ahead, 'a'), existing ?? [], ...others(behind, 'b')].flat())
    apinizer.addPolicy('MyAPI', policy);
  testbed.declare(declared);
  await testbed.converge();
  const [deploy, { method, path, body }] = apinizer.writes().reverse();
  expect([deploy.method, deploy.path]).toEqual(['POST', `${PATH}/environments/production/`]);
  const description = body.policy.description.replace(/ \[gatehouse .*\]$/, '');
  return { request: `${method} ${path}`, ...body.operationMetadata, policy: { ...body.policy, description } };
}

const hours = (spec) =>
  restriction('business-hours', { proxy: 'MyAPI', order: 1, timeZone: '+03:00', description: 'A note', ...spec });
const timePolicy = (actionType, zoneId, rule) => ({
  type: 'policy-time-restriction',
  description: 'A note',
  active: true,
  actionType,
  zoneId,
  restrictionList: [rule],
});
const workdays = (from, to) => ({ dayType: 'WEEK', enumWeekDayList: WORKDAYS, ...times(from, to) });

test('adds business hours', async () => {
  expect(await writeFor(hours({ weekly: { 'mon-fri': '09:00-18:00' } }))).toEqual({
    request: `POST ${PATH}/policies/business-hours/`,
    ...WHOLE_PROXY,
    order: 1,
    policy: timePolicy('ALLOW', '+03:00', workdays(9, 18)),
  });
});

test('adds a restriction for 25 December', async () => {
  expect(await writeFor(hours({ action: 'restrict', weekly: null, dates: [{ day: 25, month: 12 }] }))).toEqual({
    request: `POST ${PATH}/policies/business-hours/`,
    ...WHOLE_PROXY,
    order: 1,
    policy: timePolicy('RESTRICT', '+03:00', { dayType: 'CUSTOM', day: 25, month: 12, wholeDay: true }),
  });
});

test.for([
  ['+05:00', '08:00-19:00', 8, 19],
  ['+03:00', '09:00-18:00', 9, 18],
])('updates business hours to %s %s', async ([timeZone, range, from, to]) => {
  const existing = dailyHours(10, 12, { name: 'business-hours' });
  expect(await writeFor(hours({ timeZone, weekly: { 'mon-fri': range } }), existing, 2)).toEqual({
    request: `PUT ${PATH}/policies/business-hours/`,
    ...WHOLE_PROXY,
    order: 1,
    policy: timePolicy('ALLOW', timeZone, workdays(from, to)),
  });
});

const limit = (count, fields) =>
  throttle(count, {
    description: 'A note',
    active: true,
    intervalPeriodLength: 1,
    intervalWindowType: 'FIXED',
    ...fields,
  });
const premium = headerIs('X-User-Type', 'PREMIUM');
premium.conditionRuleList[0].firstVariable.name = 'userTypeHeader';
const fullLimit = limit(200, {
  targetVariableForIdentity: API_KEY,
  cacheConnectionTimeoutInSeconds: 5,
  cacheErrorHandlingType: 'FAIL',
  showRateLimitStatisticsInResponseHeader: true,
  detailList: [
    {
      targetValue: 'VIP',
      regexExpression: false,
      messageCountForInterval: 2000,
      intervalPeriodLength: 1,
      quotaInterval: 'ONE_MINUTE',
    },
  ],
  policyCondition: premium,
});

test.for([
  ['every field of a throttle', fullLimit, { order: 2 }, { order: 2 }],
  ['a limit', limit(200), { order: 1 }, { order: 1 }],
  ['the order', limit(100), { order: 3 }, { order: 3 }],
  [
    'the scope',
    limit(50),
    { endpoint: 'GET /api/users', order: 1 },
    { targetScope: 'ENDPOINT', targetEndpoint: '/api/users', targetEndpointHTTPMethod: 'GET', order: 1 },
  ],
  [
    'the pipeline',
    { ...script('log.info("Response: " + response.statusCode)'), description: 'A note', active: true },
    { pipeline: 'response', order: 1 },
    { targetPipeline: 'RESPONSE', order: 1 },
  ],
])('updates %s', async ([, policy, placement, metadata]) => {
  const existing = { ...(policy.scriptBody ? script() : throttle(10)), name: 'sample' };
  expect(await writeFor(proxyPolicy('sample', policy, { proxy: 'MyAPI', ...placement }), existing, 3, 1)).toEqual({
    request: `PUT ${PATH}/policies/sample/`,
    ...WHOLE_PROXY,
    ...metadata,
    policy,
  });
});
