import fc from 'fast-check';
import { expect, test } from 'vitest';
import { manifest } from '../support/manifests.ts';
import { sized } from '../support/sweep.ts';
import { openTyk, SERVERS } from './support.ts';

const limit = (requests, per) => ({ requests, per });
const urls = (...rules) => ({
  access: [{ api: 'Orders', allowedUrls: rules.map(([url, ...methods]) => ({ url, methods })) }],
});
const TWO_RULES = urls(['/orders', 'GET'], ['/orders/(.*)', 'GET', 'POST']);
const perApi = (own) => ({
  partitions: ['perApi'],
  rateLimit: limit(10, '1s'),
  access: [{ api: 'Orders', ...own }, { api: 'Catalog' }],
});

test.for([
  ['widens', 'gold: access on Orders is no longer limited to 2 URL rules', TWO_RULES, {}],
  ['narrows', 'gold: access on Orders is now limited to 2 URL rules', {}, TWO_RULES],
  ['widens', 'gold: its keys may now call Orders with DELETE /a', urls(['/a', 'GET']), urls(['/a', 'GET', 'DELETE'])],
  [
    'unknown',
    'gold: the URL rules on Orders allow GET /a.* in place of GET /a; patterns cannot be compared',
    urls(['/a', 'GET']),
    urls(['/a.*', 'GET']),
  ],
  ['widens', 'gold: its keys may now call Catalog', {}, { access: [{ api: 'Orders' }, { api: 'Catalog' }] }],
  ['unknown', 'gold: the lack of any API, which old Gateways may take as every API, now applies', {}, { access: null }],
  [
    'mixed',
    'gold: the rate limit on Orders goes from 10 per 1s to 100 per 1m',
    { rateLimit: limit(10, 1) },
    { rateLimit: limit(100, 60) },
  ],
  [
    'narrows',
    'gold: the quota on Orders goes from unlimited to 5 per 1d',
    { quota: 'unlimited' },
    { quota: limit(5, '1d') },
  ],
  ['widens', 'gold: the quota on Orders goes from not set to unlimited', {}, { quota: 'unlimited' }],
  [
    'unknown',
    'gold: a rate limit with no period on Orders changes in a way that cannot be judged',
    { rateLimit: limit(9, 1) },
    { rateLimit: limit(9, 0) },
  ],
  [
    'mixed',
    'gold: calls to Orders no longer count against the limits of the other APIs',
    perApi({}),
    perApi({ rateLimit: limit(6, 1) }),
  ],
  [
    'widens',
    'gold: throttling on Orders goes from off to 3 retries, 2s apart',
    {},
    { throttle: { interval: 2, retries: 3 } },
  ],
  ['widens', 'gold: its keys may now call Orders (2 URL rules)', { state: 'deny' }, TWO_RULES],
  ['widens', 'gold: the life of new keys goes from 1d to unlimited', { keyExpiresIn: '1d' }, {}],
  ['narrows', 'gold: hmac goes from on to off', { hmac: true }, {}],
  ['widens', 'gold: hmac goes from off to on, so its keys may use APIs that take HMAC signatures', {}, { hmac: true }],
  ['unknown', 'gold: meta.policies now applies', {}, { meta: { policies: ['other'] } }],
  ['unknown', 'gold: a list of policies in the metadata now applies', {}, { meta: { policies: [{ id: 'x' }] } }],
  ['unknown', 'gold: meta.rate_limit_pattern on Orders now applies', {}, { meta: { rate_limit_pattern: 'x' } }],
  [
    'unknown',
    'gold: meta.rate_limit_pattern on Orders changes',
    { meta: { rate_limit_pattern: '$tyk_meta.team', team: 'a' } },
    { meta: { rate_limit_pattern: '$tyk_meta.team', team: 'b' } },
  ],
  [
    'widens',
    'gold: the rate limit on Orders goes from 10 per 1s to no limit (written as 2 per 0.5s)',
    { rateLimit: limit(10, 1) },
    { rateLimit: limit(2, 0.5) },
  ],
  [
    'narrows',
    'gold: the rate limit on Orders goes from 10 per 1s to 1 per 1s (written as 0.1 per 1s)',
    { rateLimit: limit(10, 1) },
    { rateLimit: limit(0.1, 1) },
  ],
  [
    'widens',
    'gold: the rate limit on Orders goes from 1 per 5s to 1 per 1s (written as 0.1 per 1s)',
    { rateLimit: limit(1, 5) },
    { rateLimit: limit(0.1, 1) },
  ],
  [
    'mixed',
    'gold: the query depth on Orders goes from at most 3 to not set',
    { ...perApi({}), access: [{ api: 'Orders' }], extra: { max_query_depth: 3 } },
    { ...perApi({}), access: [{ api: 'Orders', rateLimit: limit(5, 1) }], extra: { max_query_depth: 3 } },
  ],
  [
    'narrows',
    'gold: the state goes from active to deny, so its keys lose their other policies too',
    {},
    { state: 'deny' },
  ],
  [
    'narrows',
    'gold: the state goes from active to draft',
    { rateLimit: limit(9, 1) },
    { rateLimit: limit(9, 1), state: 'draft' },
  ],
  [
    'unknown',
    'gold: throttling on Orders changes in a way that cannot be judged',
    { throttle: { interval: 2, retries: 3 } },
    { throttle: { interval: 1, retries: 3 } },
  ],
])('%s: %s', async ([access, sentence, before, after]) => {
  const { testbed, server, policy, put } = await openTyk();
  server.removePolicy('portal-free');
  await put(policy('gold', before));
  testbed.declare(policy('gold', after));
  const { changes, accessSummary } = (await testbed.plan()).json;
  expect(accessSummary.map(({ name, text }) => `${name}: ${text}`).join('\n')).toContain(sentence);
  expect(changes).toMatchObject([{ access }]);
});

