import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, gold } from '../support/daemon.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

test('the demo converges, says what to try, and takes a calendar edit to the doors and the gateway', async () => {
  const testbed = await openTestbed();
  testbed.write(EXAMPLES);
  const { child, printed, done } = testbed.start('demo', '--listen', '127.0.0.1:0', '--interval', '1h');
  await eventually(() => printed.stdout).toContain('Ctrl-C stops everything');
  expect(printed.stdout).toContain('gateway is converged, tyk is converged, hq is converged.');
  const [, url] = /Open the dashboard: (\S+)/.exec(printed.stdout) ?? [];
  const [, envFile] = /In another shell: \. (\S+)/.exec(printed.stdout) ?? [];
  expect((await fetch(url)).status).toBe(200);

  const calendar = EXAMPLES['calendar.yaml'].replace('weekly:\n', 'weekly:\n    sat: 08:00-12:00\n');
  testbed.write({ 'calendar.yaml': calendar });
  const updates = async () => {
    const { entries } = await (await fetch(`${url}v1/history`)).json();
    return entries.filter(({ action }) => action === 'update').map(({ kind, result }) => `${kind} ${result}`);
  };
  await eventually(updates).toEqual(expect.arrayContaining(['DoorSchedule done', 'TimeRestriction done']));

  testbed.write({ 'calendar.yaml': calendar.replace('sat:', 'sot:') });
  await eventually(() => printed.stderr).toMatch(/calendar\.yaml:\d+:\d+/);
  child.kill('SIGINT');
  expect((await done).code).toBe(0);
  expect([existsSync(envFile), existsSync(testbed.state), testbed.writes()]).toEqual([false, false, []]);
});

test('with --once the demo converges and exits 0', async () => {
  const testbed = await openTestbed();
  testbed.write(EXAMPLES);
  const { code, stdout } = await testbed.start('demo', '--once').done;
  expect([code, stdout]).toEqual([0, expect.stringContaining('hq is converged')]);
});

test('the demo refuses a directory that has been pointed at another address', async () => {
  const testbed = await openTestbed();
  testbed.configure({ tyk: { url: testbed.tyk.url } });
  testbed.declare(gold(1));
  const { code, stderr } = await testbed.run('demo', '--once');
  expect([code, testbed.tyk.requests]).toEqual([1, []]);
  expect(stderr).toMatch(/gatehouse\.yaml:\d+:\d+.*only to its own simulators/s);
});
