import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { realSystem } from '../../src/cli/system.ts';
import { pauseAfter, startWorkers } from '../../src/daemon/controller/workers.ts';
import { createDaemon } from '../../src/daemon/daemon.ts';
import { openLog } from '../../src/daemon/log.ts';
import { checkoutSource } from '../../src/daemon/sources/checkout.ts';
import { emptyReport } from '../../src/engine/report.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { driftRate, eventually, gold, openListener, rateAt, runDaemon, spawnDaemon, stall } from '../support/daemon.ts';
import { calendar, restriction, schedule, token } from '../support/manifests.ts';
import { NOW, openTestbed } from '../support/testbed.ts';

const { clock, transport } = realSystem;

async function goldTestbed(targets: object = ['tyk'], ...others) {
  const testbed = await openTestbed({ targets } as never);
  testbed.declare(gold(1), ...others);
  testbed.commit();
  return testbed;
}

const ownNames = ({ tyk }) => tyk.policies().flatMap(({ name, id }) => (id === 'portal-free' ? [] : name));

test('a dead vendor and a hanging one delay no other, and do not hold up a stop', async () => {
  const testbed = await goldTestbed(
    { tyk: {}, gateway: {}, hq: { timeout: '1h' } },
    restriction('hours'),
    schedule('office'),
  );
  testbed.apinizer.intercept = () => 'drop';
  const hang = stall(testbed.unifi, 'before', () => true);
  const daemon = await spawnDaemon(testbed);
  await hang.reached();
  testbed.write({ 'silver.yaml': token('silver') });
  await daemon.converges('tyk', testbed.commit());
  await daemon.reaches('gateway', { state: 'failed' });
  expect((await daemon.target('hq')).state).toBe('pending');
  expect([(await daemon.stop()).code, daemon.logged('without waiting')]).toEqual([0, []]);
});

test('commits that come during a reconcile are folded into one', async () => {
  const testbed = await goldTestbed();
  const write = stall(testbed.tyk);
  const daemon = await runDaemon(testbed);
  await write.reached();
  for (const rate of [2, 3, 4]) {
    testbed.declare(gold(rate));
    const commit = testbed.commit();
    await eventually(() => daemon.logged('Revision loaded').at(-1).commit).toBe(commit);
  }
  write.release();
  await daemon.converges('tyk', testbed.git('rev-parse', 'HEAD'));
  expect(testbed.tyk.writes().map(({ body }) => (body as { rate: number }).rate)).toEqual([1, 4]);
});

test('the pause after failures doubles, up to five intervals or five minutes', () => {
  const result = { report: emptyReport() };
  const cases = [
    [0, 60_000, 60_000, 60_000],
    [1, 60_000, 1000, 2000],
    [4, 60_000, 8000, 16_000],
    [2000, 10_000, 25_000, 50_000],
    [2000, 3_600_000, 150_000, 300_000],
  ];
  for (const [failures, interval, least, most] of cases) {
    expect(pauseAfter(result, failures, { intervalMs: interval, clock })).toSatisfy(
      (pause: number) => pause >= least && pause <= most,
    );
  }
});

test('a new commit ends a long backoff, and the pauses start from the shortest again', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const reconcile = vi.fn(async () => ({ result: { report: emptyReport({ errors: [{ message: 'Down.' }] }) } }));
  const workers = startWorkers(reconcile, { intervalMs: 60_000, clock, stop: new AbortController().signal });
  workers.serve(['tyk']);
  await vi.advanceTimersByTimeAsync(3_600_000);
  expect(reconcile.mock.calls.length).toBeLessThan(33);
  reconcile.mockClear();
  workers.wake('tyk');
  await vi.advanceTimersByTimeAsync(2010);
  expect(reconcile).toHaveBeenCalledTimes(2);
  workers.serve([]);
  await workers.finished();
});

