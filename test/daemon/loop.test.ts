import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDaemon } from '../../src/daemon/daemon.ts';
import { openLog } from '../../src/daemon/log.ts';
import { checkoutSource } from '../../src/daemon/sources/checkout.ts';
import { pauseAfter, startWorker } from '../../src/daemon/worker.ts';
import { emptyReport } from '../../src/engine/report.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { driftRate, eventually, gold, openListener, rateAt, runDaemon, stall } from '../support/daemon.ts';
import { NOW, openEstate } from '../support/estate.ts';
import { calendar, restriction, schedule, token } from '../support/manifests.ts';

async function goldEstate(targets: object = ['tyk'], ...others) {
  const estate = await openEstate({ targets } as never);
  estate.declare(gold(1), ...others);
  estate.commit();
  return estate;
}

const ownNames = ({ tyk }) => tyk.policies().flatMap(({ name, id }) => (id === 'portal-free' ? [] : name));

test('a dead vendor and a hanging one delay no other, and do not hold up a stop', async () => {
  const estate = await goldEstate(
    { tyk: {}, gateway: {}, hq: { timeout: '1h' } },
    restriction('hours'),
    schedule('office'),
  );
  estate.apinizer.intercept = () => 'drop';
  const hang = stall(estate.unifi, 'before', () => true);
  const daemon = await runDaemon(estate);
  await hang.reached();
  estate.write({ 'silver.yaml': token('silver') });
  await daemon.converges('tyk', estate.commit());
  await daemon.reaches('gateway', { state: 'failed' });
  expect((await daemon.target('hq')).state).toBe('pending');
  expect([(await daemon.stop()).code, daemon.logged('without waiting')]).toEqual([0, []]);
});

test('commits that come during a pass are folded into one', async () => {
  const estate = await goldEstate();
  const write = stall(estate.tyk);
  const daemon = await runDaemon(estate);
  await write.reached();
  for (const rate of [2, 3, 4]) {
    estate.declare(gold(rate));
    const commit = estate.commit();
    await eventually(() => daemon.logged('Revision loaded').at(-1).commit).toBe(commit);
  }
  write.release();
  await daemon.converges('tyk', estate.git('rev-parse', 'HEAD'));
  expect(estate.tyk.writes().map(({ body }) => (body as { rate: number }).rate)).toEqual([1, 4]);
});

test('the pause after failures doubles, up to five intervals or five minutes', () => {
  const pass = { report: emptyReport(), drift: [] };
  const cases = [
    [0, 60_000, 60_000, 60_000],
    [1, 60_000, 1000, 2000],
    [4, 60_000, 8000, 16_000],
    [2000, 10_000, 25_000, 50_000],
    [2000, 3_600_000, 150_000, 300_000],
  ];
  for (const [failures, interval, least, most] of cases) {
    expect(pauseAfter(pass, failures, interval)).toSatisfy((pause: number) => pause >= least && pause <= most);
  }
});

test('a new commit ends a long backoff, and the pauses start from the shortest again', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const round = vi.fn(async () => ({ pass: { report: emptyReport({ errors: [{ message: 'Down.' }] }), drift: [] } }));
  const worker = startWorker(round, 60_000, new AbortController().signal);
  await vi.advanceTimersByTimeAsync(3_600_000);
  expect(round.mock.calls.length).toBeLessThan(33);
  round.mockClear();
  worker.wake();
  await vi.advanceTimersByTimeAsync(2010);
  expect(round).toHaveBeenCalledTimes(2);
  worker.dismiss();
  await worker.finished;
});

