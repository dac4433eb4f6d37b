import { describe, expect, test } from 'vitest';
import { blockList, dailyHours, headerIs, openGateway, script, throttle } from '../apinizer/support.ts';
import { manifest, proxyPolicy, restriction } from '../support/manifests.ts';

const BASIC = { type: 'policy-auth-basic' };
const rule = (spec) => manifest('AccessRule', 'rule', { target: 'gateway', proxy: 'Orders', ...spec });
const NO_STRANGERS = rule({ never: ['anyone'] });

function fail(apinizer, path, status) {
  apinizer.intercept = ({ request }) => (path.test(request.path) ? { status } : undefined);
}

async function open(switches, settings, ...theirs) {
  const testbed = await openGateway(switches, settings);
  for (const [index, policy] of theirs.entries())
    testbed.apinizer.addPolicy('Orders', { ...policy, name: `theirs-${index}` });
  testbed.declare(restriction('hours'));
  return Object.assign(testbed, {
    async who(...args) {
      const { json, output } = await testbed.run('who', '--format', 'json', '--proxy', 'Orders', ...args);
      const holders = json.grants.map(({ holder }) => `${holder.type} ${holder.name}`);
      return { ...json, output, holders, gaps: json.gaps.join('\n') };
    },
    status: async (...args) => (await testbed.run('test', '--format', 'json', ...args)).json.rules[0].status,
  });
}

describe('credentials', () => {
  test('are listed without their secrets, and a plan only counts them', async () => {
    const testbed = await open({ secretsOnRead: 'exposed' }, { readHolders: true }, BASIC);
    const { holders, output } = await testbed.who();
    expect(holders).toEqual(['credential example-shop', 'credential example-partner']);
    expect(output).not.toContain('sandbox-password');
    const plan = await testbed.plan();
    expect(plan.json.impact).toMatchObject([{ holder: { type: 'policy', name: 'hours' }, access: 'narrows' }]);
    expect(plan.output).not.toMatch(/example-shop|example-partner|sandbox-password/);
  });

  test('are not read by a plan without readHolders', async () => {
    const testbed = await open({}, {}, BASIC);
    const { json } = await testbed.plan();
    expect(json.impact).toMatchObject([{ holder: { type: 'policy', name: 'theirs-0' }, access: 'narrows' }]);
    expect(json.gaps.join()).toContain('readHolders');
    expect(testbed.apinizer.requests.filter(({ path }) => path.includes('credentials'))).toEqual([]);
  });

  test.for([
    ['a missing right', (apinizer) => apinizer.revoke('IDENTITY')],
    ['a missing route', (apinizer) => fail(apinizer, /credentials\/$/, 404)],
    ['an outage', (apinizer) => fail(apinizer, /credentials/, 503)],
    ['one unreadable', (apinizer) => fail(apinizer, /example-shop/, 500)],
  ])('have a stand-in after %s, which stops no change', async ([, fault]) => {
    const testbed = await open({ credentialsRight: 'IDENTITY' }, { readHolders: true }, BASIC);
    fault(testbed.apinizer);
    const { holders, gaps, output } = await testbed.who();
    expect(holders).toContain('policy theirs-0');
    expect(gaps).toContain('credentials could not be read');
    expect(output).not.toContain('example-shop');
    await testbed.converge();
  });

  test('that never answer stop no change', async () => {
    const testbed = await open({}, { readHolders: true, timeout: '1s' }, BASIC);
    testbed.apinizer.intercept = ({ request }) =>
      request.path.includes('credentials') ? new Promise(() => {}) : undefined;
    const { code, json } = await testbed.apply();
    expect([code, json.gaps.join()]).toEqual([0, expect.stringContaining('credentials could not be read')]);
    expect(testbed.liveNames()).toContain('hours');
  });

  test.for([true, false])(
    'with access to a proxy group leave a gap, where that opens its members: %s',
    async (opens) => {
      const testbed = await open({ groupAccessOpensMembers: opens }, {}, BASIC);
      testbed.apinizer.addProxyGroup('All', ['Orders']);
      testbed.apinizer.addCredential('grouped', { proxyGroups: ['All'] });
      const { holders, gaps } = await testbed.who();
      expect([holders, gaps]).toEqual([
        expect.arrayContaining(['policy theirs-0']),
        expect.stringContaining('proxy groups'),
      ]);
    },
  );

  test("do not pass an identity provider's login", async () => {
    const { holders, gaps } = await (await open({}, {}, { type: 'policy-oidc' })).who();
    expect([holders, gaps]).toEqual([['policy theirs-0'], expect.stringContaining('an identity provider decides')]);
  });

  test('gain nothing from new authentication', async () => {
    const testbed = await open({}, { readHolders: true });
    testbed.declare(proxyPolicy('login', BASIC), NO_STRANGERS);
    const { json } = await testbed.plan();
    expect(json.impact.map(({ access }) => access)).toEqual(['narrows', 'narrows']);
    expect(json.impact[0].text).toBe('anyone may no longer call Orders, through login');
  });
});

