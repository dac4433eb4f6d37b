import { BlockList } from 'node:net';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { apinizerAdmits } from '../../src/sandbox/apinizer/time-rules.ts';
import { calendar, proxyPolicy, restriction } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import {
  allowList,
  blockList,
  dailyHours,
  detail,
  headerIs,
  openGateway,
  script,
  sentencesOf,
  throttle,
} from './support.ts';

const GOLD = headerIs('X-Tier', 'gold');

/** The plan from one set of manifests to another. */
async function planOf(before, after, arrange) {
  const testbed = await openGateway();
  arrange?.(testbed);
  const anchor = proxyPolicy('anchor', script(), { proxy: 'Partner API' });
  testbed.declare(anchor, before);
  await testbed.converge();
  testbed.declare(anchor, after);
  return testbed.plan();
}

const limit = (count, fields) => proxyPolicy('limit', throttle(count, fields));
const daily = (range, spec) => restriction('hours', { weekly: { daily: range }, ...spec });
const theirs = (policy, where) => (testbed) =>
  testbed.apinizer.addPolicy('Orders', { ...policy, name: 'theirs' }, where);

test.for([
  [
    'a deleted restriction',
    daily('06:00-22:00'),
    [],
    ['widens: callers may now call Orders every day 22:00-06:00 (+56 h a week)'],
  ],
  [
    'an inactive restriction',
    daily('06:00-22:00'),
    daily('06:00-22:00', { active: false }),
    ['widens: callers may now call Orders every day 22:00-06:00 (+56 h a week)'],
  ],
  [
    'a new Saturday on one endpoint',
    restriction('hours', { endpoint: 'POST /orders' }),
    restriction('hours', { endpoint: 'POST /orders', weekly: { 'mon-fri': '09:00-18:00', sat: '08:00-12:00' } }),
    ['widens: callers may now call Orders Sat 08:00-12:00 (+4 h a week), to POST /orders'],
  ],
  [
    'the same clock under another name',
    daily('06:00-22:00', { timeZone: '+03:00' }),
    daily('06:00-22:00', { timeZone: 'Europe/Istanbul' }),
    [],
  ],
  [
    'a new script',
    [],
    proxyPolicy('s', script()),
    ['unknown: a script on Orders now applies, and its effect cannot be judged'],
  ],
  [
    'an edited script',
    proxyPolicy('s', script('a')),
    proxyPolicy('s', script('b')),
    ['unknown: a script on Orders changes in a way that cannot be judged'],
  ],
  ["a script's description", proxyPolicy('s', script()), proxyPolicy('s', { ...script(), description: 'Logs' }), []],
  [
    'a swapped address',
    proxyPolicy('list', allowList('192.0.2.1')),
    proxyPolicy('list', allowList('192.0.2.2')),
    ['widens: callers may now call Orders from 192.0.2.2', 'narrows: callers may no longer call Orders from 192.0.2.1'],
  ],
  [
    'a lower limit',
    limit(200),
    limit(100),
    ['narrows: the limit on Orders goes from 200 per minute to 100 per minute'],
  ],
  [
    "a caller's own limit",
    limit(5),
    limit(5, { detailList: [detail('VIP', 50)] }),
    ['widens: the limit on Orders goes from 5 per minute to 50 per minute, for VIP'],
  ],
  [
    'a slower limit whose windows let a larger burst through',
    limit(100, { intervalPeriodLength: 2 }),
    limit(100, { intervalPeriodLength: 3 }),
    [
      'mixed: the limit on Orders goes from 100 per 2 minutes to 100 per 3 minutes, which resets at other times and so lets through up to 200 per 2 minutes',
    ],
  ],
  [
    'a renamed limit',
    limit(5),
    proxyPolicy('cap', throttle(5), {}, { renamedFrom: 'limit' }),
    ['widens: the counters of the limit on Orders probably start again'],
  ],
])('says what %s does', async ([, before, after, sentences]) => {
  expect(sentencesOf(await planOf(before, after))).toEqual(sentences);
});

