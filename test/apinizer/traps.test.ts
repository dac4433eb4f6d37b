import { expect, test } from 'vitest';
import { proxyPolicy, restriction } from '../support/manifests.ts';
import { summary } from '../support/testbed.ts';
import {
  blockList,
  DEPLOYS,
  dailyHours,
  detail,
  fieldsOf,
  oidc,
  openGateway,
  SECRETS,
  script,
  throttle,
  times,
} from './support.ts';

// Ways in which a plain client of Apinizer's API does harm.

const block = (name, spec, metadata) => proxyPolicy(name, blockList('192.0.2.1'), spec, metadata);

test('no write deploys, a delete included, and each environment is deployed once, in order', async () => {
  const testbed = await openGateway({ emptyDeployList: 'everywhere' });
  testbed.declare(restriction('hours'), block('old'));
  await testbed.converge();
  testbed.clearLogs();
  testbed.declare(restriction('hours', { weekly: { mon: 'all-day' } }), block('new'));
  await testbed.converge();
  const sent = testbed.writes().flatMap(({ body }) => body.operationMetadata?.deploy ?? []);
  expect(sent).toEqual([false, false, false]);
  expect(testbed.takeWrites().slice(2)).toEqual(['DELETE old', 'POST staging', 'POST production']);
});

test('with nameless reads our policies are known by their marks, and no other is pruned', async () => {
  const testbed = await openGateway({ namelessReads: true });
  testbed.apinizer.addPolicy('Orders', { ...blockList('192.0.2.1'), name: 'theirs' });
  testbed.declare(block('ours'), block('gone'));
  await testbed.converge();
  testbed.loseLedger();
  expect(summary(await testbed.converge()).sort()).toEqual(['adopt ProxyPolicy/gone', 'adopt ProxyPolicy/ours']);
  testbed.declare(block('ours'));
  await testbed.converge();
  expect(testbed.liveNames()).toEqual(['theirs', 'ours']);
});

test.for(['absent', 'emptyDetailList'])('a hidden list (%s) is neither empty nor overlooked', async (hiddenLists) => {
  const testbed = await openGateway({ hiddenLists });
  const declare = (vip) =>
    testbed.declare(
      restriction('hours'),
      block('block'),
      proxyPolicy('limit', throttle(5, { detailList: [detail('VIP', vip)] })),
    );
  declare(50);
  await testbed.converge();
  expect((await testbed.plan()).json.warnings.join()).toMatch(
    /hides fields of (?=.*hours \(restrictionList\))(?=.*block \(ipList\))(?=.*limit \(detailList\)).*--reassert/,
  );
  declare(60);
  expect(fieldsOf(await testbed.plan())).toEqual({ 'policy.detailList': [[detail('VIP', 50)], [detail('VIP', 60)]] });
});

test('a reorder sends the whole manifest, so hidden rules and secrets survive it', async () => {
  const testbed = await openGateway({ hiddenLists: 'absent' });
  for (const name of ['a', 'b']) testbed.apinizer.addPolicy('Orders', { ...script(), name });
  const declare = (order) =>
    testbed.declare(block('block', { order }), proxyPolicy('login', oidc(), { order: order + 1 }));
  declare(3);
  await testbed.converge();
  declare(1);
  await testbed.converge();
  expect(testbed.live()).toMatchObject([
    { ipList: ['192.0.2.1'] },
    { clientSecret: SECRETS.first },
    { name: 'a' },
    { name: 'b' },
  ]);
});

test('an empty diff is not taken as live', async () => {
  const testbed = await openGateway();
  testbed.declare(restriction('hours'));
  testbed.apinizer.revoke('DEPLOY_UNDEPLOY');
  expect((await testbed.apply()).code).toBe(1);
  testbed.apinizer.grant('DEPLOY_UNDEPLOY');
  expect([testbed.draftNames(), testbed.liveNames()]).toEqual([['hours'], []]);
  expect(summary(await testbed.converge())).toEqual(DEPLOYS);
  expect(testbed.liveNames()).toEqual(['hours']);
});