test('token files and a config outside the directory are read again, and a refused token is retried', async () => {
  const estate = await goldEstate();
  const [tokenFile, config] = [join(estate.root, 'token'), join(estate.root, 'config.yaml')];
  const configure = (url) => {
    const tyk = { type: 'tyk-dashboard', url, token: { file: 'token' } };
    writeFileSync(config, JSON.stringify({ version: 1, targets: { tyk } }));
  };
  writeFileSync(tokenFile, 'an-expired-token');
  configure(estate.tyk.url);
  const daemon = await runDaemon(estate, '--config', config, '--interval', '100ms');
  await daemon.reaches('tyk', { state: 'failed' });
  writeFileSync(tokenFile, estate.tyk.token);
  await daemon.converges('tyk');

  const other = await openEstate();
  configure(other.tyk.url);
  await eventually(() => rateAt(other.tyk)).toBe(1);
});

test('an apply, healed drift, a failure and a bad commit are each notified once, across a restart too', async () => {
  const estate = await goldEstate();
  const slack = await openListener();
  const headlines = () => slack.texts().map((text) => text.split('\n')[0].replace(/\b[0-9a-f]{7}\b( by .*&gt;)?/, 'X'));
  estate.env.GATEHOUSE_NOTIFY_URL = `${slack.url}/hooks/secret-path`;
  let daemon = await runDaemon(estate, '--interval', '100ms');
  await daemon.converges('tyk');
  await daemon.passes('tyk');
  driftRate(estate.tyk);
  await daemon.reaches('tyk', { lastDrift: { count: 1 } });
  expect(rateAt(estate.tyk)).toBe(1);
  estate.env.TYK_TOKEN = estate.tyk.token;
  estate.tyk.token = 'a-rotated-token';
  await daemon.reaches('tyk', { state: 'failed' });
  await daemon.passes('tyk');
  await daemon.stop();
  daemon = await runDaemon(estate, '--interval', '100ms');
  await daemon.passes('tyk');
  estate.declare('kind: [');
  estate.commit();
  await daemon.refuses(/manifests\.yaml/);
  await daemon.passes('tyk');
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
  const estate = await goldEstate();
  await estate.converge();
  estate.clearLogs();
  for (let round = 0; round < 3; round++) {
    driftRate(estate.tyk);
    expect((await estate.run('run', '--once')).code).toBe(0);
  }
  driftRate(estate.tyk);
  const { code, stderr } = await estate.run('run', '--once');
  expect([code, estate.writes().length]).toEqual([3, 3]);
  expect(stderr).toContain('It will not settle: 3 runs in a row wrote it');
});

test('dates come into the horizon and leave it with no commit, and that is not drift', async () => {
  const estate = await openEstate({ targets: ['gateway'] });
  const event = 'BEGIN:VEVENT\r\nUID:1\r\nSUMMARY:Move\r\nDTSTART;VALUE=DATE:20280105\r\nEND:VEVENT\r\n';
  estate.write({ 'days.ics': `BEGIN:VCALENDAR\r\nVERSION:2.0\r\n${event}END:VCALENDAR\r\n` });
  const holidays = [{ name: 'Audit', date: '2027-01-06' }, { ics: 'days.ics' }];
  estate.declare(calendar('office', { holidays }), restriction('hours', { calendar: 'office' }));
  const stopping = new AbortController();
  const stop = stopping.signal;
  const [source, ledger] = [checkoutSource({ directory: estate.dir, stop }), await openLedger(estate.state)];
  let now = Date.parse(NOW);
  const settings = { targets: [], intervalMs: 50, observeOnly: false, log: openLog(() => {}), now: () => now };
  const { view, run } = await createDaemon({ ...settings, source, ledger, env: estate.environment(), stop });
  const running = run();
  onTestFinished(async () => {
    stopping.abort();
    await running;
    await Promise.all([source.close(), ledger.close()]);
  });
  // Apinizer has no years, so a date that was left behind would close the API a year later.
  const admitted = () =>
    ['2028-01-05', '2028-01-06'].map((day) =>
      estate.apinizer.admits({ proxy: 'Orders', environment: 'production', at: `${day}T09:00:00Z` }),
    );
  await eventually(() => view.ownStatuses()).toMatchObject([{ state: 'converged' }]);
  expect(admitted()).toEqual([true, false]);
  now = Date.parse('2027-06-01T00:00:00Z');
  await eventually(admitted).toEqual([false, true]);
  await eventually(() => view.ownStatuses()[0].counts.applied).toBe(0);
  expect(view.ownStatuses()[0].lastDrift).toBeUndefined();
});