describe("other people's policies on the proxy", () => {
  test('that still refuse the hours make a widening none', async () => {
    const plan = await planOf(daily('09:00-18:00'), daily('09:00-22:00'), theirs(dailyHours(8, 18)));
    expect([plan.json.changes[0].access, sentencesOf(plan)]).toEqual(['none', []]);
  });

  test.for([
    ['a condition', { policyCondition: GOLD }],
    ['a condition in an unknown form', { policyCondition: { criteria: 'AND', rules: [{ value: 'x' }], ...GOLD } }],
    ['a field that we do not know', { exemptRoles: ['admin'] }],
  ])('do not hide a widening if they have %s', async ([, fields]) => {
    const plan = await planOf(daily('09:00-18:00'), daily('09:00-22:00'), theirs(dailyHours(8, 18, fields)));
    expect(plan.json.changes[0].access).toBe('widens');
  });

  test.for([
    ['a script', script(), 'unknown'],
    ['a limit', throttle(5), 'unknown'],
    ['an IP list', blockList('192.0.2.1'), 'none'],
  ])('matter to a move past them: %s', async ([, policy, access]) => {
    const plan = await planOf(daily('09:00-18:00', { order: 1 }), daily('09:00-18:00', { order: 2 }), theirs(policy));
    expect(plan.json.changes[0].access).toBe(access);
  });
});

test('dropping a field that we do not know from an IP list is unknown', async () => {
  const testbed = await openGateway();
  testbed.apinizer.addPolicy('Orders', { ...blockList('192.0.2.1'), name: 'list', countryList: ['AQ'] });
  testbed.declare(proxyPolicy('list', blockList('192.0.2.1')));
  expect((await testbed.plan()).json.changes[0].access).toBe('unknown');
});

test.for([{}, { hiddenLists: 'absent' }])(
  'a holiday narrows, and its removal once it has passed is none, with %j',
  async (switches) => {
    const testbed = await openGateway(switches);
    const declare = (...holidays) =>
      testbed.declare(calendar('office', { holidays }), restriction('hours', { calendar: 'office' }));
    declare();
    await testbed.converge();
    declare({ name: 'Audit', date: '2027-03-09' });
    expect(sentencesOf(await testbed.plan())).toEqual([
      'narrows: callers may no longer call Orders on Tue 9 Mar 2027 09:00-18:00 (Audit)',
    ]);
    await testbed.converge();
    const { json } = await testbed.plan('--now', '2027-03-15T09:00Z');
    expect([json.changes[0].action, json.changes[0].access, json.accessSummary]).toEqual(['update', 'none', []]);
  },
);

test('removing a holiday that has become yearly widens, although that change wrote nothing', async () => {
  const testbed = await openGateway();
  const declare = (...holidays) =>
    testbed.declare(calendar('office', { holidays }), restriction('hours', { calendar: 'office' }));
  for (const repeat of [false, true]) {
    declare({ name: 'Audit', date: '2027-03-09', repeat });
    await testbed.converge();
  }
  declare();
  expect((await testbed.plan('--now', '2027-03-15T09:00Z')).json.changes[0].access).toBe('widens');
});