test("other people's undeployed edits are not deployed with ours", async () => {
  const testbed = await openGateway();
  testbed.apinizer.addPolicy('Orders', { ...script(), name: 'half-done' }, { deploy: false });
  testbed.declare(restriction('hours'));
  expect((await testbed.apply()).code).toBe(3);
  expect([testbed.draftNames(), testbed.liveNames()]).toEqual([['half-done', 'hours'], []]);
});

test('two targets cannot give one proxy different policies', async () => {
  const testbed = await openGateway();
  const { url, token } = { url: { env: 'APINIZER_URL' }, token: { env: 'APINIZER_TOKEN' } };
  const stage = (name) => ({ type: 'apinizer', url, token, project: 'Shop', environments: [name] });
  testbed.configure({ test: stage('staging'), real: stage('production') });
  testbed.declare(
    restriction('hours', { target: ['test', 'real'], overrides: { test: { weekly: { daily: 'all-day' } } } }),
  );
  const { code, output } = await testbed.apply();
  expect([code, testbed.writes()], output).toEqual([1, []]);
  expect(output).toMatch(/one draft/);
});

test('a deploy that fails inside HTTP 200 and SUCCESS is a failure', async () => {
  const testbed = await openGateway({ failedDeploy: 'innermost', redeploySignal: 'none' });
  testbed.apinizer.failDeploys('staging');
  testbed.declare(restriction('hours'));
  const { code, json } = await testbed.apply();
  expect([code, summary(json.changes).slice(1)]).toEqual([1, [`${DEPLOYS[0]}: failed`, `${DEPLOYS[1]}: skipped`]]);
});

test('an add or a delete whose reply is lost is read back, not repeated', async () => {
  const testbed = await openGateway();
  testbed.declare(block('old'));
  await testbed.converge();
  testbed.takeWrites();
  testbed.apinizer.intercept = ({ phase, request }) =>
    phase === 'after' && request.body?.operationMetadata ? 'drop' : undefined;
  testbed.declare(block('new'));
  await testbed.converge();
  expect(testbed.takeWrites()).toEqual(['POST new', 'DELETE old', 'POST staging', 'POST production']);
});

test('order 1 comes before a lone policy, although the add appends', async () => {
  const testbed = await openGateway();
  testbed.declare(restriction('hours', { proxy: 'Partner API', order: 1 }));
  await testbed.converge();
  expect(testbed.liveNames({ proxy: 'Partner API' })).toEqual(['hours', 'blocked-addresses']);
});

test('a delete that would hit a namesake in another case is held, and one beside a group says so', async () => {
  const testbed = await openGateway({ nameCase: 'exact' });
  testbed.declare(restriction('hours'), block('block'));
  await testbed.converge();
  testbed.apinizer.addPolicy('Orders', { ...script(), name: 'BLOCK' });
  testbed.apinizer.addPolicy('Orders', { type: 'policy-group', name: 'shared', members: [] });
  testbed.declare(restriction('hours'));
  const { code, json } = await testbed.apply();
  expect([code, testbed.draftNames()]).toEqual([3, ['hours', 'block', 'BLOCK', 'shared']]);
  expect(json.changes[0].message).toMatch(/another policy named "block".*Rename one/);
  expect(json.changes[0].notes.join()).toMatch(/inside the policy groups/);
});

test('a delete that has hit a namesake which reads do not name is not deployed', async () => {
  const testbed = await openGateway({ namelessReads: true, nameCase: 'exact' });
  testbed.declare(restriction('hours'), block('block'));
  await testbed.converge();
  testbed.apinizer.addPolicy('Orders', { ...script(), name: 'BLOCK' });
  testbed.declare(restriction('hours'));
  expect((await testbed.apply()).code).toBe(3);
  expect(testbed.liveNames()).toContain('BLOCK');
});

