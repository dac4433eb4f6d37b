import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { stringifyJson } from '../../src/common/json.ts';
import { summary } from '../support/testbed.ts';
import { openTyk } from './support.ts';

const textOf = ({ file }) => readFileSync(file, 'utf8');
const namesOf = (entries) => entries.map(({ name }) => name);

test('a manifest reads as a person would write it, and names its schema', async () => {
  const { server, rights, runImport } = await openTyk();
  const off = { throttle_interval: -1, throttle_retry_limit: -1, max_query_depth: -1 };
  server.addPolicy({
    id: 'gold',
    name: 'Gold plan',
    rate: 1000,
    per: 60,
    quota_max: -1,
    quota_renewal_rate: 3600,
    ...off,
    key_expires_in: 7776000,
    tags: ['paid', 'no'],
    meta_data: { tier: 'gold' },
    partitions: { per_api: true },
    access_rights: {
      ...rights('Orders', {
        allowed_urls: [
          { url: '/orders', methods: ['GET'] },
          { url: '/orders/{id}', methods: ['POST', 'GET'] },
        ],
        restricted_types: [{ name: 'Order', fields: ['card'] }],
      }),
      ...rights('Catalog', {
        versions: ['1.0'],
        limit: { rate: 10, per: 1, quota_max: 2n ** 63n - 1n, quota_renewal_rate: 86400, ...off },
      }),
    },
  });
  const [gold] = (await runImport()).json.written;
  expect(textOf(gold)).toBe(`# yaml-language-server: $schema=../.schemas/TokenPolicy.json
apiVersion: gatehouse/v1
kind: TokenPolicy
metadata:
  name: gold
spec:
  target: tyk
  displayName: Gold plan
  rateLimit: {requests: 1000, per: 1m}
  quota: unlimited
  keyExpiresIn: 90d
  partitions: [perApi]
  tags: ["no", paid]
  meta: {tier: gold}
  access:
    - api: Catalog
      versions: ["1.0"]
      rateLimit: {requests: 10, per: 1s}
      quota: {requests: 9223372036854775807, per: 1d}
    - api: Orders
      allowedUrls:
        - {url: /orders, methods: [GET]}
        - {url: "/orders/{id}", methods: [GET, POST]}
      extra:
        restricted_types:
          - {name: Order, fields: [card]}
`);
  const schema = JSON.parse(readFileSync(resolve(dirname(gold.file), '../.schemas/TokenPolicy.json'), 'utf8'));
  expect(Object.keys(schema.properties.spec.properties)).toContain('rateLimit');
});

test('the id that keys hold is spelled out unless it is the name', async () => {
  const { testbed, server, policy, runImport } = await openTyk('Dashboard', { switches: { idFromDatabaseId: false } });
  const { _id } = server.addPolicy({ name: 'Blank' });
  // This manifest has the name, but stands for another policy.
  testbed.declare(policy('portal-free', { id: 'elsewhere', displayName: 'Elsewhere' }));
  const { written } = (await runImport()).json;
  const ids = written.map((each) => [each.name, /^ {2}id: "?([\w-]+)/m.exec(textOf(each))?.[1]]);
  expect(ids.sort()).toEqual([
    ['blank', _id],
    ['portal-free-2', 'portal-free'],
  ]);
});

test('a policy with no name goes by its id', async () => {
  const { testbed, server, rights, runImport } = await openTyk('Gateway');
  server.addPolicy({ id: 'default', access_rights: rights() });
  expect(namesOf((await runImport()).json.written)).toEqual(['portal-free', 'default']);
  await testbed.converge();
  expect(testbed.writes()).toEqual([]);
});

test('no file is overwritten, and no link followed', async () => {
  const { testbed, server, runImport } = await openTyk();
  server.addPolicy({ id: 'linked', name: 'linked' });
  const folder = join(testbed.root, 'out', 'token-policies');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'portal-free.yaml'), 'mine');
  symlinkSync(join(testbed.root, 'nowhere'), join(folder, 'linked.yaml'));
  const { code, json } = await runImport('--out', dirname(folder));
  expect([code, json.written]).toEqual([0, []]);
  expect(json.skipped.map(({ reason }) => reason.endsWith('exists, and is not overwritten.'))).toEqual([true, true]);
  expect([readFileSync(join(folder, 'portal-free.yaml'), 'utf8'), existsSync(join(testbed.root, 'nowhere'))]).toEqual([
    'mine',
    false,
  ]);
  expect((await runImport('--out', join(folder, 'portal-free.yaml'))).output).toContain('Give --out a folder.');
});

