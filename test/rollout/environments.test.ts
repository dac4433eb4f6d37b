import { expect, test } from 'vitest';
import { eventually, openListener, runDaemon, stall } from '../support/daemon.ts';
import { restriction } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';
import { audited } from './stages.ts';

async function openEnvironments(staging = {}, settings = {}) {
  const [testbed, probe] = await Promise.all([openTestbed(), openListener()]);
  const configure = (gates) =>
    testbed.configure({
      gateway: { ...settings, environments: [{ name: 'staging', verify: { url: probe.url }, ...gates }, 'production'] },
    });
  const release = (hour) => testbed.declare(restriction('hours', { weekly: { daily: `09:00-${hour}:00` } }));
  const closingHour = (environment) =>
    [12, 13, 14, 15].find(
      (hour) => !testbed.apinizer.admits({ proxy: 'Orders', environment, at: `2027-01-04T${hour}:30Z` }),
    );
  const live = () => ['staging', 'production'].map(closingHour);
  const roll = async (...flags) => [(await testbed.apply(...flags)).code, ...live()];
  configure(staging);
  release(12);
  return { testbed, probe, configure, release, live, roll };
}

const productionDeploys = ({ apinizer }) => apinizer.writes().filter(({ path }) => path.includes('/production/'));

test('an environment is probed before the next one is deployed, and a failure halts there', async () => {
  const { probe, live, roll } = await openEnvironments();
  probe.answer = () => 503;
  expect(await roll()).toEqual([1, 12, undefined]);
  const atProbe = [];
  probe.answer = () => atProbe.push(live()) && 200;
  expect([await roll(), atProbe]).toEqual([[0, 12, 12], [[12, undefined]]]);
});

test('a failed probe reverts staging and leaves production untouched, and the next revision meets no hold', async () => {
  const { testbed, probe, release, roll } = await openEnvironments({}, { onFailure: 'revert' });
  await roll();
  expect(productionDeploys(testbed)).toHaveLength(1);
  release(13);
  probe.answer = () => 503;
  expect(await roll()).toEqual([1, 12, 12]);
  probe.answer = () => 200;
  expect([await roll(), productionDeploys(testbed).length]).toEqual([[3, 12, 12], 1]);
  release(14);
  expect(await roll()).toEqual([0, 14, 14]);
  expect((await testbed.plan()).json.changes).toEqual([]);
});

test('going back in Git after a revert is a clean apply', async () => {
  const { probe, release, roll } = await openEnvironments({}, { onFailure: 'revert' });
  await roll();
  release(13);
  probe.answer = () => 503;
  await roll();
  release(12);
  expect(await roll()).toEqual([0, 12, 12]);
});

test('a revert that kill -9 cut short is finished by the next reconcile', async () => {
  const { testbed, probe, release, live, roll } = await openEnvironments({}, { onFailure: 'revert' });
  await roll();
  release(13);
  probe.requests.length = 0;
  probe.answer = () => 503;
  const write = stall(testbed.apinizer, 'after', ({ isWrite }) => isWrite && probe.requests.length > 0);
  const { child, done } = testbed.start('apply', '--yes');
  await write.reached();
  child.kill('SIGKILL');
  await done;
  write.release();
  expect([live(), await roll(), productionDeploys(testbed).length]).toEqual([[13, 12], [3, 12, 12], 1]);
});

test('a soak exits 3, a newer revision supersedes the waiting one, and --skip-gates is audited', async () => {
  const { testbed, release, roll } = await openEnvironments({ soak: '1h' });
  const { code, json } = await testbed.apply();
  expect([code, ...summary(json.changes).slice(1)]).toEqual([
    3,
    'deploy Orders staging',
    'deploy Orders production: held',
  ]);
  expect(await roll()).toEqual([3, 12, undefined]);
  release(13);
  expect(await roll()).toEqual([3, 13, undefined]);
  expect(await roll('--skip-gates')).toEqual([0, 13, 13]);
  expect([productionDeploys(testbed).length, (await audited(testbed, 'skip-gates')).length]).toEqual([1, 1]);
});

test('drift is healed in production without a soak', async () => {
  const { testbed, live, roll } = await openEnvironments({ soak: '1h' });
  await roll('--skip-gates');
  testbed.apinizer.removePolicy('Orders', 'hours');
  expect([live(), await roll()]).toEqual([
    [undefined, undefined],
    [0, 12, 12],
  ]);
});

test('the daemon goes on by itself when a soak ends', async () => {
  const { testbed, live } = await openEnvironments({ soak: '1s' });
  await runDaemon(testbed);
  await eventually(live).toEqual([12, 12]);
});
