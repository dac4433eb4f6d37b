import { expect, test } from 'vitest';
import { type JsonObject, objectsOf } from '../../src/common/json.ts';
import { type ApinizerSwitches, startApinizer } from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

const BLOCK = { type: 'policy-black-ip', ipList: ['192.0.2.1'] };
const ON_POST = { targetScope: 'ENDPOINT', targetEndpoint: '/orders', targetEndpointHTTPMethod: 'POST' };
const NINE_TO_SIX = { startHour: 9, startMinute: 0, startSecond: 0, endHour: 18, endMinute: 0, endSecond: 0 };
const MONDAYS = {
  type: 'policy-time-restriction',
  actionType: 'ALLOW',
  zoneId: 'Europe/Berlin',
  restrictionList: [{ dayType: 'WEEK', enumWeekDayList: ['MONDAY'], ...NINE_TO_SIX }],
};

async function setUp(switches: Partial<ApinizerSwitches> = {}) {
  const apinizer = await forThisTest(startApinizer({ switches }));
  const headers = { authorization: `Bearer ${apinizer.token}` };
  const call = caller(`${apinizer.url}/apiops/projects/Shop/apiProxies/Orders/`, headers);
  const write = (method: string, name: string, policy: JsonObject = BLOCK, metadata: JsonObject = {}) =>
    call(method, `policies/${name}/`, {
      operationMetadata: { targetScope: 'ALL', targetPipeline: 'REQUEST', deploy: false, ...metadata },
      policy,
    });
  const read = async (path = 'policies/') => objectsOf((await call('GET', path)).body.resultList)[0] ?? {};
  const names = () => apinizer.policies('Orders').map(({ name }) => name);
  return { apinizer, call, write, read, names };
}

test('a write reaches traffic only in the environment that is deployed', async () => {
  const { apinizer, call, write, read } = await setUp();
  expect((await write('POST', 'hours', MONDAYS)).body).toEqual({ status: 'SUCCESS' });
  await call('POST', 'environments/staging/');
  const sunday = { proxy: 'Orders', at: '2027-01-03T12:00Z' };
  expect(apinizer.admits({ ...sunday, environment: 'staging' })).toBe(false);
  expect(apinizer.admits({ ...sunday, environment: 'production' })).toBe(true);
  expect(await read('environments/production/deploy-status/')).toMatchObject({ redeployRequired: true });
  expect((await read('')).deploymentList).toMatchObject([{ redeployRequired: false }, { redeployRequired: true }]);
});

test('time rules follow their zone through a clock change, on their endpoint only', async () => {
  const { apinizer, write } = await setUp();
  await write('POST', 'hours', MONDAYS, ON_POST);
  const admits = (at: string, endpoint = 'POST /orders') => apinizer.admits({ proxy: 'Orders', endpoint, at });
  expect(['2027-03-22T07:00Z', '2027-03-29T07:00Z', '2027-03-29T16:00Z'].map((at) => admits(at))).toEqual([
    false,
    true,
    false,
  ]);
  expect(admits('2027-03-22T07:00Z', 'GET /orders')).toBe(true);
});

test('duplicates, missing things and missing rights are all 400, except in 2025', async () => {
  const { apinizer, write } = await setUp();
  await write('POST', 'one');
  const refused = (words: string) => ({ status: 400, body: { resultMessage: expect.stringContaining(words) } });
  expect(await write('POST', 'ONE', BLOCK, ON_POST)).toMatchObject(refused('already exist'));
  expect(await write('PUT', 'two')).toMatchObject(refused('does not exist'));
  expect(await write('PUT', 'one', MONDAYS)).toMatchObject(refused('type'));
  const overnight = [{ ...MONDAYS.restrictionList[0], startHour: 22 }];
  expect(await write('POST', 'night', { ...MONDAYS, restrictionList: overnight })).toMatchObject(refused('start'));
  apinizer.revoke('MANAGE');
  expect(await write('DELETE', 'one')).toMatchObject(refused('required permission'));
  apinizer.switches.errorEnvelope = '2025';
  expect(await write('DELETE', 'one')).toMatchObject({ status: 403, body: { error: 'forbidden' } });
});