test('a name, a tag and a limit that the partitions leave out change no access', async () => {
  const { testbed, policy, put } = await openTyk();
  await put(policy('gold', { partitions: ['acl'], quota: limit(5, 60) }));
  testbed.declare(policy('gold', { partitions: ['acl'], quota: 'unlimited', displayName: 'Gold', tags: ['x'] }));
  expect((await testbed.plan()).json.changes).toMatchObject([{ action: 'update', access: 'none' }]);
});

test('explain does not deny an API that may only be named otherwise', async () => {
  const { testbed, server, policy } = await openTyk();
  const { id } = server.api('Orders');
  testbed.declare(
    policy('bare'),
    policy('full', { access: [{ api: 'Orders #shop' }] }),
    policy('by-id', { access: [{ api: id }] }),
    policy('draft', { state: 'draft', access: [{ api: 'Orders' }, { api: 'Catalog' }] }),
    policy('no-version', { access: [{ api: 'Orders', versions: [] }] }),
  );
  const decide = async (name, ...flags) =>
    (await testbed.run('explain', `TokenPolicy/${name}`, '--format', 'json', ...flags)).json.decision;
  expect(await decide('bare', '--api', 'Orders #shop')).toBe('allow');
  expect(await decide('full', '--api', 'Orders')).toBe('allow');
  expect(await decide('full', '--api', 'Orders #other')).toBe('deny');
  expect(await decide('by-id', '--api', 'Orders')).toBe('unknown');
  expect(await decide('bare', '--api', id)).toBe('unknown');
  expect([await decide('draft'), await decide('no-version')]).toEqual(['unknown', 'unknown']);
});

const APIS = ['Orders', 'Catalog'];
const VERSIONS = ['Default', 'v2'];
const METHODS = ['GET', 'POST'];
const PATTERNS = ['/a', '^/a$', '/a/*', '/a/{id}$', '^/*/b', '/*/*/c', '(?i)/A/B', '/a/\\d+', '/(b|c)$'];
const PATHS = ['/', '/a', '/x/a-b', '/a/', '/a/7', '/a/b', '/a/b/c', '/a//c', '/b', '/c?x=/a'];
const CALLS = APIS.flatMap((api) => METHODS.flatMap((method) => PATHS.map((path) => ({ api, method, path }))));

const some = (items) => fc.subarray(items, { minLength: 1 });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const anyLimit = maybe(
  fc.oneof(
    {
      weight: 5,
      arbitrary: fc.record({ requests: fc.integer({ min: 1, max: 7 }), per: fc.integer({ min: 1, max: 5 }) }),
    },
    fc.constant('unlimited'),
  ),
);
const anyRules = maybe(
  fc.array(fc.record({ url: fc.constantFrom(...PATTERNS), methods: some(METHODS) }), { minLength: 1, maxLength: 3 }),
);

/** A policy as independent choices, so that a change can draw just one or two of them anew. */
const GENES = {
  state: fc.constantFrom('active', 'active', 'active', 'active', 'deny', 'draft'),
  partitions: fc.constantFrom([], [], ['perApi'], ['perApi'], ['perApi'], ['acl'], ['acl', 'quota'], ['rateLimit']),
  apis: fc.constantFrom(APIS, APIS, ['Orders'], ['Catalog']),
  rateLimit: anyLimit,
  quota: anyLimit,
  versions: some(VERSIONS),
  rules: anyRules,
  ruleCount: fc.integer({ min: 1, max: 3 }),
  own: maybe(fc.record({ rateLimit: anyLimit, quota: anyLimit })),
};

function specOf({ state, partitions, apis, rateLimit, quota, versions, rules, ruleCount, own }, which) {
  const orders = { versions, allowedUrls: rules?.slice(0, ruleCount), ...(partitions[0] === 'perApi' && own) };
  const access = apis.map((api) => ({ api, ...(api === 'Orders' && orders) }));
  return { state: state === 'draft' && which === 'Gateway' ? 'deny' : state, partitions, rateLimit, quota, access };
}