test('token files and a config outside the directory are read again, and a refused token is retried', async () => {
  const testbed = await goldTestbed();
  const [tokenFile, config] = [join(testbed.root, 'token'), join(testbed.root, 'config.yaml')];
  const configure = (url) => {
    const tyk = { type: 'tyk-dashboard', url, token: { file: 'token' } };
    writeFileSync(config, JSON.stringify({ version: 1, targets: { tyk } }));
  };
  writeFileSync(tokenFile, 'an-expired-token');
  configure(testbed.tyk.url);
  const daemon = await runDaemon(testbed, '--config', config, '--interval', '100ms');
  await daemon.reaches('tyk', { state: 'failed' });
  writeFileSync(tokenFile, testbed.tyk.token);
  await daemon.converges('tyk');

  const other = await openTestbed();
  configure(other.tyk.url);
  await eventually(() => rateAt(other.tyk)).toBe(1);
});

test('an apply, healed drift, a failure and a bad commit are each notified once, across a restart too', async () => {
  const testbed = await goldTestbed();
  const slack = await openListener();
  const headlines = () => slack.texts().map((text) => text.split('\n')[0].replace(/\b[0-9a-f]{7}\b( by .*&gt;)?/, 'X'));
  testbed.env.GATEHOUSE_NOTIFY_URL = `${slack.url}/hooks/secret-path`;
  let daemon = await runDaemon(testbed, '--interval', '100ms');
  await daemon.converges('tyk');
  await daemon.reconciles('tyk');
  driftRate(testbed.tyk);
  await daemon.reaches('tyk', { lastDrift: { count: 1 } });
  expect(rateAt(testbed.tyk)).toBe(1);
  testbed.env.TYK_TOKEN = testbed.tyk.token;
  testbed.tyk.token = 'a-rotated-token';
  await daemon.reaches('tyk', { state: 'failed' });
  await daemon.reconciles('tyk');
  await daemon.stop();
  daemon = await runDaemon(testbed, '--interval', '100ms');
  await daemon.reconciles('tyk');
  testbed.declare('kind: [');
  testbed.commit();
  await daemon.refuses(/manifests\.yaml/);
  await daemon.reconciles('tyk');
  const { stderr } = await daemon.stop();
  expect(headlines()).toEqual([
    'Gatehouse applied X to tyk: 1 change.',
    'Gatehouse healed drift on tyk.',
    'Gatehouse: tyk is failed at X.',
    'Gatehouse refused X.',
  ]);
  expect(stderr).not.toContain('secret-path');
});

test('an object that will not settle is left alone, with a warning', async () => {
  const testbed = await goldTestbed();
  await testbed.converge();
  testbed.clearLogs();
  for (let reconciles = 0; reconciles < 3; reconciles++) {
    driftRate(testbed.tyk);
    expect((await testbed.run('run', '--once')).code).toBe(0);
  }
  driftRate(testbed.tyk);
  const { code, stderr } = await testbed.run('run', '--once');
  expect([code, testbed.writes().length]).toEqual([3, 3]);
  expect(stderr).toContain('It will not settle: 3 runs in a row wrote it');
});

test('dates come into the horizon and leave it with no commit, and that is not drift', async () => {
  const testbed = await openTestbed({ targets: ['gateway'] });
  const event = 'BEGIN:VEVENT\r\nUID:1\r\nSUMMARY:Move\r\nDTSTART;VALUE=DATE:20280105\r\nEND:VEVENT\r\n';
  testbed.write({ 'days.ics': `BEGIN:VCALENDAR\r\nVERSION:2.0\r\n${event}END:VCALENDAR\r\n` });
  const holidays = [{ name: 'Audit', date: '2027-01-06' }, { ics: 'days.ics' }];
  testbed.declare(calendar('office', { holidays }), restriction('hours', { calendar: 'office' }));
  const stopping = new AbortController();
  const stop = stopping.signal;
  const [source, ledger] = [checkoutSource({ directory: testbed.dir, clock, stop }), await openLedger(testbed.state)];
  let now = Date.parse(NOW);
  const settings = { targets: [], intervalMs: 50, observeOnly: false, log: openLog(() => {}), now: () => now };
  const { view, run } = await createDaemon({
    ...settings,
    source,
    ledger,
    clock,
    transport,
    env: testbed.environment(),
    stop,
  });
  const running = run();
  onTestFinished(async () => {
    stopping.abort();
    await running;
    await Promise.all([source.close(), ledger.close()]);
  });
  // Apinizer has no years, so a date that was left behind would close the API a year later.
  const admitted = () =>
    ['2028-01-05', '2028-01-06'].map((day) =>
      testbed.apinizer.admits({ proxy: 'Orders', environment: 'production', at: `${day}T09:00:00Z` }),
    );
  await eventually(() => view.ownStatuses()).toMatchObject([{ state: 'converged' }]);
  expect(admitted()).toEqual([true, false]);
  now = Date.parse('2027-06-01T00:00:00Z');
  await eventually(admitted).toEqual([false, true]);
  await eventually(() => view.ownStatuses()[0].counts.applied).toBe(0);
  expect(view.ownStatuses()[0].lastDrift).toBeUndefined();
});