test('the guard holds deletes while the rest is applied, and a trailer lets them through once', async () => {
  const estate = await goldEstate(['tyk'], ...['a', 'b', 'c', 'd'].map((name) => token(name)));
  const daemon = await runDaemon(estate);
  await daemon.converges('tyk');
  estate.declare(gold(2), token('c'), token('d'));
  estate.commit('Drop two\n\nGatehouse-Allow-Deletes: 1');
  await daemon.reaches('tyk', { state: 'held', reason: expect.stringContaining('2 deletes are held') });
  expect([rateAt(estate.tyk), ownNames(estate).length]).toEqual([2, 5]);

  await daemon.converges('tyk', estate.commit('Allow it\n\nGatehouse-Allow-Deletes: 2'));
  expect(ownNames(estate).sort()).toEqual(['c', 'd', 'gold']);
  estate.declare(gold(2));
  const commit = estate.commit();
  await daemon.reaches('tyk', { state: 'held', revision: { commit } });
  expect(ownNames(estate)).toHaveLength(3);
});

test('a commit that names an API which is not there leaves the target healing to its own revision', async () => {
  const estate = await goldEstate();
  await estate.converge();
  estate.declare(gold(2, { access: [{ api: 'Nowhere' }] }));
  estate.commit();
  driftRate(estate.tyk);
  expect([(await estate.run('run', '--once')).code, rateAt(estate.tyk)]).toEqual([1, 1]);
});

test('SIGTERM lets a write in flight finish, starts no other, and raises no alarm', async () => {
  const estate = await goldEstate({ tyk: { concurrency: 1 } }, token('silver'));
  const slack = await openListener();
  estate.env.GATEHOUSE_NOTIFY_URL = slack.url;
  const write = stall(estate.tyk);
  const daemon = await runDaemon(estate);
  await write.reached();
  const stopped = daemon.stop();
  await eventually(() => daemon.logged('Stopping')).toHaveLength(1);
  write.release();
  expect([(await stopped).code, ownNames(estate)]).toEqual([0, ['gold']]);
  const { entries } = (await estate.run('history', '--format', 'json')).json;
  expect(entries).toMatchObject([{ name: 'gold', result: 'done' }]);
  expect(slack.texts()).toEqual([expect.stringContaining('Gatehouse applied')]);
});

test('SIGTERM gives up on a write that is never answered, and the next run makes no duplicate', async () => {
  const estate = await goldEstate({ tyk: { timeout: '1h' } });
  const write = stall(estate.tyk, 'after');
  const daemon = await runDaemon(estate);
  await write.reached();
  expect((await daemon.stop()).code).toBe(0);
  write.release();
  await estate.converge();
  expect([ownNames(estate), estate.writes().length]).toEqual([['gold'], 1]);
});

test('a manual apply beside the daemon is refused while it writes, and works otherwise', async () => {
  const estate = await goldEstate(['tyk'], token('a'), token('b'));
  const write = stall(estate.tyk);
  const daemon = await runDaemon(estate, '--interval', '300ms');
  await write.reached();
  expect(await estate.apply()).toMatchObject({ code: 1, stdout: expect.stringContaining('holds the lock') });
  write.release();
  await daemon.converges('tyk');
  estate.declare(gold(1));
  const commit = estate.commit();
  await daemon.reaches('tyk', { state: 'held' });
  await eventually(async () => (await estate.apply('--allow-deletes', '2')).code).toBe(0);
  await daemon.converges('tyk', commit);
  expect([ownNames(estate), estate.writes().length]).toEqual([['gold'], 5]);
});
