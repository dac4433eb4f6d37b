import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { calendar, restriction } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import {
  allowList,
  blockList,
  dailyHours,
  detail,
  headerIs,
  oidc,
  openGateway,
  script,
  throttle,
  times,
} from './support.ts';

const SECRET = 'their-secret-7731-walrus';

async function importAll(testbed) {
  const out = join(testbed.dir, 'imported');
  if (existsSync(out)) rmSync(out, { recursive: true });
  const result = await testbed.run('import', '--target', 'gateway', '--out', out, '--format', 'json');
  expect(result.code, result.output).toBe(0);
  const texts = result.json.written.map(({ file }) => readFileSync(file, 'utf8'));
  expect(result.output + texts).not.toContain(SECRET);
  return { ...result.json, texts };
}

const weekdays = fc.subarray(['MONDAY', 'TUESDAY', 'FRIDAY', 'SUNDAY', 'ALL'], { minLength: 1 });
const rule = fc
  .tuple(
    fc.oneof(
      weekdays.map((enumWeekDayList) => ({ dayType: 'WEEK', enumWeekDayList })),
      fc.record({
        dayType: fc.constant('CUSTOM'),
        day: fc.constantFrom(0, 1, 29, 31),
        month: fc.constantFrom(0, 2, 12),
      }),
    ),
    fc.constantFrom({ wholeDay: true }, times(0, 6), times(9, 18), times(22, 24), times(22, 6), {
      ...times(17, 23),
      endMinute: 59,
      endSecond: 59,
    }),
  )
  .map(([days, hours]) => ({ hourName: 'a: b', ...days, ...hours }));

/** `hasList` marks what a server may hide in part, and `isSecret` what must never be imported. */
const body = fc.oneof(
  fc
    .record({
      restrictionList: fc.array(rule, { minLength: 1, maxLength: 3 }),
      actionType: fc.constantFrom('ALLOW', 'RESTRICT', undefined),
      zoneId: fc.constantFrom('Europe/Istanbul', '-05:00', 'UTC', 'GMT+3', undefined),
    })
    .map((fields) => ({ policy: { type: 'policy-time-restriction', ...fields }, hasList: true })),
  fc.constantFrom(
    { policy: blockList('192.0.2.7', '2001:db8::/32', '192.0.2.7'), hasList: true },
    { policy: { ...allowList(), ipGroupIdList: ['5e1234567890123456789012'] }, hasList: true },
    {
      policy: throttle(200, { detailList: [detail('007', 5), { ...detail('no', 9), regexExpression: true }] }),
      hasList: true,
    },
    {
      policy: throttle(1, { detailList: [], cacheConnectionTimeoutInSeconds: 0, intervalWindowType: 'SLIDING' }),
      hasList: true,
    },
    { policy: script('if (a) {\n\treturn "no: #1"  \n}\n') },
    { policy: { type: 'policy-redaction', strict: false, depth: 0, rules: [{ active: true, with: '', key: 'null' }] } },
    { policy: { ...script(), errorMessageList: [{ errorCode: 'ERR-1', customizedMessage: 'Güle güle' }] } },
    { policy: oidc({ clientSecret: SECRET }), isSecret: true },
    { policy: script(`headers.put("Authorization", "Bearer ${SECRET}")`), isSecret: true },
    { policy: { type: 'policy-api-call', headers: [{ name: 'X-Api-Key', value: SECRET }] }, isSecret: true },
    { policy: { type: 'policy-api-call', signing: { secret: SECRET } }, isSecret: true },
    { policy: throttle(5, { detailList: [detail(SECRET, 50)] }), isSecret: true },
    { policy: { ...script(), policyCondition: headerIs('X-API-Key', SECRET) }, isSecret: true },
  ),
);

const NAMES = [
  'Café',
  'Cafe\u0301 2',
  'no',
  'NO',
  'a: b',
  'in/out',
  '007',
  '100% #1?',
  'İzin',
  '日本',
  'x--holidays',
  '- [x]',
];
const PROXIES = ['Orders', 'Sipariş: v2/beta', 'Cafe\u0301'];

const entry = fc.record({
  body,
  name: fc.constantFrom(...NAMES),
  proxy: fc.constantFrom(...PROXIES),
  endpoint: fc.constantFrom(undefined, undefined, 'GET /orders'),
  pipeline: fc.constantFrom('request', 'request', 'response', 'error'),
  extras: fc.constantFrom(
    {},
    { active: false },
    { description: ' yes: no ' },
    { policyCondition: headerIs('X-Tier', '1e3') },
  ),
});

const server = fc.record({
  listShape: fc.constantFrom('A', 'A', 'B'),
  serverDefaults: fc.constantFrom('filled', 'padded', 'none'),
  secretsOnRead: fc.constantFrom('null', 'exposed'),
  hiddenLists: fc.constantFrom('none', 'none', 'none', 'absent'),
});

