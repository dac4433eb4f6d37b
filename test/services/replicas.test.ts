import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { startRelay } from '../ledger/relay.ts';
import { driftRate, eventually, gold, openRemote, rateAt, spawnDaemon, stall } from '../support/daemon.ts';
import { token } from '../support/manifests.ts';
import { startPostgres } from '../support/postgres.ts';
import { openTestbed, TARGETS } from '../support/testbed.ts';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

async function openSites(count, settingsOf = (_index) => ({})) {
  const testbed = await openTestbed();
  const sites = await Promise.all(Array.from({ length: count }, () => startTykDashboard()));
  onTestFinished(async () => void (await Promise.all(sites.map((site) => site.close()))));
  const names = sites.map((_, index) => `site-${index}`);
  const entries = names.map((name, index) => [name, { ...TARGETS.tyk, url: sites[index].url, ...settingsOf(index) }]);
  testbed.configure(Object.fromEntries(entries));
  const [remote, database] = [openRemote(testbed), await postgres.createDatabase()];
  testbed.env.GATEHOUSE_STATE = database;
  const release = (rate, ...others) => {
    testbed.declare(gold(rate, { target: names }), ...others.map((name) => token(name, { target: names })));
    return remote.push();
  };
  const replica = (...flags) => spawnDaemon(testbed, '--repo', remote.path, '--poll', '300ms', ...flags);
  return { testbed, remote, database, sites, release, replica };
}

/** How many targets each replica has brought to the commit, as `witness` sees it. */
async function sharesOf(witness, replicas, commit) {
  const { targets } = await witness.status();
  const done = targets.filter(({ state, revision }) => state === 'converged' && revision.commit === commit);
  return replicas.map(({ replica }) => done.filter((target) => target.replica === replica).length);
}

test('three replicas share 30 targets, survive a kill and a database restart, and make no write twice', async () => {
  const { sites, release, replica } = await openSites(30);
  const writes = () => new Set(sites.map(({ totals }) => totals.writes));
  const first = release(1);
  const replicas = await Promise.all([replica(), replica(), replica()]);
  for (const witness of replicas) await eventually(() => sharesOf(witness, replicas, first)).toEqual([10, 10, 10]);
  expect(writes()).toEqual(new Set([1]));

  const { replica: doomed } = await replicas[0].target('site-0');
  const survivors = replicas.filter(({ replica: name }) => name !== doomed);
  const write = stall(sites[0], 'after');
  const second = release(1, 'silver');
  await write.reached();
  await replicas.find(({ replica: name }) => name === doomed).stop('SIGKILL');
  write.release();
  await eventually(() => sharesOf(survivors[0], survivors, second)).toEqual([15, 15]);
  expect(writes()).toEqual(new Set([2]));

  // Pruning shows that what the dead replica made is still known to be ours.
  let third;
  await postgres.restart(async () => {
    third = release(1);
  });
  await eventually(() => sharesOf(survivors[1], survivors, third)).toEqual([15, 15]);
  expect([writes(), new Set(sites.map((site) => rateAt(site, 'silver')))]).toEqual([
    new Set([3]),
    new Set([undefined]),
  ]);
}, 300_000);

test('a replica that gave a target up serves it again at once when the other leaves', async () => {
  const { sites, release, replica } = await openSites(2);
  const commit = release(1);
  const staying = await replica();
  await eventually(() => sharesOf(staying, [staying], commit)).toEqual([2]);
  const leaving = await replica();
  await eventually(() => sharesOf(staying, [staying, leaving], commit)).toEqual([1, 1]);
  await eventually(() => staying.logged('Serving').at(-1).targets).toHaveLength(1);
  await leaving.stop('SIGKILL');
  await eventually(() => sharesOf(staying, [staying], commit)).toEqual([2]);
  expect(sites.map(({ totals }) => totals.writes)).toEqual([1, 1]);
});

test('a replica that loses its connection stops writing, and goes on when it is back', async () => {
  const { database, sites, release, replica } = await openSites(1, () => ({ concurrency: 1 }));
  const [relay, write] = [await startRelay(database), stall(sites[0])];
  const commit = release(1, 'silver', 'bronze');
  const daemon = await replica('--state', relay.url);
  await write.reached();
  relay.partition();
  await eventually(() => daemon.logged('Serving').at(-1).targets).toEqual([]);
  write.release();
  await eventually(() => daemon.logged('Target failed')).not.toEqual([]);
  expect(sites[0].writes()).toHaveLength(1);

  relay.heal();
  await daemon.converges('site-0', commit);
  expect(sites[0].writes()).toHaveLength(3);
});

test.each(['a remote', 'a checkout'])('a replica on %s with an older commit never undoes a newer one', async (kind) => {
  const { testbed, remote, sites, release, replica } = await openSites(1);
  const first = release(1);
  testbed.git('clone', '--quiet', remote.path, '../lagging');
  const lagging = await (kind === 'a remote'
    ? replica('--poll', '1h', '--interval', '200ms')
    : spawnDaemon(testbed, '--dir', `${testbed.root}/lagging/policies`, '--interval', '200ms'));
  await lagging.converges('site-0', first);
  const second = release(2);
  await eventually(async () => (await testbed.run('run', '--once', '--repo', remote.path)).code).toBe(0);

  const reason = expect.stringContaining('already has a newer revision');
  await lagging.reaches('site-0', { state: 'waiting', reason, revision: { commit: second } });
  driftRate(sites[0]);
  await eventually(() => rateAt(sites[0])).toBe(2);
  expect(sites[0].writes().map(({ body }) => (body as { rate: number }).rate)).toEqual([1, 2, 2]);
});

test('a rollout, and a forced rollback, cross from one replica to another', async () => {
  const { testbed, remote, sites, release, replica } = await openSites(2, (index) =>
    index ? { after: 'site-0' } : {},
  );
  const first = release(1);
  const replicas = await Promise.all([replica(), replica()]);
  await eventually(() => sharesOf(replicas[0], replicas, first)).toEqual([1, 1]);
  release(2);
  await eventually(() => sites.map((site) => rateAt(site))).toEqual([2, 2]);
  testbed.git('reset', '--hard', first);
  remote.publish();
  await eventually(() => sites.map((site) => rateAt(site))).toEqual([1, 1]);
});
