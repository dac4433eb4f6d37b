import { describe, expect, test } from 'vitest';
import { proxyPolicy, restriction } from '../support/manifests.ts';
import { summary } from '../support/testbed.ts';
import {
  allowList,
  blockList,
  DEPLOYS,
  dailyHours,
  detail,
  fieldsOf,
  headerIs,
  openGateway,
  throttle,
} from './support.ts';

const ENDPOINT = { endpoint: 'GET /orders' };

describe('endpoint policies', () => {
  test.for([
    { listShape: 'A', emptyLists: 'null' },
    { listShape: 'B', methodPolicies: 'full' },
    { listShape: 'B', methodPolicies: 'basic', successShape: 'deploymentResults' },
    { listShape: 'B', methodPolicies: 'basic', namelessReads: true, emptyLists: 'absent' },
  ])('live their whole life with %j', async (switches) => {
    const testbed = await openGateway(switches);
    const limit = (count) =>
      proxyPolicy('limit', throttle(count, { policyCondition: headerIs('X-Tier', 'free') }), ENDPOINT);
    testbed.declare(limit(5), restriction('hours', ENDPOINT));
    await testbed.converge();
    testbed.declare(limit(6), restriction('hours', ENDPOINT));
    const plan = await testbed.plan();
    expect([fieldsOf(plan), plan.json.changes[0].access]).toEqual([
      { 'policy.messageCountForInterval': [5, 6] },
      'widens',
    ]);
    await testbed.converge();
    testbed.loseLedger();
    testbed.declare(limit(7), restriction('hours', ENDPOINT));
    expect(summary(await testbed.converge()).sort()).toEqual(
      ['adopt TimeRestriction/hours', ...DEPLOYS, 'update ProxyPolicy/limit'].sort(),
    );
    testbed.apinizer.editPolicy('Orders', 'limit', { active: false });
    testbed.declare(limit(7));
    await testbed.converge();
    expect(testbed.live(ENDPOINT)).toMatchObject([throttle(7)]);
    expect(testbed.live(ENDPOINT)[0].active).not.toBe(false);
  });

  test('name the nearest endpoint when theirs is missing', async () => {
    const testbed = await openGateway({ listShape: 'B' });
    testbed.declare(restriction('hours', { endpoint: 'GET /order' }));
    expect((await testbed.run('plan')).stderr).toMatch(
      /manifests.yaml:\d+:\d+: .*Orders has no endpoint "GET \/order". Did you mean "GET \/orders"\?/,
    );
  });
});

describe.for(['2026', '2025'])('the error envelope of %s', (errorEnvelope) => {
  test.for([
    [
      'a missing proxy',
      (testbed) => testbed.declare(restriction('hours', { proxy: 'orders' })),
      /no proxy "orders". Did you mean "Orders"\?/,
    ],
    [
      'a missing project',
      (testbed) => testbed.reconfigure({ project: 'Shoe' }),
      /Project \(Shoe\) is not found.*their case matters/,
    ],
    [
      'a missing environment',
      (testbed) => testbed.reconfigure({ environments: ['prod'] }),
      /Environment \(prod\) is not found/,
    ],
    [
      'a bad token',
      (testbed) => Object.assign(testbed.env, { APINIZER_TOKEN: 'stale-token' }),
      /HTTP 401.*has not expired/,
    ],
    ['no right to read', (testbed) => testbed.apinizer.revoke('VIEW'), /API_MANAGEMENT with VIEW/],
    ['no right to write', (testbed) => testbed.apinizer.revoke('MANAGE'), /API_MANAGEMENT with MANAGE/],
  ])('tells %s', async ([, arrange, says]) => {
    const testbed = await openGateway({ errorEnvelope });
    testbed.declare(restriction('hours'));
    arrange(testbed);
    const { code, output } = await testbed.run('apply', '--yes');
    expect([code, output, testbed.draftNames()]).toEqual([1, expect.stringMatching(says), []]);
  });

  test('lets go of a proxy that has been deleted', async () => {
    const testbed = await openGateway({ errorEnvelope });
    testbed.declare(restriction('hours', { proxy: ['Orders', 'Partner API'] }));
    await testbed.converge();
    testbed.apinizer.state.projects.get('Shop').proxies.delete('Partner API');
    testbed.declare(restriction('hours'));
    expect(await testbed.converge()).toEqual([]);
  });
});

test('a list that is no list stops the target, and is not taken as empty', async () => {
  const testbed = await openGateway();
  testbed.declare(restriction('hours'));
  testbed.apinizer.intercept = ({ phase, request, reply }) => {
    if (phase === 'after' && request.path.endsWith('/policies/')) reply.body.resultList[0].requestPolicyList = 'busy';
  };
  const { code, output } = await testbed.apply();
  expect([code, output, testbed.writes()]).toEqual([
    1,
    expect.stringMatching(/lacks a proper .*requestPolicyList/),
    [],
  ]);
});