describe('a rule against anonymous callers', () => {
  test.for([
    ['a limit and an IP list', {}, [throttle(5), blockList('192.0.2.1')], 'broken'],
    ['authentication', {}, [BASIC, script()], 'holds'],
    ['authentication under a condition', {}, [{ ...BASIC, policyCondition: headerIs('X-Tier', 'gold') }], 'undecided'],
    ['a script', {}, [script()], 'undecided'],
    ['a policy group', {}, [{ type: 'policy-group', members: [BASIC] }], 'undecided'],
    ['hidden hours', { hiddenLists: 'absent' }, [dailyHours(8, 18)], 'undecided'],
  ])('behind %s', async ([, switches, theirs, status]) => {
    const testbed = await open(switches, {}, ...theirs);
    testbed.declare(NO_STRANGERS);
    expect(await testbed.status('--live')).toBe(status);
  });

  test('lets authentication come, and holds its removal', async () => {
    const testbed = await open();
    testbed.declare(restriction('hours'), proxyPolicy('login', BASIC), NO_STRANGERS);
    await testbed.converge();
    testbed.declare(restriction('hours'), NO_STRANGERS);
    expect([(await testbed.plan()).code, (await testbed.apply()).code]).toEqual([3, 3]);
    expect(testbed.liveNames()).toContain('login');
  });

  test('holds the removal of the authentication of one endpoint, where all have their own', async () => {
    const testbed = await open();
    const endpoints = ['GET /orders', 'POST /orders', 'GET /orders/{id}', 'DELETE /orders/{id}'];
    const logins = endpoints.map((endpoint, index) => proxyPolicy(`login-${index}`, BASIC, { endpoint }));
    testbed.declare(logins, NO_STRANGERS);
    await testbed.converge();
    testbed.declare(logins.slice(1), NO_STRANGERS);
    expect((await testbed.plan()).code).toBe(3);
  });

  test('is judged from manifests alone, with what they cannot show', async () => {
    const testbed = await open();
    const statuses = [];
    for (const policy of [proxyPolicy('p', BASIC), proxyPolicy('p', throttle(5)), []]) {
      testbed.declare(policy, NO_STRANGERS);
      statuses.push(await testbed.status());
    }
    expect(statuses).toEqual(['holds', 'broken', 'undecided']);
    expect((await testbed.run('test')).output).toContain("other people's policies");
  });
});

describe('a proxy that holds nothing of ours', () => {
  const ELSEWHERE = rule({ proxy: 'Partner API', always: ['anyone'] });

  test('is read for a rule, and never deployed', async () => {
    const testbed = await open();
    testbed.apinizer.editDraft('Partner API');
    testbed.declare(restriction('hours'), ELSEWHERE);
    expect(await testbed.status('--live')).toBe('holds');
    expect((await testbed.apply('--redeploy')).code).toBe(0);
    expect(testbed.apinizer.writes().filter(({ path }) => path.includes('Partner'))).toEqual([]);
  });

  test.for([/Partner/, /Partner|apiProxies\/$/])('leaves its rule undecided if %s cannot be read', async (path) => {
    const testbed = await open();
    fail(testbed.apinizer, path, 500);
    testbed.declare(restriction('hours'), ELSEWHERE);
    expect(await testbed.status('--live')).toBe('undecided');
    await testbed.converge();
  });

  test('is suggested for a slip', async () => {
    const testbed = await open();
    testbed.declare(rule({ proxy: 'Partner APY', never: ['anyone'] }));
    for (const command of [['plan'], ['test', '--live'], ['who', '--proxy', 'Partner APY']])
      expect((await testbed.run(...command)).output).toContain('Did you mean "Partner API"?');
  });
});

test.for([
  [{}, (apinizer) => apinizer.editDraft('Orders'), 'is older than the draft of Orders'],
  [{}, (apinizer) => apinizer.undeploy('Orders', 'staging'), 'Orders is not deployed to staging'],
  [{ redeploySignal: 'none' }, () => {}, 'is live in production and staging is not known'],
])('a draft that may not be live is a gap: %#', async ([switches, arrange, gap]) => {
  const testbed = await open(switches);
  arrange(testbed.apinizer);
  expect((await testbed.who()).gaps).toContain(gap);
});

test('an open proxy that is live has one holder and no gap', async () => {
  expect(await (await open()).who()).toMatchObject({ holders: ['anyone anyone'], gaps: '' });
});
