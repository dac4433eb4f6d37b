import { describe, expect, test } from 'vitest';
import { type JsonObject, listOf, objectsOf } from '../../src/common/json.ts';
import { SAMPLE_ORG_ID, startTykDashboard, startTykGateway } from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

const PER_API = { partitions: { per_api: true } };
const GET_A = { api: 'a', method: 'GET', path: '/' };
const on = (api: string, entry: JsonObject = {}) => ({ access_rights: { [api]: entry } });
const only = (url: string) => ({ allowed_urls: [{ url, methods: ['GET'] }] });

async function withPolicies(...policies: JsonObject[]) {
  const gateway = await startTykGateway({ empty: true, listen: false });
  for (const id of ['a', 'b']) gateway.addApi(id, { id });
  return { gateway, ids: policies.map((policy, at) => `${gateway.addPolicy({ id: `p${at}`, ...policy }).id}`) };
}

test('the Dashboard lists keys with their policies applied, if it may', async () => {
  const tyk = await forThisTest(startTykDashboard());
  const call = caller(`${tyk.url}/api`, { authorization: tyk.token });
  const { id, hash } = tyk.key('example-hobbyist');
  const listed = async () => objectsOf((await call('GET', '/keys/detailed/?p=-1')).body.keys);
  expect((await listed())[2]).toMatchObject({ key_id: hash, data: { apply_policy_id: 'portal-free', rate: 5 } });
  expect((await listed())[0]).toMatchObject({ data: { hmac_string: 'sandbox-hmac-secret' } });
  expect((await call('GET', `/apis/${tyk.api('Catalog').id}/keys?p=-1`)).body.data).toMatchObject({
    keys: { length: 3 },
  });
  expect((await call('GET', `/keys/${hash}?hashed=true`)).body.key_hash).toBe(hash);
  tyk.switches.hashedKeyListing = false;
  expect((await call('GET', '/keys/detailed')).status).toBe(404);
  tyk.switches.hashKeys = false;
  expect((await listed())[2]?.key_id).toBe(id);
  tyk.revoke('keys:read');
  expect((await call('GET', '/keys/detailed')).status).toBe(403);
});

test('the Gateway lists hashes, or the keys themselves', async () => {
  const gateway = await forThisTest(startTykGateway());
  const call = caller(`${gateway.url}/tyk`, { 'x-tyk-authorization': gateway.token });
  const [hash] = listOf((await call('GET', '/keys')).body.keys);
  expect((await call('GET', `/keys/${hash}?hashed=true`)).body.alias).toBe('example-shop');
  expect((await call('GET', `/keys/${hash}`)).status).toBe(404);
  gateway.switches.hashKeys = false;
  expect((await call('GET', '/keys')).body.keys).toContain(gateway.key('example-shop').id);
  expect((await call('GET', '/keys?api_id=x')).status).toBe(400);
  gateway.editApi('Orders', { versions: ['v1'], jwtDefaultPolicies: ['gold'] });
  const [orders] = objectsOf((await call('GET', '/apis')).json);
  expect(orders).toMatchObject({ version_data: { not_versioned: false }, jwt_default_policies: ['gold'] });
});

test('a Dashboard key can name an _id, and loses a draft', async () => {
  const tyk = await startTykDashboard({ listen: false });
  const may = () => tyk.mayRequest([`${tyk.policy('portal-free')._id}`], { ...GET_A, api: 'Catalog' });
  expect(may()).toBe(true);
  tyk.editPolicy('portal-free', { active: false });
  expect(may()).toBe(false);
  tyk.switches.draftsServeKeys = true;
  expect(may()).toBe(true);
  tyk.switches.keysTakeDatabaseId = false;
  expect(may()).toBe(false);
});

