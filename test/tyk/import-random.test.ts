import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sized } from '../support/sweep.ts';
import { openTyk, SERVERS } from './support.ts';

const NAMES = [
  ...['Caf\u00e9', 'Cafe\u0301', 'no', 'null', '~', 'a: b', 'a/b', '../up', ' lead', 'trail ', 'Gold', 'gold', '#1'],
  ...['007', '1e3', '5e1234567890123456789012', '- x', '"q"', "it's", '*star', '日本語', '😀', 'İıŞ', 'x'.repeat(300)],
  ...['constructor', '__proto__', '---', '\u00a0space', '12:30'],
];
const IDS = ['', '', '', 'gold', 'Gold', 'no', 'no', '007', '1e3', '.hidden', 'a b', '5e1234567890123456789012', 'a-b'];
const INT64_MAX = 2n ** 63n - 1n;

const oneOf = (...values) => fc.constantFrom(...values);
const few = (arbitrary) => fc.array(arbitrary, { maxLength: 2 });
const sparse = (members) => fc.record(members, { requiredKeys: [], noNullPrototype: true });
const text = oneOf(...NAMES);

const limits = {
  rate: oneOf(0, -1, 0.5, 1000, 1.25, 1e18),
  per: oneOf(0, -1, 0.25, 1, 60, 86400),
  quota_max: oneOf(0, -1, -5, 1000, 2n ** 53n + 1n, INT64_MAX),
  quota_renewal_rate: oneOf(0, -1, 90, 2592000, INT64_MAX),
  throttle_interval: oneOf(0, -1, 1.5),
  throttle_retry_limit: oneOf(0, -1, 3),
  max_query_depth: oneOf(0, -1, 5),
  smoothing: fc.record({
    enabled: fc.boolean(),
    threshold: oneOf(10),
    trigger: oneOf(0.8),
    step: oneOf(2),
    delay: oneOf(60),
  }),
};

const entry = sparse({
  api_name: text,
  versions: oneOf(['Default'], ['Default'], [], null, ['1.0', 'no', '']),
  allowed_urls: few(
    fc.record({ url: oneOf('/a', '/a/{id}', '^/b: [c]$', '/*', '/ #x'), methods: oneOf(['GET'], ['PUT', 'GET']) }),
  ),
  limit: sparse(limits),
  restricted_types: few(fc.record({ name: text, fields: few(text) })),
  endpoints: few(fc.record({ path: oneOf('/a'), methods: oneOf([{ name: 'GET', limit: { rate: 1, per: 0 } }]) })),
  disable_introspection: fc.boolean(),
});

const metaKey = oneOf('<<', '', ...NAMES.filter((name) => name !== '__proto__' && name !== 'Caf\u00e9'));
const metaLeaf = oneOf(
  ...NAMES,
  '',
  'a\nb\n',
  ' x\r\n=======\n',
  '\ufeff\u2028',
  null,
  false,
  0,
  -1.5,
  1e-7,
  INT64_MAX,
  {},
  [],
);
const mapOf = (value) => few(fc.tuple(metaKey, value)).map(Object.fromEntries);

/** Each makes a policy one that no manifest may describe. */
const FLAWS = [
  [/mixes perApi/, () => ({ partitions: { per_api: true, quota: true } })],
  [/matches nothing/, (id) => ({ access_rights: { [id]: { allowed_urls: [{ url: '/a', methods: ['get'] }] } } })],
  [/not an RE2 pattern/, (id) => ({ access_rights: { [id]: { allowed_urls: [{ url: '(?=a)', methods: ['GET'] }] } } })],
  [/seems to hold a secret/, () => ({ meta_data: { upstream: { password: 'hunter2' } } })],
];

const policy = fc.record({
  identity: fc.record({ name: text, id: oneOf(...IDS) }),
  fields: sparse({
    ...limits,
    active: fc.boolean(),
    is_inactive: fc.boolean(),
    hmac_enabled: fc.boolean(),
    key_expires_in: oneOf(0, -1, 3600, INT64_MAX),
    partitions: oneOf({}, { per_api: true }, { per_api: true }, { acl: true, quota: true }, { complexity: true }),
    tags: few(text),
    meta_data: mapOf(fc.oneof(metaLeaf, few(metaLeaf), mapOf(metaLeaf))),
    post_expiry_action: oneOf('', 'retain'),
  }),
  grants: fc.array(fc.tuple(fc.nat(), entry), { maxLength: 3 }),
  flaw: fc.nat({ max: FLAWS.length * 8 }),
});

const api = fc.tuple(
  fc.tuple(text, oneOf('', '', ' #eu', ' #eu #beta')).map((parts) => parts.join('')),
  fc.boolean(),
);
const state = fc.record({
  apis: fc.array(api, { minLength: 12, maxLength: 12 }),
  policies: fc.array(policy, { minLength: 40, maxLength: 40 }),
  Dashboard: fc.record({
    oldSpellings: fc.boolean(),
    idFromDatabaseId: fc.boolean(),
    emptyForms: oneOf('empty', 'null'),
    noLimit: oneOf('null', 'zeros'),
    apiNames: oneOf('asSent', 'refreshed', 'blank'),
    statePairings: oneOf('plain', 'denyClearsActive', 'draftSetsInactive', 'noState'),
  }),
  Gateway: fc.record({ omitZeroMembers: fc.boolean(), emptyForms: oneOf('asSent', 'empty', 'null') }),
});

const SEEDS = Array.from({ length: sized({ sample: 1, sweep: 5 }) }, (_, index) => index + 1);

test.for(SERVERS.flatMap((which) => SEEDS.map((seed) => [which, seed])))(
  'importing a random %s (seed %i) leaves only adoptions, and lists what it must leave out',
  async ([which, seed]) => {
    const [drawn] = fc.sample(state, { seed, numRuns: 1, unbiased: true });
    const { testbed, server, runImport } = await openTyk(which, { empty: true, switches: drawn[which] });
    const apiIds = [...drawn.apis.map(([name, isOas]) => server.addApi(name, { isOas }).id), 'deleted', '12e45'];
    // By the store's own id: on a Gateway a second policy with an id takes the place of the first.
    const flaws = new Map();
    for (const { identity, fields, grants, flaw } of drawn.policies) {
      const access_rights = Object.fromEntries(grants.map(([index, each]) => [apiIds[index % apiIds.length], each]));
      const [reason, spoil] = FLAWS[flaw] ?? [];
      const stored = server.addPolicy({ ...identity, ...fields, access_rights, ...spoil?.(apiIds[0]) });
      flaws.set(stored._id || stored.id, reason && { name: identity.name, reason });
    }
    const flawed = [...flaws.values()].filter(Boolean);

    const { code, json, output } = await runImport();
    expect(code, output).toBe(0);
    const isExpected = (skipped) =>
      flawed.some(({ name, reason }) => skipped.name === name && reason.test(skipped.reason));
    expect(json.skipped.filter((skipped) => !isExpected(skipped))).toEqual([]);
    expect([json.written.length, json.skipped.length]).toEqual([flaws.size - flawed.length, flawed.length]);

    const planned = await testbed.plan();
    expect(planned.json.errors).toEqual([]);
    expect(planned.json.changes.map(({ action }) => action)).toEqual(json.written.map(() => 'adopt'));
    expect((await runImport()).json.written).toEqual([]);
    await testbed.converge();
    expect(testbed.writes()).toEqual([]);
  },
);
