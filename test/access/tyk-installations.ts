import fc from 'fast-check';
import { openTyk } from '../tyk/support.ts';

// Random Tyk installations, and what the simulator says that a key may do on them.

export const APIS = ['Orders', 'Catalog', 'Stock'];
export const MANAGED = ['p0', 'p1', 'p2'];
export const UNMANAGED = ['u0', 'u1'];
export const LATER = '2027-03-01T00:00:00Z';
const EXPIRIES = [0, 0, 0, Date.parse('2026-01-01') / 1000, Date.parse('2027-02-01') / 1000];
const VERSIONS = ['v1', 'v2'];

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const some = (items) => fc.subarray(items, { minLength: 1 });
const anyLimit = maybe(
  fc.oneof(
    {
      weight: 6,
      arbitrary: fc.record({ requests: fc.constantFrom(2, 5, 9, 2.5), per: fc.constantFrom(1, 1, 4, 0.5) }),
    },
    fc.constant('unlimited'),
  ),
);
const anyQuota = maybe(
  fc.oneof(
    { weight: 6, arbitrary: fc.record({ requests: fc.constantFrom(10, 50), per: fc.constantFrom(60, 600) }) },
    fc.constant('unlimited'),
  ),
);

/** A policy as independent choices, so that a change can draw a few of them anew. */
const GENES = {
  state: fc.constantFrom(...Array(9).fill('active'), 'deny'),
  partitions: fc.constantFrom([], [], [], [], ['perApi'], ['perApi'], ['acl'], ['acl', 'quota'], ['rateLimit']),
  apis: fc.oneof({ weight: 12, arbitrary: some(APIS) }, fc.constant([])),
  urls: maybe(some(['/a', '/b'])),
  versions: some([...VERSIONS, 'v9']),
  rateLimit: anyLimit,
  quota: anyQuota,
  depth: fc.constantFrom(0, 0, 0, 3, 6),
  ownRate: fc.constantFrom(0, 3, 7),
};

const anyPolicy = fc.record(GENES);
const anyHistory = fc
  .tuple(anyPolicy, anyPolicy, fc.subarray(Object.keys(GENES), { maxLength: 2 }))
  .map(([from, others, keys]) => ({
    from,
    to: { ...from, ...Object.fromEntries(keys.map((key) => [key, others[key]])) },
  }));

export const anyInstallation = fc.record({
  managed: fc.tuple(...MANAGED.map(() => anyHistory)),
  /** What becomes of the last one. */
  fate: fc.constantFrom('edited', 'created', 'deleted'),
  unmanaged: fc.tuple(...UNMANAGED.map(() => anyPolicy)),
  keys: fc.array(
    fc.record({
      policies: fc.shuffledSubarray([...MANAGED, ...UNMANAGED, 'gone'], { maxLength: 3 }),
      own: fc.subarray(APIS, { maxLength: 1 }),
      rate: fc.constantFrom(0, 4),
      expires: fc.constantFrom(...EXPIRIES),
    }),
    { minLength: 4, maxLength: 8 },
  ),
});

function specOf({ state, partitions, apis, urls, versions, rateLimit, quota, depth, ownRate }) {
  const access = apis.map((api) => ({
    api,
    versions,
    allowedUrls: api === 'Stock' ? undefined : urls?.map((url) => ({ url, methods: ['GET'] })),
    rateLimit: partitions[0] === 'perApi' && api === 'Orders' && ownRate ? { requests: ownRate, per: 1 } : undefined,
  }));
  return { state, partitions, rateLimit, quota, access, extra: { max_query_depth: depth } };
}

function wireOf(id, genes, server) {
  const { state, partitions, rateLimit, quota, access } = specOf(genes);
  const numbers = (limit) => (limit === 'unlimited' ? [-1, -1] : [limit?.requests ?? 0, limit?.per ?? 0]);
  const [[rate, per], [quota_max, quota_renewal_rate]] = [numbers(rateLimit), numbers(quota)];
  const flags = partitions.map((part) => [part.replace(/[A-Z]/, (letter) => `_${letter.toLowerCase()}`), true]);
  const entries = access.map(({ api, versions, allowedUrls, rateLimit: own }) => [
    server.api(api).id,
    { versions, allowed_urls: allowedUrls, limit: own && { rate: own.requests, per: 1 } },
  ]);
  return {
    ...{ id, name: id, is_inactive: state === 'deny', rate, per, quota_max, quota_renewal_rate },
    max_query_depth: genes.depth,
    partitions: Object.fromEntries(flags),
    access_rights: Object.fromEntries(entries),
  };
}

/** Applies the first state. `manifests` are those of the second. */
export async function install(which, { managed, fate, unmanaged, keys }) {
  const settings = { version: '5.16.0', readHolders: true };
  const tyk = await openTyk(which, { settings });
  const { testbed, server, policy, target } = tyk;
  for (const { id } of server.keys()) server.removeKey(id);
  server.removePolicy('portal-free');
  server.addApi('Stock', { versions: VERSIONS });
  for (const [index, genes] of unmanaged.entries()) server.addPolicy(wireOf(UNMANAGED[index], genes, server));
  const declared = (side, omits) =>
    managed.slice(0, omits ? -1 : undefined).map((history, index) => policy(MANAGED[index], specOf(history[side])));
  testbed.declare(declared('from', fate === 'created'));
  const { code, output } = await testbed.apply();
  if (code !== 0) throw new Error(output);
  for (const [index, { policies, own, rate, expires }] of keys.entries()) {
    const access_rights = Object.fromEntries(own.map((api) => [server.api(api).id, { versions: ['v1'] }]));
    server.addKey({ alias: `k${index}`, apply_policies: policies, access_rights, rate, per: rate && 1, expires });
  }
  return {
    ...tyk,
    manifests: declared('to', fate === 'deleted'),
    readHolders: (readHolders) =>
      testbed.configure({ [target]: { ...settings, readHolders } }, { safety: { maxDeletePercent: 100 } }),
  };
}

/** The calls that get through and the limits on them, or undefined if none does. */
export function observe(server, key, api, at) {
  const calls = (api === 'Stock' ? VERSIONS : [undefined])
    .flatMap((version) => ['/a', '/b', '/c'].map((path) => ({ version, path })))
    .filter((call) => server.mayRequest(key, { api, method: 'GET', at, ...call }))
    .map(({ version = '', path }) => version + path);
  if (calls.length === 0) return undefined;
  const { rate, quota, queryDepth } = server.limitsOf(key, api, { at });
  return { calls, rate, quota, queryDepth };
}

/** Whether some traffic gets through that did not before. */
export function gains(before, after) {
  if (!before || !after) return after !== undefined;
  const isLooser = (was, is) =>
    was !== null &&
    (is === null || is.requests > was.requests || is.requests / is.seconds > was.requests / was.seconds);
  return (
    after.calls.some((call) => !before.calls.includes(call)) ||
    isLooser(before.rate, after.rate) ||
    isLooser(before.quota, after.quota) ||
    (before.queryDepth !== null && (after.queryDepth ?? Infinity) > before.queryDepth)
  );
}
