import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, gold } from '../support/daemon.ts';
import { EXAMPLES, openEstate } from '../support/estate.ts';

test('the demo converges, says what to try, and takes a calendar edit to the doors and the gateway', async () => {
  const estate = await openEstate();
  estate.write(EXAMPLES);
  const { child, printed, done } = estate.start('demo', '--listen', '127.0.0.1:0', '--interval', '1h');
  await eventually(() => printed.stdout).toContain('Ctrl-C stops everything');
  expect(printed.stdout).toContain('gateway is converged, tyk is converged, hq is converged.');
  const [, url] = /Open the dashboard: (\S+)/.exec(printed.stdout) ?? [];
  const [, envFile] = /In another shell: \. (\S+)/.exec(printed.stdout) ?? [];
  expect((await fetch(url)).status).toBe(200);

  const calendar = EXAMPLES['calendar.yaml'].replace('weekly:\n', 'weekly:\n    sat: 08:00-12:00\n');
  estate.write({ 'calendar.yaml': calendar });
  const updates = async () => {
    const { entries } = await (await fetch(`${url}v1/history`)).json();
    return entries.filter(({ action }) => action === 'update').map(({ kind, result }) => `${kind} ${result}`);
  };
  await eventually(updates).toEqual(expect.arrayContaining(['DoorSchedule done', 'TimeRestriction done']));

  estate.write({ 'calendar.yaml': calendar.replace('sat:', 'sot:') });
  await eventually(() => printed.stderr).toMatch(/calendar\.yaml:\d+:\d+/);
  child.kill('SIGINT');
  expect((await done).code).toBe(0);
  expect([existsSync(envFile), existsSync(estate.state), estate.writes()]).toEqual([false, false, []]);
});

test('with --once the demo converges and exits 0', async () => {
  const estate = await openEstate();
  estate.write(EXAMPLES);
  const { code, stdout } = await estate.start('demo', '--once').done;
  expect([code, stdout]).toEqual([0, expect.stringContaining('hq is converged')]);
});

test('the demo refuses a directory that has been pointed at another address', async () => {
  const estate = await openEstate();
  estate.configure({ tyk: { url: estate.tyk.url } });
  estate.declare(gold(1));
  const { code, stderr } = await estate.run('demo', '--once');
  expect([code, estate.tyk.requests]).toEqual([1, []]);
  expect(stderr).toMatch(/gatehouse\.yaml:\d+:\d+.*only to its own simulators/s);
});