test.each([
  [{}, 'POST', 'new', 3, 'a b c new'],
  [{ addOrder: 'exact' }, 'POST', 'new', 3, 'a b new c'],
  [{}, 'PUT', 'a', 2, 'b a c'],
  [{ updateOrder: 'sizeAfter' }, 'PUT', 'a', 2, 'b c a'],
  [{}, 'PUT', 'b', null, 'a b c'],
] as const)('with %o, %s of %s at order %s gives %s', async (switches, method, name, order, expected) => {
  const { write, names } = await setUp(switches);
  for (const each of ['a', 'b', 'c']) await write('POST', each);
  await write(method, name, BLOCK, { order });
  expect(names().join(' ')).toBe(expected);
});

test.each([
  ['moves', 200, 0, 1],
  ['refused', 400, 1, 0],
  ['copies', 200, 1, 1],
  ['staysPut', 200, 1, 0],
] as const)('a PUT to another list: %s', async (putToOtherList, ...expected) => {
  const { apinizer, write, names } = await setUp({ putToOtherList });
  await write('POST', 'one');
  const { status } = await write('PUT', 'one', BLOCK, ON_POST);
  expect([status, names().length, apinizer.policies('Orders', { endpoint: 'POST /orders' }).length]).toEqual(expected);
});

test('delete ignores case, removes every match and reaches into groups', async () => {
  const { apinizer, write } = await setUp();
  for (const name of ['one', 'One']) apinizer.addPolicy('Orders', { ...BLOCK, name });
  apinizer.addPolicy('Orders', { type: 'policy-group', name: 'group', members: [{ ...BLOCK, name: 'one' }] });
  await write('DELETE', 'ONE');
  expect(apinizer.policies('Orders')).toEqual([{ type: 'policy-group', name: 'group', members: [] }]);
});

test('reads add defaults, and can hide names, lists and endpoints', async () => {
  const { apinizer, write, read } = await setUp();
  await write('POST', 'one');
  expect((await read()).requestPolicyList).toMatchObject([
    { ...BLOCK, name: 'one', active: true, policyCondition: {} },
  ]);
  Object.assign(apinizer.switches, {
    listShape: 'B',
    namelessReads: true,
    hiddenLists: 'absent',
    serverDefaults: 'none',
  });
  const lists = {
    requestPolicyList: [{ type: BLOCK.type, active: true }],
    responsePolicyList: [],
    errorPolicyList: [],
  };
  expect(await read()).toEqual({ apiProxy: { name: 'Orders', ...lists } });
});

test('a secret is cleared on read, and lost by a PUT that omits it', async () => {
  const { apinizer, write, read } = await setUp();
  await write('POST', 'login', { type: 'policy-oidc', clientSecret: 'fake' });
  expect((await read()).requestPolicyList).toMatchObject([{ clientSecret: null }]);
  expect(apinizer.policies('Orders')).toMatchObject([{ clientSecret: 'fake' }]);
  await write('PUT', 'login', { type: 'policy-oidc' });
  expect(apinizer.policies('Orders')[0]).not.toHaveProperty('clientSecret');
});

test('a failed deploy can hide inside a success, and leaves the old copy live', async () => {
  const { apinizer, call, write } = await setUp({ failedDeploy: 'innermost' });
  await write('POST', 'one');
  apinizer.failDeploys('staging', { times: 1 });
  expect(await call('POST', 'environments/staging/')).toMatchObject({
    status: 200,
    body: { status: 'SUCCESS', deploymentResult: { success: true, detailList: [{ success: false }] } },
  });
  expect(apinizer.policies('Orders', { environment: 'staging' })).toHaveLength(0);
  await call('POST', 'environments/staging/');
  expect(apinizer.policies('Orders', { environment: 'staging' })).toHaveLength(1);
});

test('reading an endpoint by POST is no write, and has no envelope', async () => {
  const { apinizer, call } = await setUp();
  const { body } = await call('POST', 'methods/policies/', { name: '/orders', httpMethod: 'GET' });
  expect(body).toMatchObject({ endpoint: '/orders', requestPolicyList: [] });
  expect(apinizer.writes()).toEqual([]);
});
