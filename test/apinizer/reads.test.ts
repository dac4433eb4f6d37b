import { describe, expect, test } from 'vitest';
import { summary } from '../support/estate.ts';
import { proxyPolicy, restriction } from '../support/manifests.ts';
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
    const estate = await openGateway(switches);
    const limit = (count) =>
      proxyPolicy('limit', throttle(count, { policyCondition: headerIs('X-Tier', 'free') }), ENDPOINT);
    estate.declare(limit(5), restriction('hours', ENDPOINT));
    await estate.converge();
    estate.declare(limit(6), restriction('hours', ENDPOINT));
    const plan = await estate.plan();
    expect([fieldsOf(plan), plan.json.changes[0].access]).toEqual([
      { 'policy.messageCountForInterval': [5, 6] },
      'widens',
    ]);
    await estate.converge();
    estate.loseLedger();
    estate.declare(limit(7), restriction('hours', ENDPOINT));
    expect(summary(await estate.converge()).sort()).toEqual(
      ['adopt TimeRestriction/hours', ...DEPLOYS, 'update ProxyPolicy/limit'].sort(),
    );
    estate.apinizer.editPolicy('Orders', 'limit', { active: false });
    estate.declare(limit(7));
    await estate.converge();
    expect(estate.live(ENDPOINT)).toMatchObject([throttle(7)]);
    expect(estate.live(ENDPOINT)[0].active).not.toBe(false);
  });

  test('name the nearest endpoint when theirs is missing', async () => {
    const estate = await openGateway({ listShape: 'B' });
    estate.declare(restriction('hours', { endpoint: 'GET /order' }));
    expect((await estate.run('plan')).stderr).toMatch(
      /manifests.yaml:\d+:\d+: .*Orders has no endpoint "GET \/order". Did you mean "GET \/orders"\?/,
    );
  });
});

describe.for(['2026', '2025'])('the error envelope of %s', (errorEnvelope) => {
  test.for([
    [
      'a missing proxy',
      (estate) => estate.declare(restriction('hours', { proxy: 'orders' })),
      /no proxy "orders". Did you mean "Orders"\?/,
    ],
    [
      'a missing project',
      (estate) => estate.reconfigure({ project: 'Shoe' }),
      /Project \(Shoe\) is not found.*their case matters/,
    ],
    [
      'a missing environment',
      (estate) => estate.reconfigure({ environments: ['prod'] }),
      /Environment \(prod\) is not found/,
    ],
    [
      'a bad token',
      (estate) => Object.assign(estate.env, { APINIZER_TOKEN: 'stale-token' }),
      /HTTP 401.*has not expired/,
    ],
    ['no right to read', (estate) => estate.apinizer.revoke('VIEW'), /API_MANAGEMENT with VIEW/],
    ['no right to write', (estate) => estate.apinizer.revoke('MANAGE'), /API_MANAGEMENT with MANAGE/],
  ])('tells %s', async ([, arrange, says]) => {
    const estate = await openGateway({ errorEnvelope });
    estate.declare(restriction('hours'));
    arrange(estate);
    const { code, output } = await estate.run('apply', '--yes');
    expect([code, output, estate.draftNames()]).toEqual([1, expect.stringMatching(says), []]);
  });

  test('lets go of a proxy that has been deleted', async () => {
    const estate = await openGateway({ errorEnvelope });
    estate.declare(restriction('hours', { proxy: ['Orders', 'Partner API'] }));
    await estate.converge();
    estate.apinizer.state.projects.get('Shop').proxies.delete('Partner API');
    estate.declare(restriction('hours'));
    expect(await estate.converge()).toEqual([]);
  });
});

test('a list that is no list stops the target, and is not taken as empty', async () => {
  const estate = await openGateway();
  estate.declare(restriction('hours'));
  estate.apinizer.intercept = ({ phase, request, reply }) => {
    if (phase === 'after' && request.path.endsWith('/policies/')) reply.body.resultList[0].requestPolicyList = 'busy';
  };
  const { code, output } = await estate.apply();
  expect([code, output, estate.writes()]).toEqual([1, expect.stringMatching(/lacks a proper .*requestPolicyList/), []]);
});