test('a second import adds only what is new, whatever the names', async () => {
  const { testbed, server, policy, rights, runImport } = await openTyk('Gateway');
  server.addPolicy({ id: 'one', name: 'Twin', access_rights: rights() });
  testbed.declare(policy('mine', { id: 'one', displayName: 'Twin' }), policy('free', { id: 'portal-free' }));
  server.addPolicy({ id: 'two', name: 'Twin', access_rights: rights() });
  const { written, skipped } = (await runImport()).json;
  expect([namesOf(written), skipped.map(({ reason }) => reason)]).toEqual([
    ['two'],
    ['It already has a manifest, TokenPolicy/free.', 'It already has a manifest, TokenPolicy/mine.'],
  ]);
  expect((await testbed.run('import', '--target', 'edge')).stdout).toContain('0 manifests written, 3 skipped.');
  expect(summary((await testbed.plan()).json.changes)).toContain('adopt TokenPolicy/two');
});

test('no secret is written or printed', async () => {
  const { testbed, server, runImport } = await openTyk();
  server.addPolicy({ name: 'holds our token', meta_data: { note: `use ${server.token}` } });
  server.addPolicy({ name: 'holds a key', meta_data: { upstream: { 'X-Api-Key': 'k-7781-aa' } } });
  server.addPolicy({ name: 'holds none', meta_data: { token_type: 'bearer', max_token: 5 } });
  const { json, output } = await runImport();
  expect(json.skipped.map(({ name, reason }) => [name, reason])).toEqual([
    ['holds a key', expect.stringContaining('It seems to hold a secret (meta.upstream.X-Api-Key).')],
    ['holds our token', 'It holds a secret.'],
  ]);
  expect(readdirSync(join(testbed.dir, 'tyk/token-policies'))).toEqual(['holds-none.yaml', 'portal-free.yaml']);
  expect(output + json.written.map(textOf).join()).not.toMatch(new RegExp(`${server.token}|k-7781`));
});

function exportTo(testbed, files) {
  const folder = join(testbed.root, 'export');
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(folder, name), typeof content === 'string' ? content : stringifyJson(content, 2));
  return folder;
}

const exported = (id, access_rights, fields = {}) => ({
  _id: '65f0c1a2b3d4e5f601234567',
  id,
  name: `The ${id} plan`,
  org_id: 'another-installation',
  rate: 10,
  per: 1,
  active: true,
  date_created: '2024-05-01T10:00:00Z',
  access_rights,
  ...fields,
});
const entryOf = (api_id, api_name) => ({ [api_id]: { api_id, api_name, versions: ['Default'], limit: null } });

/** As `tyk-sync dump` lays it out, from another installation, where the APIs have other ids. */
const DUMP = {
  '.tyk.json': { type: 'apidef', files: [{ file: 'api-a1.json' }], policies: [{ file: 'policy-gold.json' }] },
  'api-a1.json': { api_definition: { api_id: 'a1', name: 'Orders #shop', jwt_source: 'c2lnbmluZy1rZXk=' } },
  'oas-b2.json': { oas: { 'x-tyk-api-gateway': { info: { id: 'b2', name: 'Catalog' } } } },
  'asset-c3.json': { id: 'c3', name: 'Template', kind: 'oas-template', data: {} },
  'policy-gold.json': exported(
    'gold',
    { ...entryOf('a1', 'Its old name'), ...entryOf('b2', '') },
    { quota_max: 2n ** 63n - 1n },
  ),
};