describe('merging', () => {
  const acl = { ...on('a'), partitions: { acl: true } };

  test.each<[string, JsonObject[], boolean]>([
    ['open and restricted is restricted', [on('a'), on('a', only('/x'))], false],
    ['a later per-API entry replaces', [on('a', only('/x')), { ...PER_API, ...on('a') }], true],
    ['one inactive policy stops the key', [on('a'), { is_inactive: true }], false],
    ['limits alone grant nothing', [{ ...on('a'), partitions: { quota: true } }], false],
    ['per-API and partitioned do not mix', [acl, { ...PER_API, ...on('b') }], false],
    ['unless a whole policy stands between', [acl, on('a'), { ...PER_API, ...on('b') }], true],
    ["another organisation's policy is missing", [on('a'), { ...on('b'), org_id: 'other' }], true],
  ])('%s', async (_, policies, expected) => {
    const { gateway, ids } = await withPolicies(...policies);
    expect(gateway.mayRequest(ids, GET_A)).toBe(expected);
  });

  test.each<[string, JsonObject[], object]>([
    ['fractions are cut', [{ ...on('a'), rate: 2.5, per: 1.9 }], { rate: { requests: 2, seconds: 1 } }],
    ['a period under a second is no limit', [{ ...on('a'), rate: 2, per: 0.5 }], { rate: null }],
    [
      '-1 wins',
      [
        { ...on('a'), rate: 2, per: 1, quota_max: 5 },
        { ...on('a'), rate: -1, per: -1, quota_max: -1 },
      ],
      { rate: null, quota: null },
    ],
    [
      '0 loses',
      [{ ...on('a'), rate: 2, per: 1, max_query_depth: 3 }, on('a')],
      { rate: { requests: 2 }, queryDepth: 3 },
    ],
    [
      '0 wins per API',
      [
        { ...PER_API, ...on('a') },
        { ...PER_API, ...on('a', { limit: { rate: 2, per: 1 } }) },
      ],
      { rate: null, counter: 'p0' },
    ],
    [
      'quota and period win apart',
      [
        { ...on('a'), quota_max: 9, quota_renewal_rate: 1 },
        { ...on('a'), quota_max: 1, quota_renewal_rate: 60 },
      ],
      { quota: { requests: 9, seconds: 60 } },
    ],
    [
      'the last key-wide limit is inherited',
      [acl, { rate: 9, per: 1 }, { rate: 3, per: 1 }],
      { rate: { requests: 3 } },
    ],
    [
      "an API with no limits at all takes another's",
      [on('a'), { ...on('b'), rate: 4, per: 1 }],
      { rate: { requests: 4 }, counter: 'p0' },
    ],
  ])('%s', async (_, policies, expected) => {
    const { gateway, ids } = await withPolicies(...policies);
    expect(gateway.limitsOf(ids, 'a')).toMatchObject(expected);
  });

  test.each<[JsonObject, boolean]>([
    [{}, true],
    [on('b'), false],
    [{ ...on('a'), is_inactive: true }, false],
    [{ apply_policy_id: 'p0', is_inactive: true }, true],
    [{ apply_policies: ['gone', 'p0'] }, true],
    [{ apply_policies: ['gone'], ...on('a') }, false],
    [{ apply_policies: ['p0'], expires: 1 }, false],
    [{ apply_policies: ['p0'], meta_data: { policies: [{ org_id: SAMPLE_ORG_ID, ...on('b') }] } }, false],
    [{ apply_policies: ['p0'], meta_data: { policies: ['gone'] } }, true],
  ])('the key %j gets in: %s', async (session, expected) => {
    const { gateway } = await withPolicies(on('a'));
    expect(gateway.mayRequest(gateway.addKey(session).id, GET_A)).toBe(expected);
  });
});

test.each([
  ['anywhere', [true, true, true, false]],
  ['prefix', [true, true, false, false]],
  ['exact', [true, false, false, false]],
] as const)('path matching: %s', async (pathMatching, expected) => {
  const { gateway, ids } = await withPolicies(on('a', { ...only('/users'), versions: ['v1'] }));
  gateway.switches.pathMatching = pathMatching;
  gateway.editApi('a', { listenPath: '/shop/{tenant}/', versions: ['v1', 'v2'] });
  const paths = ['/shop/t/%75sers?x', '/shop/t/users/7', '/shop/t/x/users', '/users'];
  expect(paths.map((path) => gateway.mayRequest(ids, { ...GET_A, path }))).toEqual(expected);
  expect(gateway.mayRequest(ids, { ...GET_A, path: '/shop/t/users', version: 'v2' })).toBe(false);
});