describe('a name that a nameless policy already has', () => {
  async function withUnseen(switches) {
    const estate = await openGateway({ namelessReads: true, ...switches });
    estate.apinizer.addPolicy('Orders', dailyHours(10, 11, { name: 'hours' }));
    estate.apinizer.addPolicy('Orders', { ...blockList('192.0.2.1'), name: 'theirs' });
    return estate;
  }

  test.for(['2026', '2025'])(
    'is held, and overwritten in its place with metadata.adopt (%s)',
    async (errorEnvelope) => {
      const estate = await withUnseen({ errorEnvelope });
      estate.declare(restriction('hours'));
      const { code, json } = await estate.apply();
      expect([code, json.changes[0].message]).toEqual([
        3,
        expect.stringMatching(/does not let us see.*metadata.adopt: true/),
      ]);
      expect(estate.apinizer.policies('Orders')[0]).toEqual(dailyHours(10, 11, { name: 'hours' }));
      estate.declare(restriction('hours', {}, { adopt: true }));
      // The hours that it overwrites are narrower than ours.
      expect((await estate.converge())[0].access).toBe('unknown');
      expect(estate.liveNames()).toEqual(['hours', 'theirs']);
      expect(estate.apinizer.admits({ proxy: 'Orders', environment: 'production', at: '2026-12-21T17:00Z' })).toBe(
        true,
      );
    },
  );

  test('is held when it lies in another list, from which the server will not move it', async () => {
    const estate = await withUnseen({ putToOtherList: 'refused' });
    estate.declare(restriction('hours', ENDPOINT, { adopt: true }));
    expect((await estate.apply()).json.changes[0].message).toMatch(/not in the request pipeline of GET \/orders/);
  });
});

describe('hidden rules', () => {
  test("of other people's policy are overwritten only with metadata.adopt", async () => {
    const estate = await openGateway({ hiddenLists: 'absent' });
    estate.apinizer.addPolicy('Orders', { ...allowList('192.0.2.1'), name: 'list' });
    estate.declare(proxyPolicy('list', allowList('192.0.2.2')));
    const { code, json } = await estate.apply();
    expect([code, json.changes[0].message, estate.writes()]).toEqual([3, expect.stringMatching(/hides ipList/), []]);
    estate.declare(proxyPolicy('list', allowList('192.0.2.2'), {}, { adopt: true }));
    expect((await estate.converge())[0]).toMatchObject({
      access: 'unknown',
      fields: [{ path: 'policy.ipList', before: '(hidden)', after: ['192.0.2.2'] }],
    });
  });

  test('that have drifted are healed by --reassert', async () => {
    const estate = await openGateway({ hiddenLists: 'absent' });
    estate.declare(proxyPolicy('list', allowList('192.0.2.1')), proxyPolicy('limit', throttle(5)));
    await estate.converge();
    estate.apinizer.editPolicy('Orders', 'list', { ipList: ['0.0.0.0/0'] });
    estate.apinizer.editPolicy('Orders', 'limit', { detailList: [detail('friend', 9999)] });
    expect(await estate.converge()).toEqual([]);
    const changes = await estate.converge('--reassert');
    expect(changes.map(({ access }) => access)).toEqual(['unknown', 'unknown', 'none', 'none']);
    expect(estate.live().map(({ ipList, detailList }) => ipList ?? detailList)).toEqual([['192.0.2.1'], undefined]);
  });

  test('are written when their manifest changes, with no ledger to compare with', async () => {
    const estate = await openGateway({ hiddenLists: 'emptyDetailList' });
    estate.declare(proxyPolicy('limit', throttle(5, { detailList: [detail('VIP', 50)] })));
    await estate.converge();
    estate.loseLedger();
    estate.declare(proxyPolicy('limit', throttle(5)));
    expect(fieldsOf(await estate.plan())).toEqual({ 'policy.detailList': ['(hidden)', null] });
    await estate.converge();
    expect(estate.live()[0].detailList).toBeUndefined();
  });

  test('are not assumed where a list that was shown has been emptied', async () => {
    const estate = await openGateway();
    estate.declare(proxyPolicy('limit', throttle(5, { detailList: [detail('VIP', 50)] })));
    await estate.converge();
    estate.apinizer.editPolicy('Orders', 'limit', { detailList: [] });
    expect(fieldsOf(await estate.plan())).toEqual({ 'policy.detailList': [[], [detail('VIP', 50)]] });
  });
});