test.for(['reachable', 'down', 'without a token', 'without an address'])(
  'a tyk-sync dump is imported with the target %s',
  async (condition) => {
    const { testbed, server, admits, runImport } = await openTyk();
    if (condition === 'down') server.intercept = () => 'drop';
    if (condition.startsWith('without')) testbed.env.TYK_TOKEN = undefined;
    if (condition === 'without an address') testbed.env.TYK_URL = undefined;
    const { code, json, output } = await runImport('--from', exportTo(testbed, DUMP));
    expect(code, output).toBe(0);
    expect([namesOf(json.written), namesOf(json.skipped)]).toEqual([
      ['gold'],
      [expect.stringMatching(/asset-c3\.json$/)],
    ]);
    expect(json.warnings).toHaveLength(condition === 'reachable' ? 0 : 1);
    expect(textOf(json.written[0])).toContain('  access:\n    - api: Catalog\n    - api: Orders\n');

    [testbed.env, server.intercept] = [{}, undefined];
    await testbed.converge();
    expect([admits('gold'), server.policy('gold').quota_max]).toEqual([true, 2n ** 63n - 1n]);
    expect((await runImport('--from', exportTo(testbed, DUMP))).json.written).toEqual([]);
  },
);

test("the Dashboard's own list reply, and a second copy of an entry, come to plain adoptions", async () => {
  const { testbed, server, rights, runImport } = await openTyk('Dashboard', { switches: { oldSpellings: true } });
  server.addPolicy({ name: 'Gold', rate: 1, per: 1, access_rights: rights('Orders', { api_name: 'Stale' }) });
  const reply = await fetch(`${server.url}/api/portal/policies?p=-1`, { headers: { authorization: server.token } });
  const list = await reply.json();
  const { json } = await runImport('--from', exportTo(testbed, { 'policies.json': list, 'one.json': list.Data[0] }));
  expect([namesOf(json.written), json.skipped]).toEqual([['portal-free', 'gold'], []]);
  expect(summary(await testbed.converge()).sort()).toEqual(['adopt TokenPolicy/gold', 'adopt TokenPolicy/portal-free']);
});

test("a Gateway's policies.json is imported, but not a Dashboard's draft, a key, or two APIs with one name", async () => {
  const { testbed, server, runImport } = await openTyk('Gateway');
  const orders = entryOf('a1', 'Orders');
  const from = exportTo(testbed, {
    'policies.json': { default: { rate: 5, per: 1, access_rights: orders } },
    'draft.json': exported('draft', orders, { active: false }),
    'key.json': { allowance: 5, rate: 5, per: 1, hmac_string: 'signing-key', access_rights: orders },
    'twice.json': exported('twice', { ...orders, ...entryOf(server.api('Orders').id, 'Orders') }),
  });
  const { written, skipped } = (await runImport('--from', from)).json;
  expect(namesOf(written)).toEqual(['default']);
  expect(skipped.map(({ reason }) => reason.split('.')[0])).toEqual([
    'The Tyk Gateway has no drafts: it would enforce this policy',
    'Two of its APIs go by one name',
    'It holds no Tyk policy',
  ]);
});

test('a missing, empty or broken export is refused before anything is written', async () => {
  const { testbed, runImport } = await openTyk();
  const errorFrom = async (from) => (await runImport('--from', from)).json.errors[0];
  expect((await errorFrom(join(testbed.root, 'absent'))).message).toMatch(/absent does not exist/);
  expect((await errorFrom(exportTo(testbed, {}))).message).toMatch(/holds no JSON file/);
  const broken = await errorFrom(exportTo(testbed, { ...DUMP, 'policy-z.json': '{\n  "name": "z",,\n}' }));
  expect(broken).toMatchObject({ message: 'This is not valid JSON.', line: 2, column: 15 });
  expect(readdirSync(testbed.dir)).toEqual(['gatehouse.yaml']);
});
