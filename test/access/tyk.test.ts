import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { manifest, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';
import { propertyRuns } from '../support/sweep.ts';
import { NOW } from '../support/testbed.ts';
import { openTyk, SERVERS } from '../tyk/support.ts';
import { APIS, anyInstallation, gains, install, LATER, MANAGED, observe, UNMANAGED } from './tyk-installations.ts';

const who = async (testbed, ...flags) => (await testbed.run('who', '--format', 'json', ...flags)).json;
const rule = (target, spec) => manifest('AccessRule', 'guard', { target, api: 'Orders', ...spec });
const mayWiden = (access) => !['none', 'narrows', undefined].includes(access);
const aliasesOf = (server) => server.keys().map(({ session }) => session.alias);
const restricted = { access: [{ api: 'Orders', allowedUrls: [{ url: '/a', methods: ['GET'] }] }, { api: 'Catalog' }] };

async function liveStatus(testbed) {
  const { json, output } = await testbed.run('test', '--live', '--format', 'json');
  expect(json.rules, output).toHaveLength(1);
  return json.rules[0];
}

function forInstallations(which, more, check) {
  const property = fc.asyncProperty(anyInstallation, more, async (installation, drawn) => {
    const tyk = await install(which, installation);
    await check(tyk, installation, drawn).finally(tyk.testbed.close);
  });
  return fc.assert(property, { ...propertyRuns(40, { sample: 3, seed: which.length }), endOnFailure: true });
}

/** What `who` should say, in its words. */
function grantsBySimulator(server, at) {
  const period = (seconds) => (seconds % 60 === 0 ? `${seconds / 60}m` : `${seconds}s`);
  const lines = aliasesOf(server).flatMap((key) =>
    APIS.flatMap((api) => {
      const seen = observe(server, key, api, at);
      if (!seen) return [];
      const { calls, rate, quota, queryDepth } = seen;
      const paths = [...new Set(calls.map((call) => call.slice(-2)))];
      const versions = [...new Set(calls.map((call) => call.slice(0, 2)))];
      const limits = [
        api === 'Stock' && versions.length === 1 && `version ${versions[0]}`,
        paths.length < 3 && `only ${paths.map((path) => `GET ${path}`).join(' and ')}`,
        rate && `the rate limit is ${rate.requests} per ${period(rate.seconds)}`,
        quota && `the quota is ${quota.requests} ${quota.seconds ? `per ${period(quota.seconds)}` : 'with no period'}`,
        queryDepth && `the query depth is at most ${queryDepth}`,
      ];
      return [[`${key} ${api}`, limits.filter(Boolean)]];
    }),
  );
  return Object.fromEntries(lines);
}

function expectAgreement({ grants }, expected) {
  const told = grants.map(({ holder, resource, limits = [] }) => {
    const key = `${holder.name} ${resource.name}`;
    const plain = limits
      .filter((each) => !/^until|v1 and v2/.test(each))
      .map((each) => each.replace(/ \(written.*/, ''));
    return [key, (limits.includes('a limit that cannot be read applies') && expected[key]) || plain];
  });
  expect(Object.fromEntries(told)).toEqual(expected);
}

describe.each(SERVERS)('on random installations of the %s', (which) => {
  test('who, the impact and each verdict agree with the simulator', () =>
    forInstallations(which, fc.constant(), async ({ testbed, server, manifests, readHolders }, { keys }) => {
      const all = [...MANAGED, ...UNMANAGED];
      const real = keys.map(({ policies }, index) => ({ key: `k${index}`, policies }));
      const pairs = all.flatMap((one) => all.map((other) => [...new Set([one, other])]));
      const possible = pairs.map((policies) => ({ key: policies, policies }));
      const look = (holders) =>
        holders.flatMap((each) => APIS.map((api) => ({ ...each, api, seen: observe(server, each.key, api, NOW) })));
      const [realBefore, possibleBefore] = [look(real), look(possible)];
      expectAgreement(await who(testbed), grantsBySimulator(server, NOW));
      expectAgreement(await who(testbed, '--at', LATER), grantsBySimulator(server, LATER));

      testbed.declare(manifests);
      const planned = await who(testbed, '--planned');
      readHolders(false);
      const blind = (await testbed.plan()).json;
      readHolders(true);
      const { code, output, json: exact } = await testbed.apply();
      expect(code, output).toBe(0);
      expectAgreement(planned, grantsBySimulator(server, NOW));

      const moves = (before, holders) =>
        look(holders)
          .map((after, index) => ({ ...after, was: before[index].seen }))
          .filter(({ was, seen }) => JSON.stringify(was) !== JSON.stringify(seen));
      const [realMoves, possibleMoves] = [moves(realBefore, real), moves(possibleBefore, possible)];
      const hidden = ({ changes }, some) =>
        some.filter(
          ({ was, seen, policies }) =>
            gains(was, seen) && !changes.some(({ name, access }) => policies.includes(name) && mayWiden(access)),
        );
      expect(hidden(exact, realMoves)).toEqual([]);
      expect(hidden(blind, possibleMoves)).toEqual([]);

      for (const api of APIS) {
        const here = realMoves.filter((move) => move.api === api);
        const told = exact.impact.filter(({ resource }) => resource.name === api).map(({ access }) => access);
        const [gain, loss] = [
          here.some(({ was, seen }) => gains(was, seen)),
          here.some(({ was, seen }) => gains(seen, was)),
        ];
        if (gain) expect(told.some(mayWiden), api).toBe(true);
        if (loss) expect(told, api).not.toEqual([]);
        if (told.includes('narrows')) expect(loss, api).toBe(true);
        if (here.length === 0 && !JSON.stringify(exact.impact).includes('cannot be read'))
          expect(told, api).toEqual([]);
      }
    }));

  const anyRule = fc.record({
    mode: fc.constantFrom('never', 'only', 'always'),
    named: fc.constantFrom('p0', 'p1', 'u0'),
    api: fc.constantFrom(...APIS),
  });

  test('rules and holds agree with the simulator, and each counterexample is real', () =>
    forInstallations(which, anyRule, async ({ testbed, server, target, manifests }, { keys }, { mode, named, api }) => {
      const holders = [
        ...[...MANAGED, ...UNMANAGED].map((name) => ({ key: [name], policies: [name] })),
        ...keys.flatMap(({ policies, expires }, index) =>
          expires && expires * 1000 < Date.parse(NOW) ? [] : [{ key: `k${index}`, policies }],
        ),
      ];
      const breakers = (at = NOW) =>
        holders.filter(
          ({ key, policies }) =>
            policies.includes(named) === (mode !== 'only') &&
            (observe(server, key, api, at) === undefined) === (mode === 'always'),
        );
      async function expectStatus() {
        const { status, counterexample } = await liveStatus(testbed);
        expect(status).toBe(breakers().length > 0 ? 'broken' : 'holds');
        if (!counterexample) return;
        const { at, via, holder } = counterexample;
        const fits = ({ policies }) => [...via, holder.name].filter(Boolean).every((name) => policies.includes(name));
        expect(breakers(at).some(fits), JSON.stringify(counterexample)).toBe(true);
      }
      const guard = { 'rule.yaml': rule(target, { api, [mode]: [named] }) };
      const before = breakers();
      const newBreakers = () => breakers().filter((each) => !before.includes(each));
      testbed.write(guard);
      await expectStatus();

      testbed.declare(manifests);
      const guarded = await testbed.apply();
      expect(newBreakers()).toEqual([]);
      testbed.write({ 'rule.yaml': null });
      expect((await testbed.apply()).code).toBe(0);
      expect(guarded.code, guarded.output).toBe(newBreakers().length > 0 ? 3 : 0);
      testbed.write(guard);
      await expectStatus();
    }));
});

describe('a change beside another policy', () => {
  const rate = (requests, per = 1) => ({ rateLimit: { requests, per } });
  const quota = (requests) => ({ quota: { requests, per: 60 } });
  const perApi = (spec) => ({ partitions: ['perApi'], ...spec });
  const catalog = { access: [{ api: 'Catalog' }] };

  test.for([
    ['loses a grant with URL rules', {}, restricted, catalog],
    ['is deleted with its URL rules', {}, restricted, undefined],
    ['gets a quota above the other', quota(3), {}, quota(5)],
    ['gives way to a rate with a larger burst', rate(400, 60), rate(10), rate(5)],
    ['no longer supersedes a per-API entry', perApi({}), perApi(restricted), perApi(catalog)],
    ['is deleted, and no longer clashes', { partitions: ['acl'] }, perApi(catalog), undefined],
  ])('that %s is unknown, and exact with keys read', async ([, other, before, after]) => {
    const { testbed, server, policy, put, target } = await openTyk();
    server.removePolicy('portal-free');
    await put(policy('other', other), policy('mine', before));
    testbed.declare(policy('other', other), after ? policy('mine', after) : []);
    const verdict = async () => (await testbed.plan()).json.changes[0].access;
    expect(await verdict()).toBe('unknown');
    testbed.configure({ [target]: { readHolders: true } });
    expect(await verdict()).toBe('narrows');
    server.addKey({ apply_policies: ['other', 'mine'] });
    expect(await verdict()).toBe('mixed');
  });

  test('stays unknown with keys read where JWTs get both', async () => {
    const { testbed, server, policy, put } = await openTyk('Gateway', { settings: { readHolders: true } });
    server.editApi('Orders', { jwtDefaultPolicies: ['other'], jwtScopePolicies: { read: 'mine' } });
    await put(policy('other'), policy('mine', restricted));
    const { grants, gaps } = await who(testbed, '--api', 'Orders');
    expect(grants.map(({ holder }) => `${holder.type} ${holder.name}`)).toEqual(['policy mine', 'policy other']);
    expect(gaps.join()).toContain('the JWTs that get mine and other cannot be listed');
    testbed.declare(policy('other'), policy('mine', catalog));
    expect((await testbed.plan()).json.changes).toMatchObject([{ access: 'unknown' }]);
  });
});

test('a reconcile of the edited policies alone does not call a change a narrowing', async () => {
  const world = await openWorld({ targets: ['tyk'] });
  world.write({ 'others.yaml': Array.from({ length: 500 }, (_, index) => token(`plan-${index}`)).join('') });
  world.declare(token('gold', restricted));
  world.commit();
  await world.apply('--skip-gates');
  world.start('run', '--interval', '1h');
  await world.elapse('1m');
  world.clearLogs();
  world.declare(token('gold', { access: [{ api: 'Catalog' }] }));
  world.commit();
  await world.elapse('1m');
  expect(world.tyk.requests.find(({ path, isWrite }) => isWrite || path.endsWith('/policies')).isWrite).toBe(true);
  const { entries } = (await world.run('history', 'gold', '--format', 'json')).json;
  expect(entries[0]).toMatchObject({ action: 'update', access: 'unknown' });
});

test('a version counts only on an API that has it', async () => {
  const { testbed, server, policy, put } = await openTyk();
  const granting = (...versions) => policy('gold', { access: [{ api: 'Orders', versions }] });
  await put(granting('v1', 'v2'));
  testbed.declare(granting('v1'));
  expect((await testbed.plan()).json.changes).toMatchObject([{ access: 'none' }]);
  server.editApi('Orders', { versions: ['v1', 'v2'] });
  expect((await testbed.plan()).json.changes).toMatchObject([{ access: 'narrows' }]);
});

test('a fractional rate is valid, with a warning that says how Tyk runs it', async () => {
  const { testbed, policy } = await openTyk();
  testbed.declare(
    policy('quick', { rateLimit: { requests: 2, per: 0.5 } }),
    policy('slow', { rateLimit: { requests: 0.1, per: 1 } }),
  );
  const { code, output } = await testbed.run('validate');
  expect(code).toBe(0);
  expect(output).toMatch(/runs 2 per 0.5s as no limit.*runs 0.1 per 1s as 1 per 1s/s);
});

describe('explain', () => {
  const explain = async (testbed, ...flags) =>
    (await testbed.run('explain', 'TokenPolicy/gold', '--format', 'json', ...flags)).json;

  test.for([
    [{}, '/shop/café', '/shop/caf%C3%A9', 'allow'],
    [{}, '^/items/{id}$', '/items/a%2Fb', 'deny'],
    [{}, '/items', '/items/%zz', 'deny'],
    [{ pathMatching: 'prefix' }, '/items', '/items/7', 'allow'],
    [{ pathMatching: 'prefix' }, '/items', '/shop/items/7', 'unknown'],
    [{ pathMatching: 'prefix' }, '^/items$', '/shop/items', 'unknown'],
    [{ pathMatching: 'prefix' }, '/items', '/shop/other', 'deny'],
    [{ pathMatching: 'exact' }, '/items', '/items/7', 'deny'],
    [{ pathMatching: 'exact' }, '/items/{id}', '/items/7', 'allow'],
    [{ version: '5.2.0' }, '/items/{id}', '/items/7', 'unknown'],
  ])('with %o, decides on the rule %s and the path %s: %s', async ([settings, url, path, decision]) => {
    const { testbed, policy } = await openTyk('Gateway', { settings });
    testbed.declare(policy('gold', { access: [{ api: 'Orders', allowedUrls: [{ url, methods: ['GET'] }] }] }));
    expect((await explain(testbed, '--request', path)).decision).toBe(decision);
  });

  test('does not deny what may be the id of a granted API', async () => {
    const { testbed, policy } = await openTyk();
    testbed.declare(policy('gold'));
    for (const id of ['1', 'orders-v1', 'ZGVmYXVsdC9odHRwYmlu', '0b5c7a52-5f0e-4a43-9d0c-6f1e2a3b4c5d'])
      expect((await explain(testbed, '--api', id)).decision, id).toBe('unknown');
    expect((await explain(testbed, '--api', 'Catalog')).decision).toBe('deny');
  });

  test.for([
    [undefined, 'unknown'],
    ['5.3.8', 'unknown'],
    ['5.3.9', 'deny'],
    ['5.7', 'unknown'],
    ['5.10.0', 'deny'],
  ])('on version %s, a policy with no API is %s', async ([version, decision]) => {
    const { testbed, policy } = await openTyk('Gateway', { settings: { version } });
    testbed.declare(policy('gold', { access: null }));
    expect((await explain(testbed, '--api', 'Orders')).decision).toBe(decision);
  });
});

describe('holders', () => {
  const holdersOf = ({ grants }) => grants.map(({ holder }) => `${holder.type} ${holder.name}`).sort();
  const isKeyRead = ({ path }) => path.includes('/keys');

  test.for(SERVERS.flatMap((which) => [true, false].map((hashKeys) => [which, hashKeys])))(
    'on the %s with hashing %s, all keys are read and none is shown',
    async ([which, hashKeys]) => {
      const { testbed, server, policy, put } = await openTyk(which, { switches: { hashKeys } });
      await put(policy('gold'));
      expect(server.requests.filter(isKeyRead)).toEqual([]);
      for (let index = 0; index < 70; index++) server.addKey({ apply_policies: ['gold'] });
      const { json, output } = await testbed.run('who', '--api', 'Orders', '--format', 'json');
      expect([new Set(holdersOf(json)).size, json.gaps]).toEqual([72, []]);
      expect(server.keys().filter(({ id, hash }) => output.includes(id) || output.includes(hash))).toEqual([]);
      expect(output).not.toContain('sandbox-');
    },
  );

  const failing = (matches) => (server) => {
    server.intercept = ({ request }) =>
      matches(request) ? { status: 500, body: { status: 'error', message: request.path } } : undefined;
  };

  test.for([
    ['Dashboard', 'no right', 'may not be listed', (server) => server.revoke('keys:read')],
    ['Dashboard', 'no listing of hashes', 'may not be listed', (server) => (server.switches.hashedKeyListing = false)],
    ['Gateway', 'no listing of hashes', 'may not be listed', (server) => (server.switches.hashedKeyListing = false)],
    ['Dashboard', 'an outage', 'could not be read', failing(isKeyRead)],
    [
      'Gateway',
      'one unhashed key that fails',
      'could not be read',
      (server) => {
        server.switches.hashKeys = false;
        failing(({ path }) => path.endsWith(server.key('example-batch').id))(server);
      },
    ],
  ])('on the %s with %s, rules are undecided and a revocation goes ahead', async ([which, , gap, arrange]) => {
    const { testbed, server, policy, put, target } = await openTyk(which, { settings: { readHolders: true } });
    const catalog = { access: [{ api: 'Catalog' }] };
    await put(policy('gold'), policy('silver', catalog), policy('trial', catalog));
    arrange(server);
    const { json, output } = await testbed.run('who', '--api', 'Orders', '--format', 'json');
    expect([holdersOf(json), json.gaps]).toEqual([
      ['policy gold'],
      [`${target}: keys ${gap}, so each policy stands for its keys`],
    ]);
    expect(output).not.toContain('sandbox-key');
    for (const spec of [{ always: 'gold' }, { only: 'gold' }, { never: 'trial' }]) {
      testbed.write({ 'rule.yaml': rule(target, spec) });
      expect((await liveStatus(testbed)).status).toBe('undecided');
    }
    testbed.declare(policy('gold', catalog), policy('silver'), policy('trial', catalog));
    const { code, json: applied } = await testbed.apply();
    expect([code, applied.changes.map(({ name, result }) => `${name} ${result}`)]).toEqual([
      3,
      ['gold done', 'silver held'],
    ]);
  });

  test.for(SERVERS)('on the %s, a listing of keys that hangs does not stop a revocation', async (which) => {
    const settings = { readHolders: true, timeout: '500ms' };
    const { testbed, server, policy, put } = await openTyk(which, { settings, sockets: true });
    await put(policy('gold'));
    server.intercept = ({ request }) => (isKeyRead(request) ? new Promise(() => {}) : undefined);
    testbed.declare(policy('gold', { state: 'deny' }));
    const { code, json } = await testbed.apply();
    expect([code, server.policy('gold').is_inactive]).toEqual([0, true]);
    expect(json.gaps.join()).toContain('keys could not be read');
  });

  test('a Dashboard that gives its keys only in pages is read to the end', async () => {
    const { testbed, server } = await openTyk();
    for (let index = 0; index < 25; index++) server.addKey({ apply_policies: ['portal-free'] });
    server.intercept = ({ phase, request, reply }) =>
      phase === 'after' && isKeyRead(request) && request.query === 'p=-1'
        ? { status: 200, body: { keys: reply.body.keys.slice(0, 10), pages: 3 } }
        : undefined;
    expect(holdersOf(await who(testbed, '--holder', 'portal-free'))).toHaveLength(26);
    expect(server.requests.filter(isKeyRead)).toHaveLength(4);
  });

  test.for([true, false])('a draft is in doubt, whether or not it serves keys (%s)', async (draftsServeKeys) => {
    const { testbed, policy, put } = await openTyk('Dashboard', { switches: { draftsServeKeys } });
    await put(policy('gold', { state: 'draft' }));
    expect((await who(testbed, '--api', 'Orders', '--at', NOW)).grants).toMatchObject([
      { unsure: true },
      { unsure: true },
    ]);
  });

  test('on an old Gateway, a key whose policies grant nothing may call any API', async () => {
    const { testbed } = await openTyk('Gateway', { settings: { version: '5.3.0' } });
    const { grants, gaps } = await who(testbed, '--api', 'Orders', '--at', NOW);
    expect(grants).toMatchObject([{ holder: { name: 'example-partner' }, unsure: true }]);
    expect(gaps).toEqual(['edge: it cannot be told which APIs 1 key may call']);
  });

  test('a keyless API is open to anyone, and no other is', async () => {
    const { testbed, server, target } = await openTyk('Gateway');
    testbed.write({ 'rule.yaml': rule(target, { api: 'Catalog', never: 'anyone' }) });
    expect((await liveStatus(testbed)).status).toBe('holds');
    server.editApi('Catalog', { isKeyless: true });
    expect(holdersOf(await who(testbed, '--api', 'Catalog'))).toContain('anyone anyone');
    expect((await liveStatus(testbed)).status).toBe('broken');
  });
});
