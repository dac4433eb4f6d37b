import { describe, expect, test } from 'vitest';
import { summary } from '../support/testbed.ts';
import { openTyk, SERVERS } from './support.ts';

const INT64_MAX = 9223372036854775807n;
const perMinute = (requests) => ({ requests, per: '1m' });
const TYPES = [{ name: 'Order', fields: ['card'] }];

describe.for(SERVERS)('on the %s', (which) => {
  test('every field reaches Tyk under its own name, and is gone once taken out', async () => {
    const { server, policy, put, entry } = await openTyk(which);
    await put(
      policy('gold', {
        displayName: 'Gold plan',
        rateLimit: { requests: 2.5, per: 0.5 },
        quota: { requests: 5000, per: '30d' },
        throttle: { interval: '1500ms', retries: 3 },
        smoothing: { threshold: 100, trigger: 0.8, step: 10, delay: '30s' },
        keyExpiresIn: '1h',
        hmac: true,
        partitions: ['rateLimit', 'acl', 'quota', 'complexity'],
        tags: ['paid', 'eu'],
        meta: { tier: 1, nested: { empty: null } },
        access: [{ api: 'Orders', versions: ['v2', 'v1'], allowedUrls: [{ url: '/a', methods: ['POST', 'GET'] }] }],
        extra: { max_query_depth: 4 },
      }),
    );
    expect(server.policy('gold')).toMatchObject({
      name: 'Gold plan',
      org_id: server.state.orgId,
      active: true,
      is_inactive: false,
      rate: 2.5,
      per: 0.5,
      quota_max: 5000,
      quota_renewal_rate: 2592000,
      throttle_interval: 1.5,
      throttle_retry_limit: 3,
      smoothing: { enabled: true, threshold: 100, trigger: 0.8, step: 10, delay: 30 },
      key_expires_in: 3600,
      hmac_enabled: true,
      partitions: { acl: true, quota: true, rate_limit: true, complexity: true, per_api: false },
      tags: ['eu', 'paid'],
      meta_data: { tier: 1, nested: { empty: null } },
      max_query_depth: 4,
    });
    expect(entry('gold')).toMatchObject({
      api_id: server.api('Orders').id,
      api_name: 'Orders #shop',
      versions: ['v1', 'v2'],
      allowed_urls: [{ url: '/a', methods: ['GET', 'POST'] }],
    });

    await put(policy('gold'));
    expect(server.policy('gold')).toMatchObject({
      rate: 0,
      quota_max: 0,
      throttle_retry_limit: -1,
      smoothing: null,
      key_expires_in: 0,
      hmac_enabled: false,
      partitions: { acl: false, quota: false, rate_limit: false, complexity: false, per_api: false },
      max_query_depth: 0,
    });
    // Keys inherit both, so no mark of ours may hide there.
    expect([server.policy('gold').tags, server.policy('gold').meta_data]).toEqual([[], {}]);
  });

  test('64-bit numbers stay exact, and a change in the last digit is seen', async () => {
    const { server, policy, put, testbed } = await openTyk(which);
    const huge = (requests) =>
      policy('gold', {
        quota: { requests, per: INT64_MAX },
        keyExpiresIn: INT64_MAX - 2n,
      });
    await put(huge(INT64_MAX - 1n));
    testbed.declare(huge(INT64_MAX));
    expect(await testbed.converge()).toMatchObject([{ action: 'update', access: 'widens' }]);
    expect(server.policy('gold')).toMatchObject({
      quota_max: INT64_MAX,
      quota_renewal_rate: INT64_MAX,
      key_expires_in: INT64_MAX - 2n,
    });
  });

  test('a rate too long for a float settles on what Tyk can store', async () => {
    const { server, policy, put } = await openTyk(which);
    await put(policy('gold', { rateLimit: { requests: INT64_MAX, per: INT64_MAX } }));
    expect(Number(server.policy('gold').rate)).toBe(2 ** 63);
  });

  test('unlimited is -1, a limit left out is 0, and neither compares or changes its period', async () => {
    const { server, policy, put, rights } = await openTyk(which);
    const periods = { per: 17, quota_renewal_rate: 23, throttle_interval: 9 };
    server.addPolicy({ id: 'gold', name: 'gold', rate: 0, quota_max: -1, ...periods, access_rights: rights() });
    expect(await put(policy('gold', { quota: 'unlimited' }))).toEqual(['adopt TokenPolicy/gold']);
    expect(await put(policy('gold', { rateLimit: 'unlimited' }))).toEqual(['update TokenPolicy/gold']);
    expect(server.policy('gold')).toMatchObject({ rate: -1, quota_max: 0, ...periods });
  });

  test('0 and -1 both switch throttling off', async () => {
    const { server, policy, put, rights } = await openTyk(which);
    const off = (value) => ({ throttle_interval: value, throttle_retry_limit: value, access_rights: rights() });
    server.addPolicy({ id: 'a', name: 'a', ...off(0) });
    server.addPolicy({ id: 'b', name: 'b', ...off(-1) });
    const throttle = (value) => ({ throttle: { interval: value, retries: value } });
    expect(await put(policy('a', throttle(-1)), policy('b', throttle(0)))).toEqual([
      'adopt TokenPolicy/a',
      'adopt TokenPolicy/b',
    ]);
  });

  test("an API that gives up its own limits falls back to the policy's, with nothing left over", async () => {
    const { policy, put, entry } = await openTyk(which);
    const withOwn = (own) =>
      policy('gold', { partitions: ['perApi'], rateLimit: perMinute(5), access: [{ api: 'Orders', ...own }] });
    await put(
      withOwn({
        rateLimit: perMinute(10),
        quota: 'unlimited',
        throttle: { interval: 2, retries: 1 },
        smoothing: { threshold: 5, trigger: 0.5, step: 1, delay: 1 },
        extra: { max_query_depth: 3 },
      }),
    );
    expect(entry('gold').limit).toMatchObject({
      rate: 10,
      per: 60,
      quota_max: -1,
      throttle_interval: 2,
      throttle_retry_limit: 1,
      smoothing: { enabled: true, threshold: 5 },
      max_query_depth: 3,
    });
    await put(withOwn({}));
    // To Tyk, a limit that still holds a period or a -1 is the API's own, and with a rate of 0 it limits nothing.
    expect(Object.values(entry('gold').limit ?? {}).filter(Boolean)).toEqual([]);
  });

  test("leftovers in an entry's limit are drift, because they lift the policy's limits", async () => {
    const { testbed, server, policy, put, entry } = await openTyk(which);
    await put(policy('gold', { partitions: ['perApi'], rateLimit: perMinute(5) }));
    server.editPolicy('gold', (copy) => {
      copy.access_rights[server.api('Orders').id].limit = { per: 60, max_query_depth: 2 };
    });
    const [{ fields }] = await testbed.converge();
    expect(fields.map(({ path, before }) => [path, before]).sort()).toEqual([
      ['access.Orders.extra.max_query_depth', 2],
      ['access.Orders.quota', 'unlimited'],
      ['access.Orders.rateLimit', 'unlimited'],
    ]);
    expect(Object.values(entry('gold').limit ?? {}).filter(Boolean)).toEqual([]);
  });

  test('fields that are not modelled survive an update and a change of id', async () => {
    const { server, policy, put, rights, entry } = await openTyk(which, { switches: { unknownFields: 'kept' } });
    const top = { max_query_depth: 7, post_expiry_action: 'retain', of_next_release: { a: [1] } };
    const inner = { restricted_types: TYPES, disable_introspection: true, mcp_primitives: ['x'] };
    const limit = { rate: 1, per: 60, max_query_depth: 2 };
    const partitions = { per_api: true };
    server.addPolicy({
      id: 'gold',
      name: 'gold',
      partitions,
      ...top,
      access_rights: rights('Orders', { ...inner, limit }),
    });
    const spec = { partitions: ['perApi'], access: [{ api: 'Orders', rateLimit: perMinute(9) }] };
    for (const [id, action] of [
      ['gold', 'update'],
      ['gilt', 'replace'],
    ]) {
      expect(await put(policy('gold', { id, ...spec }))).toEqual([`${action} TokenPolicy/gold`]);
      expect(server.policy(id)).toMatchObject(top);
      expect(entry(id)).toMatchObject({ ...inner, limit: { rate: 9, max_query_depth: 2 } });
    }
  });

  test.for(['the ledger', '--base and no ledger'])('a key taken out of extra is reset, by %s', async (memory) => {
    const { testbed, server, policy, put, entry } = await openTyk(which);
    await put(
      policy('gold', {
        extra: { max_query_depth: 4, post_expiry_action: 'delete' },
        access: [{ api: 'Orders', extra: { restricted_types: TYPES, disable_introspection: true } }],
      }),
    );
    const flags = memory === 'the ledger' ? [] : ['--base', testbed.commit()];
    if (flags.length > 0) testbed.loseLedger();
    testbed.declare(
      policy('gold', {
        extra: { max_query_depth: 4 },
        access: [{ api: 'Orders #shop', extra: { disable_introspection: true } }],
      }),
    );
    const [{ fields, access }] = await testbed.converge(...flags);
    expect([access, fields.map(({ path }) => path).sort()]).toEqual([
      'unknown',
      ['access.Orders.extra.restricted_types', 'extra.post_expiry_action'],
    ]);
    expect([server.policy('gold').post_expiry_action, server.policy('gold').max_query_depth]).toEqual([undefined, 4]);
    expect([entry('gold').restricted_types ?? [], entry('gold').disable_introspection]).toEqual([[], true]);
  });

  test("a key taken out of an entry's extra is reset though the API was renamed meanwhile", async () => {
    const { server, policy, put, entry } = await openTyk(which);
    await put(policy('gold', { access: [{ api: 'Orders', extra: { disable_introspection: true } }] }));
    server.addApi('Sales', { id: server.api('Orders').id });
    await put(policy('gold', { access: [{ api: 'Sales' }] }));
    expect(entry('gold', 'Sales').disable_introspection).toBe(false);
  });

  test('order, repeats, empty forms and timestamps are no difference', async () => {
    const { testbed, server, policy, put, rights } = await openTyk(which);
    const allowed_urls = [
      { url: '/b', methods: ['PUT'] },
      { url: '/a', methods: ['POST'] },
      { url: '/a', methods: ['GET', 'GET'] },
    ];
    server.addPolicy({
      id: 'gold',
      name: 'gold',
      tags: ['b', 'a'],
      meta_data: null,
      last_updated: '1',
      smoothing: { enabled: false, threshold: 5 },
      access_rights: rights('Orders', { api_id: 'other', api_name: 'stale', allowed_urls, limit: { rate: 0 } }),
    });
    const allowedUrls = [
      { url: '/a', methods: ['GET', 'POST'] },
      { url: '/b', methods: ['PUT'] },
    ];
    const extra = { endpoints: [], disable_introspection: false };
    const spec = { tags: ['a', 'b'], meta: {}, partitions: [], access: [{ api: 'Orders', allowedUrls, extra }] };
    expect([await put(policy('gold', spec)), testbed.writes()]).toEqual([['adopt TokenPolicy/gold'], []]);
  });

  test('deny stops the keys, and active lets them in again', async () => {
    const { policy, put, admits } = await openTyk(which);
    await put(policy('gold', { state: 'deny' }));
    expect(admits('gold')).toBe(false);
    await put(policy('gold'));
    expect(admits('gold')).toBe(true);
  });
});

