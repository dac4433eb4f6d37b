import { expect, test } from 'vitest';
import { driftRate, eventually, openRemote, runDaemon, spawnDaemon } from '../support/daemon.ts';
import { openStages } from './stages.ts';

test('a push reaches staging, then the probe, then production; a failing probe reverts staging alone', async () => {
  const { testbed, production, probe, release, rates } = await openStages({ onFailure: 'revert' });
  const remote = openRemote(testbed);
  const atProbe = [];
  probe.answer = () => atProbe.push(rates()) && (rates()[0] === 3 ? 503 : 200);
  const first = remote.push();
  const daemon = await runDaemon(testbed, '--repo', remote.path, '--poll', '100ms');
  await daemon.converges('production', first);
  release(2);
  const second = remote.push();
  await daemon.converges('production', second);
  expect([...atProbe, rates()]).toEqual([
    [1, undefined],
    [2, 1],
    [2, 2],
  ]);

  production.clearLog();
  release(3);
  remote.push();
  const reason = expect.stringContaining('answered 503, not 200');
  await daemon.reaches('staging', { state: 'reverted', reason, revision: { commit: second } });
  await daemon.reaches('production', { state: 'waiting' });
  expect([atProbe.at(-1), rates(), production.writes()]).toEqual([[3, 2], [2, 2], []]);

  release(4);
  await daemon.converges('production', remote.push());
  expect(rates()).toEqual([4, 4]);
});

test('a soak holds across a restart on a bad commit, while the waiting target heals to its own revision', async () => {
  const { testbed, production, configure, release, rates } = await openStages();
  testbed.commit();
  await testbed.converge();
  configure({ soak: '1h' });
  release(2);
  testbed.commit();
  let daemon = await spawnDaemon(testbed);
  await daemon.reaches('production', { state: 'waiting', reason: expect.stringContaining('soak') });
  const { waitsUntil } = await daemon.target('production');
  await daemon.stop('SIGKILL');

  testbed.write({ 'bad.yaml': 'kind: [' });
  testbed.commit();
  driftRate(production);
  daemon = await spawnDaemon(testbed);
  await daemon.reaches('production', { state: 'waiting', waitsUntil, lastDrift: { count: 1 } });
  expect(rates()).toEqual([2, 1]);

  testbed.write({ 'bad.yaml': null });
  configure({ soak: '500ms' });
  release(3);
  testbed.commit();
  await eventually(rates).toEqual([3, 3]);
});