describe('a name that a nameless policy already has', () => {
  async function withUnseen(switches) {
    const testbed = await openGateway({ namelessReads: true, ...switches });
    testbed.apinizer.addPolicy('Orders', dailyHours(10, 11, { name: 'hours' }));
    testbed.apinizer.addPolicy('Orders', { ...blockList('192.0.2.1'), name: 'theirs' });
    return testbed;
  }

  test.for(['2026', '2025'])(
    'is held, and overwritten in its place with metadata.adopt (%s)',
    async (errorEnvelope) => {
      const testbed = await withUnseen({ errorEnvelope });
      testbed.declare(restriction('hours'));
      const { code, json } = await testbed.apply();
      expect([code, json.changes[0].message]).toEqual([
        3,
        expect.stringMatching(/does not let us see.*metadata.adopt: true/),
      ]);
      expect(testbed.apinizer.policies('Orders')[0]).toEqual(dailyHours(10, 11, { name: 'hours' }));
      testbed.declare(restriction('hours', {}, { adopt: true }));
      // The hours that it overwrites are narrower than ours.
      expect((await testbed.converge())[0].access).toBe('unknown');
      expect(testbed.liveNames()).toEqual(['hours', 'theirs']);
      expect(testbed.apinizer.admits({ proxy: 'Orders', environment: 'production', at: '2026-12-21T17:00Z' })).toBe(
        true,
      );
    },
  );

  test('is held when it lies in another list, from which the server will not move it', async () => {
    const testbed = await withUnseen({ putToOtherList: 'refused' });
    testbed.declare(restriction('hours', ENDPOINT, { adopt: true }));
    expect((await testbed.apply()).json.changes[0].message).toMatch(/not in the request pipeline of GET \/orders/);
  });
});

describe('hidden rules', () => {
  test("of other people's policy are overwritten only with metadata.adopt", async () => {
    const testbed = await openGateway({ hiddenLists: 'absent' });
    testbed.apinizer.addPolicy('Orders', { ...allowList('192.0.2.1'), name: 'list' });
    testbed.declare(proxyPolicy('list', allowList('192.0.2.2')));
    const { code, json } = await testbed.apply();
    expect([code, json.changes[0].message, testbed.writes()]).toEqual([3, expect.stringMatching(/hides ipList/), []]);
    testbed.declare(proxyPolicy('list', allowList('192.0.2.2'), {}, { adopt: true }));
    expect((await testbed.converge())[0]).toMatchObject({
      access: 'unknown',
      fields: [{ path: 'policy.ipList', before: '(hidden)', after: ['192.0.2.2'] }],
    });
  });

  test('that have drifted are healed by --reassert', async () => {
    const testbed = await openGateway({ hiddenLists: 'absent' });
    testbed.declare(proxyPolicy('list', allowList('192.0.2.1')), proxyPolicy('limit', throttle(5)));
    await testbed.converge();
    testbed.apinizer.editPolicy('Orders', 'list', { ipList: ['0.0.0.0/0'] });
    testbed.apinizer.editPolicy('Orders', 'limit', { detailList: [detail('friend', 9999)] });
    expect(await testbed.converge()).toEqual([]);
    const changes = await testbed.converge('--reassert');
    expect(changes.map(({ access }) => access)).toEqual(['unknown', 'unknown', 'none', 'none']);
    expect(testbed.live().map(({ ipList, detailList }) => ipList ?? detailList)).toEqual([['192.0.2.1'], undefined]);
  });

  test('are written when their manifest changes, with no ledger to compare with', async () => {
    const testbed = await openGateway({ hiddenLists: 'emptyDetailList' });
    testbed.declare(proxyPolicy('limit', throttle(5, { detailList: [detail('VIP', 50)] })));
    await testbed.converge();
    testbed.loseLedger();
    testbed.declare(proxyPolicy('limit', throttle(5)));
    expect(fieldsOf(await testbed.plan())).toEqual({ 'policy.detailList': ['(hidden)', null] });
    await testbed.converge();
    expect(testbed.live()[0].detailList).toBeUndefined();
  });

  test('are not assumed where a list that was shown has been emptied', async () => {
    const testbed = await openGateway();
    testbed.declare(proxyPolicy('limit', throttle(5, { detailList: [detail('VIP', 50)] })));
    await testbed.converge();
    testbed.apinizer.editPolicy('Orders', 'limit', { detailList: [] });
    expect(fieldsOf(await testbed.plan())).toEqual({ 'policy.detailList': [[], [detail('VIP', 50)]] });
  });
});

