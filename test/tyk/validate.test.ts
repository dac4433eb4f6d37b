import { expect, test } from 'vitest';
import { openTyk } from './support.ts';

const rule = (url, methods = ['GET']) => ({ access: [{ api: 'Orders', allowedUrls: [{ url, methods }] }] });
const own = (entry) => ({ partitions: ['perApi'], access: [{ api: 'Orders', ...entry }] });

test.for([
  ['an empty allowedUrls', { access: [{ api: 'Orders', allowedUrls: [] }] }, 'opens the whole API'],
  ['a rate of 0', { rateLimit: { requests: 0, per: 1 } }, 'block with "state: deny"'],
  ['a quota of 0', { quota: { requests: 0, per: 1 } }, '0 requests means no limit'],
  ['a quota beyond 64 bits', { quota: { requests: 2n ** 63n, per: 1 } }, 'up to 9223372036854775807'],
  ['a fraction of a quota', { quota: { requests: 1.5, per: 1 } }, 'whole number'],
  ["a fraction in a quota's period", { quota: { requests: 1, per: 1.5 } }, 'whole seconds'],
  ['a number in meta that Tyk would round', { meta: { ids: [2n ** 62n + 1n] } }, 'Put it in quotes.'],
  ['a lookahead', rule('/a(?!b)'), 'not an RE2 pattern'],
  ['a backreference', rule('/(a)\\1'), 'not an RE2 pattern'],
  ['an open bracket', rule('/a['), 'not an RE2 pattern'],
  ['a count in braces', rule('/\\d{3}'), 'read the braces as a path segment'],
  ['a count within a parameter', rule('/{id:[0-9]{3}}'), 'read the braces as a path segment'],
  ['a lower-case method', rule('/a', ['get']), 'Write GET.'],
  ['a wildcard method', rule('/a', ['*']), 'List each method by itself.'],
  ['the method ALL', rule('/a', ['ALL']), 'List each method by itself.'],
  ['perApi beside another partition', { partitions: ['perApi', 'acl'] }, 'Keep perApi alone.'],
  ["an API's own limit without perApi", { access: [{ api: 'Orders', quota: 'unlimited' }] }, 'partitions: [perApi]'],
  ["a query depth that would lift an API's limits", own({ extra: { max_query_depth: 3 } }), 'Give it a rateLimit'],
  [
    'smoothing without a rate',
    own({ smoothing: { threshold: 1, trigger: 1, step: 1, delay: 1 } }),
    'Give it a rateLimit',
  ],
  ['a modelled field in extra', { extra: { active: false } }, 'active cannot be set through extra'],
  ['an API listed twice', { access: [{ api: 'Orders' }, { api: 'Orders' }] }, 'listed twice'],
  ['a draft on a Gateway', { state: 'draft' }, 'it would enforce this policy'],
])('validate refuses %s', async ([, spec, says]) => {
  const { testbed, policy } = await openTyk('Gateway');
  testbed.declare(policy('gold', spec));
  const { code, output } = await testbed.run('validate');
  expect([code, output]).toEqual([1, expect.stringMatching(/manifests\.yaml:\d+:\d+/)]);
  expect(output).toContain(says);
});

test.for([
  ['a policy with no API', { access: null }, 'a key with no API may call every API'],
  ['a pattern in braces, which Tyk drops', rule('/{id:[0-9]+}'), 'match any one segment'],
  ['a rate with no period', { rateLimit: { requests: 5, per: 0 } }, 'as no limit'],
])('validate warns of %s', async ([, spec, says]) => {
  const { testbed, policy } = await openTyk();
  testbed.declare(policy('gold', spec));
  const { code, output } = await testbed.run('validate');
  expect([code, output]).toEqual([0, expect.stringContaining(says)]);
});

test('validate takes what RE2 takes and JavaScript does not', async () => {
  const { testbed, policy } = await openTyk();
  const patterns = ['(?i)/orders', '/(?P<id>[[:digit:]]+)\\z', '/orders/{id}/*', '/\\pL+'];
  testbed.declare(patterns.map((url, index) => policy(`p${index}`, rule(url))));
  const { code, output } = await testbed.run('validate');
  expect(code, output).toBe(0);
});