describe('against brute force', () => {
  const addresses = fc.subarray(['10.0.0.1', '10.0.0.2', '10.0.0.0/30', '10.0.0.0/8', '2001:db8::/64'], {
    minLength: 1,
    maxLength: 2,
  });
  const hours = fc.record({
    action: fc.constantFrom('allow', 'restrict'),
    timeZone: fc.constantFrom('UTC', 'UTC', 'UTC', '+03:00'),
    weekly: fc.constantFrom(
      { daily: '06:00-21:00' },
      { 'mon-fri': '09:00-18:00' },
      { sat: '21:00-03:00' },
      { daily: 'all-day' },
    ),
    dates: fc.constantFrom(null, null, [{ day: 27, month: 12 }]),
  });
  const rate = fc.record({
    count: fc.constantFrom(2, 3, 6),
    length: fc.constantFrom(1, 2, 3),
    vip: fc.constantFrom(undefined, 1, 8),
  });
  const content = {
    hours,
    list: fc.oneof(
      addresses.map((each) => allowList(...each)),
      addresses.map((each) => blockList(...each)),
    ),
    limit: rate.map(({ count, length, vip }) =>
      throttle(count, { intervalPeriodLength: length, detailList: vip && [detail('VIP', vip)] }),
    ),
  };
  const facets = {
    active: fc.constantFrom(true, true, true, false),
    condition: fc.constantFrom(undefined, undefined, GOLD),
    endpoint: fc.constantFrom(undefined, undefined, 'GET /orders', 'POST /orders'),
    order: fc.constantFrom(undefined, 'first'),
    isDeclared: fc.constantFrom(true, true, true, false),
  };
  /** A policy before and after, with at most two facets changed. */
  const history = (sort) => {
    const state = fc.record({ content: content[sort], ...facets });
    const changed = fc.subarray(['content', ...Object.keys(facets)], { maxLength: 2 });
    return fc.tuple(state, state, changed).map(([before, other, keys]) => ({
      sort,
      before,
      after: { ...before, ...Object.fromEntries(keys.map((key) => [key, other[key]])) },
    }));
  };
  const histories = fc
    .constantFrom(
      ['hours', 'hours'],
      ['hours', 'hours', 'hours'],
      ['list', 'list'],
      ['limit'],
      ['list', 'limit'],
      ['hours', 'list', 'limit'],
    )
    .chain((sorts) => fc.tuple(...sorts.map(history)));

  const manifestsAt = (when, all) =>
    all.flatMap(({ sort, [when]: { content: body, active, condition, endpoint, order, isDeclared } }, at) => {
      const place = { endpoint, order: order && at + 1 };
      if (!isDeclared) return [];
      return sort === 'hours'
        ? restriction(`p${at}`, { ...body, ...place, active, condition })
        : proxyPolicy(`p${at}`, { ...body, active, policyCondition: condition }, place);
    });

  function isListed(ipList, address) {
    const family = (text) => (text.includes(':') ? 'ipv6' : 'ipv4');
    const list = new BlockList();
    for (const [start, bits = 32] of ipList.map((text) => text.split('/')))
      list.addSubnet(start, Number(bits), family(start));
    return list.check(address, family(address));
  }

  const MONDAY = Date.parse('2026-12-21T12:00Z');
  const callers = ['GET /orders', 'POST /orders', undefined].flatMap((endpoint) =>
    ['10.0.0.1', '10.0.0.2', '10.0.0.3', '10.9.9.9', '192.0.2.1', '2001:db8::1', '2001:db9::1'].flatMap((address) =>
      [true, false].map((isGold) => ({ endpoint, address, isGold })),
    ),
  );
  const moments = Array.from({ length: 8 * 14 }, (_, step) => MONDAY + step * 3 * 3_600_000 + 60_000);
  /** Bursts, as so many calls in each of some minutes, by one identity. */
  const bursts = ['VIP', 'other'].flatMap((identity) =>
    [1, 2, 3, 6, 8].flatMap((size) =>
      [[0], [0, 1], [1, 2], [2, 3], [0, 1, 2, 3, 4, 5]].map((minutes) => ({ identity, size, minutes })),
    ),
  );

  function fitsLimit(policy, { identity, size, minutes }) {
    const own = policy.detailList?.find(({ targetValue }) => targetValue === identity) ?? policy;
    const windows = minutes.map((minute) => Math.floor(minute / (own.intervalPeriodLength ?? 1)));
    return windows.every(
      (window) => size * windows.filter((each) => each === window).length <= own.messageCountForInterval,
    );
  }

  /** For each caller: whether its address passes, and which moments and bursts do. */
  function admitted(testbed) {
    return callers.map(({ endpoint, address, isGold }) => {
      const chain = [...testbed.live(), ...(endpoint ? testbed.live({ endpoint }) : [])].filter(
        ({ active, policyCondition }) => active !== false && (isGold || !policyCondition),
      );
      const passes = chain.every(
        ({ type, ipList }) => !ipList || isListed(ipList, address) === (type === 'policy-white-ip'),
      );
      const limits = chain.filter(({ throttlingInterval }) => throttlingInterval);
      return {
        when: moments.map((at) => passes && apinizerAdmits(chain, at)),
        how: bursts.map((burst) => limits.every((policy) => fitsLimit(policy, burst))),
      };
    });
  }

  function admitsAnythingNew(before, after) {
    return after.some((is, caller) => {
      const gains = (facet) => is[facet].some((admits, at) => admits && !before[caller][facet][at]);
      return is.when.includes(true) && is.how.includes(true) && (gains('when') || gains('how'));
    });
  }

  test('a change that admits anything new is never narrows or none', async () => {
    const testbed = await openGateway({}, { environments: ['production'] });
    const anchor = proxyPolicy('anchor', blockList('203.0.113.1'), { pipeline: 'error' });
    const verdicts = new Set();
    const property = fc.asyncProperty(histories, async (all) => {
      testbed.reset();
      const states = [];
      let changes;
      for (const when of ['before', 'after']) {
        testbed.declare(anchor, manifestsAt(when, all));
        const applied = await testbed.apply();
        expect(applied.code, applied.output).toBe(0);
        changes = applied.json.changes;
        states.push(admitted(testbed));
      }
      const [isFlagged, isWider] = [
        changes.some(({ access }) => !['none', 'narrows'].includes(access)),
        admitsAnythingNew(...states),
      ];
      if (isWider) expect(isFlagged, JSON.stringify(changes)).toBe(true);
      for (const { access } of changes) verdicts.add(`${access} ${isWider}`);
    });
    await fc.assert(property, propertyRuns(30, { sample: 30 }));
    // Calling everything unknown would pass as well.
    expect([...verdicts]).toEqual(expect.arrayContaining(['widens true', 'narrows false', 'none false']));
  });
});