describe('the manifest is the whole policy', () => {
  test('so the plan names what a write will drop', async () => {
    const estate = await openGateway();
    const errorMessageList = [{ errorCode: 'ERR-1', customizedMessage: 'Slow down' }];
    const extras = {
      description: 'Theirs',
      detailList: [detail('VIP', 50)],
      intervalWindowType: 'SLIDING',
      errorMessageList,
    };
    estate.apinizer.addPolicy('Orders', { ...throttle(5, extras), name: 'limit' });
    estate.declare(proxyPolicy('limit', throttle(5)));
    const plan = await estate.plan();
    expect(fieldsOf(plan)).toEqual({
      'policy.description': ['Theirs', null],
      'policy.detailList': [[detail('VIP', 50)], null],
      'policy.intervalWindowType': ['SLIDING', 'FIXED'],
    });
    expect(plan.json.changes[0].notes).toEqual([expect.stringMatching(/customised errorMessageList.*drops it/)]);
  });

  test('so error messages taken out of it go, with no ledger too', async () => {
    const estate = await openGateway();
    estate.declare(proxyPolicy('list', { ...blockList('192.0.2.1'), errorMessageList: [{ customizedMessage: 'No' }] }));
    await estate.converge();
    estate.loseLedger();
    estate.declare(proxyPolicy('list', blockList('192.0.2.1')));
    await estate.converge();
    expect(estate.live()[0].errorMessageList).toBeUndefined();
  });
});

describe('a type that passes through, on a server that fills in its defaults', () => {
  const FILLED = { validateExpiry: true, clockSkew: 30, allowAnonymous: false };

  async function withToken(fields = {}) {
    const estate = await openGateway();
    estate.apinizer.intercept = ({ phase }) => {
      for (const policy of phase === 'after' ? estate.apinizer.policies('Orders') : [])
        Object.assign(policy, { ...FILLED, ...policy });
    };
    const declare = (more) => estate.declare(proxyPolicy('jwt', { type: 'policy-auth-jwt', issuer: 'shop', ...more }));
    declare(fields);
    await estate.converge();
    estate.takeWrites();
    return { estate, declare };
  }

  test('settles, with and without a ledger', async () => {
    const { estate, declare } = await withToken();
    estate.loseLedger();
    expect([summary(await estate.converge()), estate.writes()]).toEqual([['adopt ProxyPolicy/jwt'], []]);
    declare({ issuer: 'store' });
    expect(fieldsOf(await estate.plan())).toEqual({ 'policy.issuer': ['shop', 'store'] });
    estate.loseLedger();
    await estate.converge();
    expect(estate.live()).toMatchObject([{ issuer: 'store' }]);
  });

  test('needs no write when the manifest spells a default out', async () => {
    const { estate, declare } = await withToken();
    declare({ clockSkew: 30 });
    expect([await estate.converge(), estate.writes()]).toEqual([[], []]);
  });

  test.for([{ validateExpiry: false }, { clockSkew: 9000 }, { allowAnonymous: true }])(
    'heals a drift to %j',
    async (edit) => {
      const { estate } = await withToken();
      estate.apinizer.editPolicy('Orders', 'jwt', edit);
      await estate.converge();
      expect(estate.live()).toMatchObject([FILLED]);
    },
  );

  test('gets its default back when a "false" leaves the manifest', async () => {
    const { estate, declare } = await withToken({ validateExpiry: false });
    declare({});
    await estate.converge();
    expect(estate.live()).toMatchObject([FILLED]);
  });

  test('is sent a "false" that the server has not shown', async () => {
    const { estate, declare } = await withToken();
    declare({ cacheKeys: false });
    await estate.converge();
    expect(estate.live()).toMatchObject([{ cacheKeys: false }]);
  });
});

test('a plan shows a policy that comes or goes without defaults', async () => {
  const estate = await openGateway();
  const pathsPlanned = async () => Object.keys(fieldsOf(await estate.plan())).sort();
  const paths = ['policy.ipList', 'policy.type'];
  estate.declare(restriction('hours'));
  await estate.converge();
  estate.declare(restriction('hours'), proxyPolicy('list', blockList('192.0.2.1')));
  expect(await pathsPlanned()).toEqual(paths);
  await estate.converge();
  estate.declare(restriction('hours'));
  expect(await pathsPlanned()).toEqual(paths);
});
