import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { remoteSource } from '../../src/daemon/sources/remote.ts';
import { eventually, gold, openListener, rateAt, runDaemon } from '../support/daemon.ts';
import { openTestbed } from '../support/testbed.ts';

const COMMIT = '0123456789abcdef0123456789abcdef01234567';
const BY_LEDGER = { state: 'failed', blockers: [{ cause: 'ledger' }] };

/** With no `--state`. `link` leads to a copy of the policies in `tree`. */
async function linkedTestbed(tree) {
  const testbed = await openTestbed({ targets: ['tyk'] });
  const link = join(testbed.root, 'current');
  const publish = (folder) => {
    cpSync(testbed.dir, join(testbed.root, folder, 'policies'), { recursive: true });
    symlinkSync(folder, `${link}.new`);
    renameSync(`${link}.new`, link);
  };
  testbed.declare(gold(1));
  publish(tree);
  Object.assign(testbed.env, { GATEHOUSE_STATE: '', GATEHOUSE_DIR: join(link, 'policies') });
  return { testbed, publish };
}

test.for([`.worktrees/${COMMIT}`, COMMIT])("a ledger in git-sync's %s is an error from the start", async (tree) => {
  const [{ testbed }, slack] = [await linkedTestbed(tree), await openListener()];
  testbed.env.GATEHOUSE_NOTIFY_URL = slack.url;
  expect([(await testbed.run('run', '--once')).code, rateAt(testbed.tyk)]).toEqual([1, 1]);
  expect(slack.texts().at(-1)).toMatch(/the ledger blocks every target.*each sync discards.*--state/s);
  expect((await testbed.run('run', '--once', '--state', testbed.state)).code).toBe(0);

  const daemon = await runDaemon(testbed);
  await daemon.reaches('tyk', BY_LEDGER);
  expect(await (await fetch(`${daemon.url}/metrics`)).text()).toContain('gatehouse_ledger_unusable 1');
});

test('a ledger behind any other link is in order, until a swap takes it away', async () => {
  const { testbed, publish } = await linkedTestbed('release-1');
  const daemon = await runDaemon(testbed);
  await daemon.converges('tyk');
  // A write that the swap overtook would fail in its own words.
  await eventually(() => existsSync(join(testbed.env.GATEHOUSE_DIR, '.gatehouse/statuses/tyk.json'))).toBe(true);
  publish('release-2');
  await daemon.reaches('tyk', { ...BY_LEDGER, reason: expect.stringContaining('was discarded') });
});

test('a ledger folder that takes no status fails the target, until it does again', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  const statuses = join(testbed.state, 'statuses');
  testbed.declare(gold(1));
  mkdirSync(testbed.state);
  writeFileSync(statuses, '');
  const daemon = await runDaemon(testbed, '--interval', '100ms');
  await daemon.reaches('tyk', { ...BY_LEDGER, reason: expect.stringContaining('Cannot write to the ledger') });
  rmSync(statuses);
  await daemon.converges('tyk');
});

test('a fetch that hangs is reported before it is given up', async () => {
  const server = createServer((socket) => onTestFinished(() => void socket.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `git://127.0.0.1:${(server.address() as AddressInfo).port}/policies.git`;
  const stopping = new AbortController();
  const source = await remoteSource({ url, pollMs: 10_000, clock: systemClock, stop: stopping.signal });
  onTestFinished(async () => {
    vi.useRealTimers();
    stopping.abort();
    server.close();
    await source.close();
  });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const onChange = vi.fn();
  void source.watch(onChange);
  await once(server, 'connection');
  expect(source.notice()).toBeUndefined();
  vi.advanceTimersByTime(30_000);
  expect([source.notice(), onChange.mock.calls.length]).toEqual([expect.stringContaining('not been fetched'), 1]);
});