test('import takes all that can be read of a random testbed, and then there is nothing to write', async () => {
  const testbed = await openGateway();
  const property = fc.asyncProperty(
    fc.array(entry, { minLength: 4, maxLength: 12 }),
    server,
    async (entries, switches) => {
      testbed.reset(switches);
      for (const name of PROXIES.slice(1)) testbed.apinizer.addProxy(name, { endpoints: ['GET /orders'] });
      for (const {
        body: { policy },
        name,
        proxy,
        extras,
        ...place
      } of entries)
        testbed.apinizer.addPolicy(proxy, { ...extras, ...policy, name }, place);
      const isReadable = (one) =>
        !one.body.isSecret &&
        !(one.body.hasList && switches.hiddenLists === 'absent') &&
        !(one.endpoint && switches.listShape === 'B') &&
        !entries.some(
          (other) => other !== one && other.proxy === one.proxy && other.name.toLowerCase() === one.name.toLowerCase(),
        );

      const { written, skipped } = await importAll(testbed);
      const unreadable = entries.filter((one) => !isReadable(one));
      expect(skipped.map(({ scope, name }) => `${scope} ${name}`).sort(), JSON.stringify(skipped)).toEqual(
        unreadable.map(({ proxy, name }) => `${proxy} ${name}`).sort(),
      );
      for (const { reason } of skipped) expect(reason).toMatch(/hides|seems to hold a secret|have this name/);
      expect(written).toHaveLength(entries.length - unreadable.length);
      if (written.length === 0) return;
      expect((await testbed.converge()).map(({ action }) => action)).toEqual(written.map(() => 'adopt'));
      expect(testbed.writes()).toEqual([]);
    },
  );
  await fc.assert(property, propertyRuns(10));
});

test('import writes what a person would', async () => {
  const testbed = await openGateway({ serverDefaults: 'padded' });
  testbed.reset();
  const workdays = {
    dayType: 'WEEK',
    enumWeekDayList: ['MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY'],
    ...times(9, 18),
  };
  testbed.apinizer.addPolicy(
    'Orders',
    dailyHours(0, 1, { name: 'Business Hours', zoneId: undefined, restrictionList: [workdays] }),
  );
  testbed.apinizer.addPolicy(
    'Orders',
    { ...throttle(200, { detailList: [detail('VIP', 2000)] }), name: 'limit' },
    { endpoint: 'POST /orders' },
  );
  const { texts } = await importAll(testbed);
  expect(texts.map((text) => text.slice(text.indexOf('kind:')))).toMatchInlineSnapshot(`
    [
      "kind: TimeRestriction
    metadata:
      name: business-hours
    spec:
      target: gateway
      displayName: Business Hours
      proxy: Orders
      action: allow
      timeZone: "+03:00"
      weekly:
        mon-fri: 09:00-18:00
    ",
      "kind: ProxyPolicy
    metadata:
      name: limit
    spec:
      target: gateway
      proxy: Orders
      endpoint: POST /orders
      policy:
        type: policy-api-based-throttling
        targetVariableForIdentity: {type: HEADER, headerName: X-API-Key}
        messageCountForInterval: 200
        throttlingInterval: ONE_MINUTE
        detailList:
          - targetValue: VIP
            messageCountForInterval: 2000
            quotaInterval: ONE_MINUTE
    ",
    ]
  `);
});

test.for([
  ['a nameless policy', { namelessReads: true }, script(), /does not show its name.*metadata.adopt/],
  ['a group', {}, { type: 'policy-group' }, /policy group/],
  ["the system's own", {}, { type: 'policy-response-protocol-transformation' }, /belongs to the system/],
  [
    'addresses hidden beside IP groups',
    { hiddenLists: 'absent' },
    { ...allowList('192.0.2.1'), ipGroupIdList: ['g1'] },
    /hides ipList/,
  ],
  [
    'details shown empty by a server that hides other lists',
    { hiddenLists: 'emptyDetailList' },
    throttle(5, { detailList: [detail('VIP', 9)] }),
    /hides detailList/,
  ],
  [
    'a condition in an unknown form',
    {},
    {
      ...script(),
      policyCondition: {
        criteria: 'AND',
        rules: [{ value: 'x' }],
        conditionRuleList: headerIs('A', 'b').conditionRuleList,
      },
    },
    /criteria/,
  ],
])('import lists %s with its reason', async ([, switches, policy, reason]) => {
  const testbed = await openGateway(switches);
  testbed.apinizer.addPolicy('Partner API', { ...policy, name: 'theirs' });
  expect((await importAll(testbed)).skipped.at(-1).reason).toMatch(reason);
});

test('import does not turn our own one-off holidays into yearly ones', async () => {
  const testbed = await openGateway();
  testbed.declare(
    calendar('office', { holidays: [{ name: 'Audit', date: '2027-03-09' }] }),
    restriction('hours', { calendar: 'office' }),
  );
  await testbed.converge();
  testbed.write({ 'manifests.yaml': null });
  expect((await importAll(testbed)).skipped).toMatchObject([
    { name: 'hours--holidays', reason: expect.stringMatching(/would become yearly/) },
  ]);
});
