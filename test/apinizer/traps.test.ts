import { expect, test } from 'vitest';
import { summary } from '../support/estate.ts';
import { proxyPolicy, restriction } from '../support/manifests.ts';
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
  const estate = await openGateway({ emptyDeployList: 'everywhere' });
  estate.declare(restriction('hours'), block('old'));
  await estate.converge();
  estate.clearLogs();
  estate.declare(restriction('hours', { weekly: { mon: 'all-day' } }), block('new'));
  await estate.converge();
  const sent = estate.writes().flatMap(({ body }) => body.operationMetadata?.deploy ?? []);
  expect(sent).toEqual([false, false, false]);
  expect(estate.takeWrites().slice(2)).toEqual(['DELETE old', 'POST staging', 'POST production']);
});

test('with nameless reads our policies are known by their marks, and no other is pruned', async () => {
  const estate = await openGateway({ namelessReads: true });
  estate.apinizer.addPolicy('Orders', { ...blockList('192.0.2.1'), name: 'theirs' });
  estate.declare(block('ours'), block('gone'));
  await estate.converge();
  estate.loseLedger();
  expect(summary(await estate.converge()).sort()).toEqual(['adopt ProxyPolicy/gone', 'adopt ProxyPolicy/ours']);
  estate.declare(block('ours'));
  await estate.converge();
  expect(estate.liveNames()).toEqual(['theirs', 'ours']);
});

test.for(['absent', 'emptyDetailList'])('a hidden list (%s) is neither empty nor overlooked', async (hiddenLists) => {
  const estate = await openGateway({ hiddenLists });
  const declare = (vip) =>
    estate.declare(
      restriction('hours'),
      block('block'),
      proxyPolicy('limit', throttle(5, { detailList: [detail('VIP', vip)] })),
    );
  declare(50);
  await estate.converge();
  expect((await estate.plan()).json.warnings.join()).toMatch(
    /hides fields of (?=.*hours \(restrictionList\))(?=.*block \(ipList\))(?=.*limit \(detailList\)).*--reassert/,
  );
  declare(60);
  expect(fieldsOf(await estate.plan())).toEqual({ 'policy.detailList': [[detail('VIP', 50)], [detail('VIP', 60)]] });
});

test('a reorder sends the whole manifest, so hidden rules and secrets survive it', async () => {
  const estate = await openGateway({ hiddenLists: 'absent' });
  for (const name of ['a', 'b']) estate.apinizer.addPolicy('Orders', { ...script(), name });
  const declare = (order) =>
    estate.declare(block('block', { order }), proxyPolicy('login', oidc(), { order: order + 1 }));
  declare(3);
  await estate.converge();
  declare(1);
  await estate.converge();
  expect(estate.live()).toMatchObject([
    { ipList: ['192.0.2.1'] },
    { clientSecret: SECRETS.first },
    { name: 'a' },
    { name: 'b' },
  ]);
});

test('an empty diff is not taken as live', async () => {
  const estate = await openGateway();
  estate.declare(restriction('hours'));
  estate.apinizer.revoke('DEPLOY_UNDEPLOY');
  expect((await estate.apply()).code).toBe(1);
  estate.apinizer.grant('DEPLOY_UNDEPLOY');
  expect([estate.draftNames(), estate.liveNames()]).toEqual([['hours'], []]);
  expect(summary(await estate.converge())).toEqual(DEPLOYS);
  expect(estate.liveNames()).toEqual(['hours']);
});

test("other people's undeployed edits do not ship with ours", async () => {
  const estate = await openGateway();
  estate.apinizer.addPolicy('Orders', { ...script(), name: 'half-done' }, { deploy: false });
  estate.declare(restriction('hours'));
  expect((await estate.apply()).code).toBe(3);
  expect([estate.draftNames(), estate.liveNames()]).toEqual([['half-done', 'hours'], []]);
});

test('two targets cannot give one proxy different policies', async () => {
  const estate = await openGateway();
  const { url, token } = { url: { env: 'APINIZER_URL' }, token: { env: 'APINIZER_TOKEN' } };
  const stage = (name) => ({ type: 'apinizer', url, token, project: 'Shop', environments: [name] });
  estate.configure({ test: stage('staging'), real: stage('production') });
  estate.declare(
    restriction('hours', { target: ['test', 'real'], overrides: { test: { weekly: { daily: 'all-day' } } } }),
  );
  const { code, output } = await estate.apply();
  expect([code, estate.writes()], output).toEqual([1, []]);
  expect(output).toMatch(/one draft/);
});

test('a deploy that fails inside HTTP 200 and SUCCESS is a failure', async () => {
  const estate = await openGateway({ failedDeploy: 'innermost', redeploySignal: 'none' });
  estate.apinizer.failDeploys('staging');
  estate.declare(restriction('hours'));
  const { code, json } = await estate.apply();
  expect([code, summary(json.changes).slice(1)]).toEqual([1, [`${DEPLOYS[0]}: failed`, `${DEPLOYS[1]}: skipped`]]);
});

test('an add or a delete whose reply is lost is read back, not repeated', async () => {
  const estate = await openGateway();
  estate.declare(block('old'));
  await estate.converge();
  estate.takeWrites();
  estate.apinizer.intercept = ({ phase, request }) =>
    phase === 'after' && request.body?.operationMetadata ? 'drop' : undefined;
  estate.declare(block('new'));
  await estate.converge();
  expect(estate.takeWrites()).toEqual(['POST new', 'DELETE old', 'POST staging', 'POST production']);
});