test('the guard holds deletes while the rest is applied, and a trailer lets them through once', async () => {
  const testbed = await goldTestbed(['tyk'], ...['a', 'b', 'c', 'd'].map((name) => token(name)));
  const daemon = await runDaemon(testbed);
  await daemon.converges('tyk');
  testbed.declare(gold(2), token('c'), token('d'));
  testbed.commit('Drop two\n\nGatehouse-Allow-Deletes: 1');
  await daemon.reaches('tyk', { state: 'held', reason: expect.stringContaining('2 deletes are held') });
  expect([rateAt(testbed.tyk), ownNames(testbed).length]).toEqual([2, 5]);

  await daemon.converges('tyk', testbed.commit('Allow it\n\nGatehouse-Allow-Deletes: 2'));
  expect(ownNames(testbed).sort()).toEqual(['c', 'd', 'gold']);
  testbed.declare(gold(2));
  const commit = testbed.commit();
  await daemon.reaches('tyk', { state: 'held', revision: { commit } });
  expect(ownNames(testbed)).toHaveLength(3);
});

test('a commit that names an API which is not there leaves the target healing to its own revision', async () => {
  const testbed = await goldTestbed();
  await testbed.converge();
  testbed.declare(gold(2, { access: [{ api: 'Nowhere' }] }));
  testbed.commit();
  driftRate(testbed.tyk);
  expect([(await testbed.run('run', '--once')).code, rateAt(testbed.tyk)]).toEqual([1, 1]);
});

test('SIGTERM lets a write in flight finish, starts no other, and raises no alarm', async () => {
  const testbed = await goldTestbed({ tyk: { concurrency: 1 } }, token('silver'));
  const slack = await openListener();
  testbed.env.GATEHOUSE_NOTIFY_URL = slack.url;
  const write = stall(testbed.tyk);
  const daemon = await spawnDaemon(testbed);
  await write.reached();
  const stopped = daemon.stop();
  await eventually(() => daemon.logged('Stopping')).toHaveLength(1);
  write.release();
  expect([(await stopped).code, ownNames(testbed)]).toEqual([0, ['gold']]);
  const { entries } = (await testbed.run('history', '--format', 'json')).json;
  expect(entries).toMatchObject([{ name: 'gold', result: 'done' }]);
  expect(slack.texts()).toEqual([expect.stringContaining('Gatehouse applied')]);
});

test('SIGTERM gives up on a write that is never answered, and the next apply makes no duplicate', async () => {
  const testbed = await goldTestbed({ tyk: { timeout: '1h' } });
  const write = stall(testbed.tyk, 'after');
  const daemon = await spawnDaemon(testbed);
  await write.reached();
  expect((await daemon.stop()).code).toBe(0);
  write.release();
  await testbed.converge();
  expect([ownNames(testbed), testbed.writes().length]).toEqual([['gold'], 1]);
});

test('a manual apply beside the daemon is refused while it writes, and works otherwise', async () => {
  const testbed = await goldTestbed(['tyk'], token('a'), token('b'));
  const write = stall(testbed.tyk);
  const daemon = await runDaemon(testbed, '--interval', '300ms');
  await write.reached();
  expect(await testbed.apply()).toMatchObject({ code: 1, stdout: expect.stringContaining('holds the lock') });
  write.release();
  await daemon.converges('tyk');
  testbed.declare(gold(1));
  const commit = testbed.commit();
  await daemon.reaches('tyk', { state: 'held' });
  await eventually(async () => (await testbed.apply('--allow-deletes', '2')).code).toBe(0);
  await daemon.converges('tyk', commit);
  expect([ownNames(testbed), testbed.writes().length]).toEqual([['gold'], 5]);
});