/** The counters that a call to this API draws on, from the stored policy. Entries that fall back share theirs. */
function countersOf(stored, apiId) {
  const { per_api, ...parts } = stored.partitions;
  const ownLimit = stored.access_rights[apiId].limit ?? {};
  const isOwn = per_api && Object.values(ownLimit).some(Boolean);
  const [source, scope] = isOwn ? [ownLimit, apiId] : [stored, 'shared'];
  const sets = (part) => parts[part] || !Object.values(parts).some(Boolean);
  return [
    sets('rate_limit') && { key: `rate ${scope}`, most: source.rate, seconds: source.per },
    sets('quota') && { key: `quota ${scope}`, most: source.quota_max, seconds: source.quota_renewal_rate },
  ].filter((counter) => counter?.most > 0);
}

/** Of these calls, each [second, API id], those that the limits let through. */
function letThrough(stored, calls) {
  const passed = {};
  return calls.filter(([second, apiId]) => {
    const counters = countersOf(stored, apiId);
    const isFull = ({ key, most, seconds }) => (passed[key] ?? []).filter((at) => at > second - seconds).length >= most;
    if (counters.some(isFull)) return false;
    for (const { key } of counters) passed[key] = [...(passed[key] ?? []), second];
    return true;
  });
}

function observe(server, name) {
  const questions = CALLS.flatMap((call) => VERSIONS.map((version) => ({ ...call, version })));
  return { stored: server.policy(name), admitted: questions.filter((question) => server.admits(name, question)) };
}

function admitsMore(server, before, after) {
  const known = new Set(before.admitted.map((question) => JSON.stringify(question)));
  if (after.admitted.some((question) => !known.has(JSON.stringify(question)))) return true;
  const open = [...new Set(after.admitted.map(({ api }) => server.api(api).id))];
  return [open, ...open.map((id) => [id])].some((ids) => {
    const flood = Array.from({ length: 12 * 8 }, (_, index) => ids.map((id) => [Math.floor(index / 8), id])).flat();
    const traffic = letThrough(after.stored, flood);
    return letThrough(before.stored, traffic).length < traffic.length;
  });
}

test.for(SERVERS)('on the %s, a change that admits anything new is never narrows or none', async (which) => {
  // No key holds two of these, so each is judged alone.
  const { testbed, server, policy, put } = await openTyk(which, { settings: { readHolders: true } });
  for (const api of APIS) server.editApi(api, { versions: VERSIONS });
  const redrawn = fc.subarray(Object.keys(GENES), { minLength: 1, maxLength: 2 });
  const numRuns = sized({ sample: 75, sweep: 500 });
  const draws = fc.sample(fc.tuple(fc.record(GENES), fc.record(GENES), redrawn), { seed: which.length, numRuns });
  const cases = draws.map(([genes, others, keys], index) => ({
    name: `p${index}`,
    from: specOf(genes, which),
    to: specOf({ ...genes, ...Object.fromEntries(keys.map((key) => [key, others[key]])) }, which),
  }));
  await put(cases.map(({ name, from }) => policy(name, from)));
  const before = cases.map(({ name }) => observe(server, name));
  testbed.declare(cases.map(({ name, to }) => policy(name, to)));
  const verdicts = new Map((await testbed.converge()).map(({ name, access }) => [name, access]));

  const isCalledSafe = ({ name }) => ['narrows', 'none', undefined].includes(verdicts.get(name));
  const widened = cases.filter(({ name }, index) => admitsMore(server, before[index], observe(server, name)));
  expect(widened.filter(isCalledSafe)).toEqual([]);
  expect(widened.length).toBeGreaterThan(numRuns * 0.12);
  expect([...verdicts.values()].filter((access) => access === 'narrows').length).toBeGreaterThan(numRuns * 0.08);
});

test('explain and test decide as the Gateway does', async () => {
  const { testbed, server, policy, put } = await openTyk('Gateway');
  const drawn = fc
    .sample(fc.record(GENES), { seed: 3, numRuns: sized({ sample: 8, sweep: 40 }) })
    .map((genes) => specOf(genes, 'Gateway'));
  const specs = [...drawn, ...PATTERNS.map((url) => urls([url, 'GET']))];
  await put(specs.map((spec, index) => policy(`p${index}`, spec)));
  const cases = specs.flatMap((_, index) =>
    CALLS.map((call) => ({
      policy: `TokenPolicy/p${index}`,
      api: call.api,
      request: `${call.method} ${call.path}`,
      expect: server.admits(`p${index}`, call) ? 'allow' : 'deny',
    })),
  );
  expect(new Set(cases.map((each) => each.expect)).size).toBe(2);
  for (const { policy: name, api, request, expect: decision } of cases.filter((_, index) => index % 199 === 0)) {
    const { json } = await testbed.run('explain', name, '--api', api, '--request', request, '--format', 'json');
    expect(json.decision, `${name} ${api} ${request}`).toBe(decision);
  }
  testbed.write({ 'tests.yaml': manifest('AccessTest', 'decider', { cases }) });
  const { code, output } = await testbed.run('test');
  expect(code, output).toBe(0);
});