test('order 1 comes before a lone policy, although the add appends', async () => {
  const estate = await openGateway();
  estate.declare(restriction('hours', { proxy: 'Partner API', order: 1 }));
  await estate.converge();
  expect(estate.liveNames({ proxy: 'Partner API' })).toEqual(['hours', 'blocked-addresses']);
});

test('a delete that would hit a namesake in another case is held, and one beside a group says so', async () => {
  const estate = await openGateway({ nameCase: 'exact' });
  estate.declare(restriction('hours'), block('block'));
  await estate.converge();
  estate.apinizer.addPolicy('Orders', { ...script(), name: 'BLOCK' });
  estate.apinizer.addPolicy('Orders', { type: 'policy-group', name: 'shared', members: [] });
  estate.declare(restriction('hours'));
  const { code, json } = await estate.apply();
  expect([code, estate.draftNames()]).toEqual([3, ['hours', 'block', 'BLOCK', 'shared']]);
  expect(json.changes[0].message).toMatch(/another policy named "block".*Rename one/);
  expect(json.changes[0].notes.join()).toMatch(/inside the policy groups/);
});

test('a delete that has hit a namesake which reads do not name is not deployed', async () => {
  const estate = await openGateway({ namelessReads: true, nameCase: 'exact' });
  estate.declare(restriction('hours'), block('block'));
  await estate.converge();
  estate.apinizer.addPolicy('Orders', { ...script(), name: 'BLOCK' });
  estate.declare(restriction('hours'));
  expect((await estate.apply()).code).toBe(3);
  expect(estate.liveNames()).toContain('BLOCK');
});

test('system, grouped and unknown entries are never pruned or changed', async () => {
  const estate = await openGateway();
  const theirs = [
    { type: 'policy-request-protocol-transformation', name: 'soap' },
    { type: 'policy-group', name: 'shared', members: [] },
    { type: 'policy-throttling', name: 'odd' },
  ];
  for (const policy of theirs) estate.apinizer.addPolicy('Orders', policy);
  estate.declare(block('a', { order: 1 }), block('b'));
  await estate.converge();
  estate.declare(block('b'));
  await estate.converge();
  expect(estate.live().slice(0, 3)).toEqual(theirs);
  estate.declare(block('b'), block('soap'));
  expect((await estate.apply()).output).toMatch(/is a default or system object/);
});

test.for(['filled', 'padded', 'none'])(
  'defaults (%s) are no difference, and a limit is edited in place',
  async (serverDefaults) => {
    const estate = await openGateway({ serverDefaults });
    const detailList = [detail('VIP', 50)];
    estate.apinizer.addPolicy('Orders', { ...throttle(5, { detailList }), name: 'limit' });
    estate.declare(proxyPolicy('limit', throttle(5, { detailList, intervalPeriodLength: 1, active: true })));
    expect(summary(await estate.converge())).toEqual(['adopt ProxyPolicy/limit']);
    estate.declare(proxyPolicy('limit', throttle(6, { detailList })));
    expect(fieldsOf(await estate.plan())).toEqual({ 'policy.messageCountForInterval': [5, 6] });
    await estate.converge();
    expect(estate.takeWrites()).toEqual(['PUT limit', 'POST staging', 'POST production']);
  },
);

test('hours carry their zone, split at midnight, avoid 24:00 and stay in one policy', async () => {
  const estate = await openGateway({}, { timeZone: 'Europe/Berlin' });
  estate.declare(
    restriction('night', { timeZone: null, weekly: { sun: '22:00-06:00' }, dates: [{ hours: '12:00-13:00' }] }),
  );
  await estate.converge();
  const [{ zoneId, restrictionList }, ...others] = estate.live();
  const on = (day) => restrictionList.filter((rule) => rule.enumWeekDayList.includes(day));
  expect([zoneId, others]).toEqual(['Europe/Berlin', []]);
  expect(on('SUNDAY')).toMatchObject([times(12, 13), { ...times(22, 23), endMinute: 59, endSecond: 59 }]);
  expect(on('MONDAY')).toMatchObject([times(0, 6), times(12, 13)]);
});

test("time rules in the vendor's own form get warnings for no zone, overnight hours and 24:00", async () => {
  const estate = await openGateway();
  estate.declare(
    proxyPolicy('night', dailyHours(22, 6, { zoneId: undefined })),
    proxyPolicy('late', dailyHours(22, 24)),
  );
  const { code, output } = await estate.run('validate');
  expect(code).toBe(0);
  expect(output).toMatch(/manifests.yaml:\d+:\d+: With no zoneId, Apinizer reads these hours in \+03:00/);
  expect(output.match(/do not say what this rule means/g)).toHaveLength(2);
});

test("a revert writes the old policy again, and does not roll back other people's work", async () => {
  const estate = await openGateway({}, { onFailure: 'revert' });
  estate.declare(proxyPolicy('limit', throttle(5)));
  await estate.converge();
  estate.apinizer.addPolicy('Orders', { ...script(), name: 'theirs' });
  estate.apinizer.failDeploys('production', { times: 1 });
  estate.declare(proxyPolicy('limit', throttle(6)));
  expect((await estate.apply()).code).toBe(1);
  for (const environment of ['staging', 'production'])
    expect(estate.live({ environment })).toMatchObject([{ messageCountForInterval: 5 }, { name: 'theirs' }]);
  expect(estate.apinizer.requests.filter(({ path }) => path.includes('rollback'))).toEqual([]);
});
