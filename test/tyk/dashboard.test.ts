import { expect, test } from 'vitest';
import { openTyk } from './support.ts';

const POLICIES = '/api/portal/policies';

test('one listing with a negative page finds a policy and an API beyond the first ten', async () => {
  const { testbed, server, policy } = await openTyk();
  for (let index = 0; index < 25; index++) server.addApi(`api-${index}`);
  for (let index = 0; index < 25; index++) server.addPolicy({ name: `policy-${index}` });
  testbed.declare(policy('policy-24', { access: [{ api: 'api-24' }] }));
  expect((await testbed.plan()).json.changes).toMatchObject([{ action: 'update', adopts: true }]);
  expect(server.requests.map(({ path, query }) => `${path}?${query}`).sort()).toEqual([
    '/api/apis?p=-1',
    `${POLICIES}?p=-1`,
  ]);
});

test('"Data: null" is an empty list', async () => {
  const { server, policy, put } = await openTyk('Dashboard', { empty: true, switches: { emptyForms: 'null' } });
  server.addApi('Orders');
  expect(await put(policy('gold'))).toEqual(['create TokenPolicy/gold']);
});

test('a listing that answers 404 stops the reconcile', async () => {
  const { server, policy, refusal } = await openTyk();
  server.intercept = ({ request }) =>
    request.path === POLICIES ? { status: 404, body: { Status: 'Error', Message: 'Could not list' } } : undefined;
  expect(await refusal(policy('gold'))).toContain('HTTP 404: "Could not list"');
});

test('URLs take _id, and blank ids match nothing and stay blank', async () => {
  const switches = { idFromDatabaseId: false, urlsTakeId: false };
  const { server, policy, put, writes } = await openTyk('Dashboard', { switches });
  const [other, ours] = ['other', 'gold'].map((name) => server.addPolicy({ name }));
  await put(policy('gold'), policy('new'));
  expect(writes().sort()).toEqual([`POST ${POLICIES}`, `PUT ${POLICIES}/${ours._id}`]);
  expect([server.policy('gold').id, server.policy('other')]).toEqual(['', other]);
  const { _id } = server.policy('new');
  await put(policy('gold', { id: ours._id }));
  expect(writes()).toEqual([`DELETE ${POLICIES}/${_id}`]);
});

test('the id in "Message" finds a new policy that got another name and id', async () => {
  const { server, policy, put } = await openTyk('Dashboard', { switches: { explicitIds: 'dropped' } });
  server.intercept = ({ phase, request }) => {
    if (phase === 'after' && request.method === 'POST') server.editPolicy('gold', { name: 'edited at once' });
  };
  await put(policy('gold'));
  expect(server.policies().map(({ name }) => name)).toEqual(['Portal free tier', 'gold']);
});

test('a Dashboard that drops the id gets a warning, not endless replacements', async () => {
  const { testbed, server, policy, put } = await openTyk('Dashboard', { switches: { explicitIds: 'dropped' } });
  await put(policy('gold', { id: 'gold-1' }));
  expect((await testbed.plan()).json.warnings.join()).toContain(`keys must use ${server.policy('gold')._id}`);
});

test('after a lost reply it looks before it creates again', async () => {
  const { server, policy, put, writes } = await openTyk('Dashboard', { switches: { nameCheck: 'none' } });
  server.intercept = ({ phase, request }) => (phase === 'after' && request.method === 'POST' ? 'drop' : undefined);
  expect(await put(policy('gold'))).toEqual(['create TokenPolicy/gold']);
  expect(writes()).toEqual([`POST ${POLICIES}`]);
});

test('401 blames the token, and 403 the permission or the body', async () => {
  const { testbed, server, policy } = await openTyk();
  const failure = async () => (await testbed.run('apply', '--yes')).output;
  testbed.declare(policy('gold', { extra: { max_query_depth: 'deep' } }));
  expect(await failure()).toMatch(/HTTP 403: "Request body malformed.*check the permission, and "extra"/);
  server.revoke('apis:read');
  expect(await failure()).toMatch(/HTTP 403.*Give the user read permission/s);
  testbed.env.TYK_TOKEN = 'not-the-right-one';
  expect(await failure()).toMatch(/HTTP 401.*Check the token/s);
});

test('a policy that is hidden once its APIs are gone is found by its id, and without a ledger is not doubled', async () => {
  const { testbed, server, policy, put } = await openTyk('Dashboard', { switches: { orphansHidden: true } });
  await put(policy('gold'));
  server.removeApi('Orders');
  testbed.declare(policy('gold', { access: [{ api: 'Catalog' }] }));
  expect((await testbed.plan()).json.changes).toMatchObject([{ action: 'update' }]);
  testbed.loseLedger();
  const { code, output } = await testbed.apply();
  expect([code, server.policies().length]).toEqual([1, 2]);
  expect(output).toContain('as when all its APIs are deleted');
});

// The bodies below are those of Tyk's "Token Policies" page, less the fields that the server fills in.
const API_ID = '35447b1469df4e846894b1e87372f6d7';
const SAMPLE = { rateLimit: { requests: 1000, per: '1m' }, quota: 'unlimited', access: [{ api: 'My API' }] };
const ENTRY = { api_id: API_ID, api_name: 'My API', versions: ['Default'] };

test("Tyk's sample of a create", async () => {
  const { server, policy, put } = await openTyk();
  server.addApi('My API', { id: API_ID });
  await put(policy('mine', { displayName: 'My Policy', ...SAMPLE }));
  const body = {
    name: 'My Policy',
    active: true,
    rate: 1000,
    per: 60,
    quota_max: -1,
    access_rights: { [API_ID]: ENTRY },
  };
  expect(server.writes()).toMatchObject([{ method: 'POST', path: POLICIES, body }]);
  expect(Object.keys(server.writes()[0].body.access_rights)).toEqual([API_ID]);
});

test("Tyk's samples of an update and a delete", async () => {
  const { server, policy, put, writes } = await openTyk('Dashboard', { switches: { idFromDatabaseId: false } });
  const _id = '56b9fed54e86e40001000002';
  const allowed_urls = [
    { methods: ['GET'], url: '/some_resources' },
    { methods: ['POST'], url: '/some_resource/(.*)' },
  ];
  server.addApi('My API', { id: API_ID });
  const numbers = { rate: 1000, per: 1, quota_max: -1, quota_renewal_rate: 60 };
  server.addPolicy({ _id, name: 'My Policy', ...numbers, access_rights: { [API_ID]: { ...ENTRY, allowed_urls } } });
  await put(policy('mine', { id: _id, displayName: 'My Updated Policy', ...SAMPLE }));
  const body = {
    _id,
    id: '',
    org_id: server.state.orgId,
    ...numbers,
    per: 60,
    access_rights: { [API_ID]: { ...ENTRY, allowed_urls: [] } },
    hmac_enabled: false,
    active: true,
    name: 'My Updated Policy',
    is_inactive: false,
    tags: [],
    key_expires_in: 0,
    partitions: { quota: false, rate_limit: false, acl: false },
  };
  expect(server.writes()).toMatchObject([{ method: 'PUT', path: `${POLICIES}/${_id}`, body }]);
  await put(policy('another'));
  expect(writes()).toContain(`DELETE ${POLICIES}/${_id}`);
});