test('system, grouped and unknown entries are never pruned or changed', async () => {
  const testbed = await openGateway();
  const theirs = [
    { type: 'policy-request-protocol-transformation', name: 'soap' },
    { type: 'policy-group', name: 'shared', members: [] },
    { type: 'policy-throttling', name: 'odd' },
  ];
  for (const policy of theirs) testbed.apinizer.addPolicy('Orders', policy);
  testbed.declare(block('a', { order: 1 }), block('b'));
  await testbed.converge();
  testbed.declare(block('b'));
  await testbed.converge();
  expect(testbed.live().slice(0, 3)).toEqual(theirs);
  testbed.declare(block('b'), block('soap'));
  expect((await testbed.apply()).output).toMatch(/is a default or system object/);
});

test.for(['filled', 'padded', 'none'])(
  'defaults (%s) are no difference, and a limit is edited in place',
  async (serverDefaults) => {
    const testbed = await openGateway({ serverDefaults });
    const detailList = [detail('VIP', 50)];
    testbed.apinizer.addPolicy('Orders', { ...throttle(5, { detailList }), name: 'limit' });
    testbed.declare(proxyPolicy('limit', throttle(5, { detailList, intervalPeriodLength: 1, active: true })));
    expect(summary(await testbed.converge())).toEqual(['adopt ProxyPolicy/limit']);
    testbed.declare(proxyPolicy('limit', throttle(6, { detailList })));
    expect(fieldsOf(await testbed.plan())).toEqual({ 'policy.messageCountForInterval': [5, 6] });
    await testbed.converge();
    expect(testbed.takeWrites()).toEqual(['PUT limit', 'POST staging', 'POST production']);
  },
);

test('hours carry their zone, split at midnight, avoid 24:00 and stay in one policy', async () => {
  const testbed = await openGateway({}, { timeZone: 'Europe/Berlin' });
  testbed.declare(
    restriction('night', { timeZone: null, weekly: { sun: '22:00-06:00' }, dates: [{ hours: '12:00-13:00' }] }),
  );
  await testbed.converge();
  const [{ zoneId, restrictionList }, ...others] = testbed.live();
  const on = (day) => restrictionList.filter((rule) => rule.enumWeekDayList.includes(day));
  expect([zoneId, others]).toEqual(['Europe/Berlin', []]);
  expect(on('SUNDAY')).toMatchObject([times(12, 13), { ...times(22, 23), endMinute: 59, endSecond: 59 }]);
  expect(on('MONDAY')).toMatchObject([times(0, 6), times(12, 13)]);
});

test("time rules in the vendor's own form get warnings for no zone, overnight hours and 24:00", async () => {
  const testbed = await openGateway();
  testbed.declare(
    proxyPolicy('night', dailyHours(22, 6, { zoneId: undefined })),
    proxyPolicy('late', dailyHours(22, 24)),
  );
  const { code, output } = await testbed.run('validate');
  expect(code).toBe(0);
  expect(output).toMatch(/manifests.yaml:\d+:\d+: With no zoneId, Apinizer reads these hours in \+03:00/);
  expect(output.match(/do not say what this rule means/g)).toHaveLength(2);
});

test("a revert writes the old policy again, and does not roll back other people's work", async () => {
  const testbed = await openGateway({}, { onFailure: 'revert' });
  testbed.declare(proxyPolicy('limit', throttle(5)));
  await testbed.converge();
  testbed.apinizer.addPolicy('Orders', { ...script(), name: 'theirs' });
  testbed.apinizer.failDeploys('production', { times: 1 });
  testbed.declare(proxyPolicy('limit', throttle(6)));
  expect((await testbed.apply()).code).toBe(1);
  for (const environment of ['staging', 'production'])
    expect(testbed.live({ environment })).toMatchObject([{ messageCountForInterval: 5 }, { name: 'theirs' }]);
  expect(testbed.apinizer.requests.filter(({ path }) => path.includes('rollback'))).toEqual([]);
});
