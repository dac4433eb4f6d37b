import { describe, expect, test } from 'vitest';
import { type JsonObject, objectsOf } from '../../src/common/json.ts';
import {
  startTykDashboard,
  startTykGateway,
  type TykDashboardSwitches,
  type TykGatewaySwitches,
  tykAdmits,
} from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

describe('the Dashboard', () => {
  async function setUp(switches: Partial<TykDashboardSwitches> = {}) {
    const tyk = await forThisTest(startTykDashboard({ switches }));
    const call = caller(`${tyk.url}/api/portal/policies`, { authorization: tyk.token });
    return { tyk, call, list: async (query = '?p=-1') => objectsOf((await call('GET', query)).body.Data) };
  }

  test('gives one page unless p is negative', async () => {
    const { tyk, list } = await setUp();
    for (let at = 0; at < 11; at++) tyk.addPolicy({ name: `plan ${at}` });
    expect([(await list('')).length, (await list('?p=2')).length, (await list()).length]).toEqual([10, 2, 12]);
  });

  test('names the new _id in Message, and holds a name until it is given up', async () => {
    const { call } = await setUp();
    const id = (await call('POST', '', { name: 'Gold', tags: ['paid'], unheard_of: 1 })).body.Message;
    expect((await call('GET', `/${id}`)).body).toMatchObject({ _id: id, id, rate: 0, state: 'draft', tags: ['paid'] });
    expect((await call('GET', `/${id}`)).body).not.toHaveProperty('unheard_of');
    expect((await call('POST', '', { name: 'Gold' })).status).toBe(400);
    await call('PUT', `/${id}`, { name: 'Silver' });
    expect((await call('GET', `/${id}`)).body.tags).toEqual([]);
    expect((await call('POST', '', { name: 'Gold' })).status).toBe(200);
  });

  test.each(['1.0', '1e3', '"5"', '9223372036854775808'])('refuses %s as an int64 with 403', async (literal) => {
    const { call } = await setUp();
    expect((await call('POST', '', `{"name":"a","quota_max":${literal}}`)).status).toBe(403);
  });

  test('keeps the largest int64 beside a fraction', async () => {
    const { call, list } = await setUp();
    await call('POST', '', '{"name":"a","rate":0.5,"quota_max":9223372036854775807}');
    expect((await list())[1]).toMatchObject({ rate: 0.5, quota_max: 9223372036854775807n });
  });

  test('lets an echoed state and array undo an edit', async () => {
    const { tyk, call, list } = await setUp();
    const [read] = await list();
    await call('PUT', `/${read?._id}`, { ...read, is_inactive: true, access_rights: {} });
    expect(tyk.admits('portal-free', { api: 'Catalog', method: 'GET', path: '/' })).toBe(true);
  });

  test('never lists stale text', async () => {
    const { tyk, list } = await setUp();
    await list();
    expect(() => Object.assign(tyk.policy('portal-free'), { rate: 6 })).toThrow();
    tyk.editPolicy('portal-free', { rate: 7 });
    expect(await list()).toMatchObject([{ rate: 7 }]);
    Object.assign(tyk.switches, { oldSpellings: true, emptyForms: 'null' });
    const { id } = tyk.api('Catalog');
    expect(await list()).toMatchObject([{ tags: null, access_rights: { [id]: { apiid: id, apiname: 'Catalog' } } }]);
  });
});

describe('the Gateway', () => {
  async function setUp(switches: Partial<TykGatewaySwitches> = {}) {
    const gateway = await forThisTest(startTykGateway({ switches }));
    return { gateway, call: caller(`${gateway.url}/tyk`, { 'x-tyk-authorization': gateway.token }) };
  }

  test('shows a write only after a reload, without the zero members of its entries', async () => {
    const { call } = await setUp();
    const access_rights = { a: { api_id: 'a', versions: [], limit: { rate: 0 } } };
    expect((await call('POST', '/policies', { id: 'gold', access_rights })).body).toMatchObject({ key: 'gold' });
    expect((await call('GET', '/policies/gold')).status).toBe(404);
    await call('GET', '/reload?block=true');
    expect((await call('GET', '/policies/gold')).body.access_rights).toEqual({ a: { api_id: 'a' } });
  });

  test('overwrites on POST, checks the id on PUT, and fails a second DELETE with 500', async () => {
    const { call } = await setUp();
    expect((await call('POST', '/policies', { id: 'portal-free' })).status).toBe(200);
    expect((await call('PUT', '/policies/portal-free', { id: 'other' })).status).toBe(400);
    expect((await call('DELETE', '/policies/portal-free')).status).toBe(200);
    expect((await call('DELETE', '/policies/portal-free')).status).toBe(500);
  });

  test('can keep its last policy through a reload', async () => {
    const { call } = await setUp({ emptyReloadKeepsOld: true });
    await call('DELETE', '/policies/portal-free');
    await call('GET', '/reload?block=true');
    expect((await call('GET', '/policies')).json).toMatchObject([{ id: 'portal-free' }]);
  });
});

test.each([
  ['/users', '/x/users-admin', {}, true],
  ['/users', '/x/users-admin', { prefixMatching: true }, false],
  ['^/users/{id}$', '/users/7?full', {}, true],
  ['^/users/\\d{3}$', '/users/1', {}, false],
  ['/users(?=x)', '/usersx', {}, false],
  ['/users', '/users', { method: 'get' }, false],
])('the rule %s on %s with %o admits: %s', (url, path, more, expected) => {
  const policy: JsonObject = { access_rights: { a: { allowed_urls: [{ url, methods: ['GET'] }] } } };
  expect(tykAdmits(policy, { api: 'a', method: 'GET', path, ...more })).toBe(expected);
});