test.for(['plain', 'denyClearsActive', 'draftSetsInactive', 'noState'])(
  'a Dashboard goes between any two states under the pairing %s',
  async (statePairings) => {
    const { testbed, server, policy, admits } = await openTyk('Dashboard', { switches: { statePairings } });
    let before = null;
    for (const state of ['draft', 'active', 'deny', 'draft', 'deny', 'active', 'draft']) {
      testbed.declare(policy('gold', { state }));
      const [{ fields }] = await testbed.converge();
      expect(fields).toContainEqual({ path: 'state', before, after: state });
      expect(admits('gold')).toBe(state === 'active');
      if (state === 'deny') expect(server.policy('gold').is_inactive).toBe(true);
      before = state;
    }
  },
);

test('an update echoes neither a stale state nor the array of rights', async () => {
  const { server, policy, put, admits } = await openTyk();
  await put(policy('gold', { state: 'deny' }));
  await put(policy('gold', { access: [{ api: 'Catalog' }] }));
  const [{ body }] = server.writes();
  expect([body.state, body.access_rights_array]).toEqual(['active', undefined]);
  expect([admits('gold'), admits('gold', '/', 'GET', 'Catalog')]).toEqual([false, true]);
});

test('old spellings are read, and never written, not even to move a name aside', async () => {
  const { testbed, server, policy, put } = await openTyk('Dashboard', { switches: { oldSpellings: true } });
  await put(policy('a'), policy('b'));
  testbed.declare(policy('a', { displayName: 'b' }), policy('b', { displayName: 'a' }));
  testbed.clearLogs();
  expect(summary(await testbed.converge())).toHaveLength(2);
  expect(server.writes().length).toBeGreaterThan(2);
  const { id, name } = server.api('Orders');
  for (const { body } of server.writes()) {
    expect(body.access_rights[id]).toMatchObject({ api_id: id, api_name: name });
    expect(Object.keys(body.access_rights[id])).not.toContain('apiname');
  }
});