describe('the manifest is the whole policy', () => {
  test('so the plan names what a write will drop', async () => {
    const testbed = await openGateway();
    const errorMessageList = [{ errorCode: 'ERR-1', customizedMessage: 'Slow down' }];
    const extras = {
      description: 'Theirs',
      detailList: [detail('VIP', 50)],
      intervalWindowType: 'SLIDING',
      errorMessageList,
    };
    testbed.apinizer.addPolicy('Orders', { ...throttle(5, extras), name: 'limit' });
    testbed.declare(proxyPolicy('limit', throttle(5)));
    const plan = await testbed.plan();
    expect(fieldsOf(plan)).toEqual({
      'policy.description': ['Theirs', null],
      'policy.detailList': [[detail('VIP', 50)], null],
      'policy.intervalWindowType': ['SLIDING', 'FIXED'],
    });
    expect(plan.json.changes[0].notes).toEqual([expect.stringMatching(/customised errorMessageList.*drops it/)]);
  });

  test('so error messages taken out of it go, with no ledger too', async () => {
    const testbed = await openGateway();
    testbed.declare(
      proxyPolicy('list', { ...blockList('192.0.2.1'), errorMessageList: [{ customizedMessage: 'No' }] }),
    );
    await testbed.converge();
    testbed.loseLedger();
    testbed.declare(proxyPolicy('list', blockList('192.0.2.1')));
    await testbed.converge();
    expect(testbed.live()[0].errorMessageList).toBeUndefined();
  });
});

describe('a type that passes through, on a server that fills in its defaults', () => {
  const FILLED = { validateExpiry: true, clockSkew: 30, allowAnonymous: false };

  async function withToken(fields = {}) {
    const testbed = await openGateway();
    testbed.apinizer.intercept = ({ phase }) => {
      for (const policy of phase === 'after' ? testbed.apinizer.policies('Orders') : [])
        Object.assign(policy, { ...FILLED, ...policy });
    };
    const declare = (more) => testbed.declare(proxyPolicy('jwt', { type: 'policy-auth-jwt', issuer: 'shop', ...more }));
    declare(fields);
    await testbed.converge();
    testbed.takeWrites();
    return { testbed, declare };
  }

  test('settles, with and without a ledger', async () => {
    const { testbed, declare } = await withToken();
    testbed.loseLedger();
    expect([summary(await testbed.converge()), testbed.writes()]).toEqual([['adopt ProxyPolicy/jwt'], []]);
    declare({ issuer: 'store' });
    expect(fieldsOf(await testbed.plan())).toEqual({ 'policy.issuer': ['shop', 'store'] });
    testbed.loseLedger();
    await testbed.converge();
    expect(testbed.live()).toMatchObject([{ issuer: 'store' }]);
  });

  test('needs no write when the manifest spells a default out', async () => {
    const { testbed, declare } = await withToken();
    declare({ clockSkew: 30 });
    expect([await testbed.converge(), testbed.writes()]).toEqual([[], []]);
  });

  test.for([{ validateExpiry: false }, { clockSkew: 9000 }, { allowAnonymous: true }])(
    'heals a drift to %j',
    async (edit) => {
      const { testbed } = await withToken();
      testbed.apinizer.editPolicy('Orders', 'jwt', edit);
      await testbed.converge();
      expect(testbed.live()).toMatchObject([FILLED]);
    },
  );

  test('gets its default back when a "false" leaves the manifest', async () => {
    const { testbed, declare } = await withToken({ validateExpiry: false });
    declare({});
    await testbed.converge();
    expect(testbed.live()).toMatchObject([FILLED]);
  });

  test('is sent a "false" that the server has not shown', async () => {
    const { testbed, declare } = await withToken();
    declare({ cacheKeys: false });
    await testbed.converge();
    expect(testbed.live()).toMatchObject([{ cacheKeys: false }]);
  });
});

test('a plan shows a policy that comes or goes without defaults', async () => {
  const testbed = await openGateway();
  const pathsPlanned = async () => Object.keys(fieldsOf(await testbed.plan())).sort();
  const paths = ['policy.ipList', 'policy.type'];
  testbed.declare(restriction('hours'));
  await testbed.converge();
  testbed.declare(restriction('hours'), proxyPolicy('list', blockList('192.0.2.1')));
  expect(await pathsPlanned()).toEqual(paths);
  await testbed.converge();
  testbed.declare(restriction('hours'));
  expect(await pathsPlanned()).toEqual(paths);
});
