import { expect, test } from 'vitest';
import { driftRate, eventually, openListener, rateAt } from '../support/daemon.ts';
import { serveTestbed } from '../support/served.ts';
import { summary } from '../support/testbed.ts';
import { git } from './files.mjs';
import { openVendors } from './fixtures.ts';

/** The stored times that something counts from. */
const TIMERS = /(?<="(?:verifiedAt|deployedAt|at)":")[^"]+/g;

/**
 * Goes on from the ledger that a release left in the middle of its second commit:
 * - gateway has spent the commit's trailer, and owes production a deploy once staging has soaked for 1 h;
 * - tyk has converged and soaks for 3 h, and edge waits for it;
 * - hq refused a write, and was reverted.
 */
export function testRollout(release, kind, restoreLedger) {
  const { at, head } = release.json(`${kind}/capture.json`);

  async function resume(minutesLater = 1) {
    const testbed = await openVendors(release.lines(`${kind}/vendors.jsonl`));
    testbed.git('init');
    git(testbed.repo, ['fast-import', '--quiet'], undefined, release.text('rollout.fast-export'));
    testbed.git('reset', '--hard', head);
    // A fake Date would not do: the ledger compares it with the times of its files.
    const shift = Date.now() - minutesLater * 60_000 - Date.parse(at);
    await restoreLedger(testbed, (text) =>
      testbed.readdress(text).replace(TIMERS, (time) => new Date(Date.parse(time) + shift).toISOString()),
    );
    return Object.assign(testbed, {
      reconcile: (...flags) => testbed.run('run', '--once', ...flags),
      takeWrites: () => testbed.front.takeWrites().map(({ request }) => request),
    });
  }

  test('history gives the same entries, and during the soaks nothing is written', async () => {
    const testbed = await resume();
    const history = await testbed.run('history', '--format', 'json', '--limit', '1000');
    expect(history.json.entries).toMatchObject(release.lines(`${kind}/history.jsonl`));

    const { code, json } = await testbed.apply();
    expect([code, json.errors, testbed.takeWrites()]).toEqual([3, [], []]);
    expect(json.changes.map(({ target, result, message }) => [target, result, message]).sort()).toEqual([
      ['edge', 'held', expect.stringContaining('soak')],
      ['gateway', 'held', expect.stringContaining('soak')],
      ['hq', 'held', expect.stringContaining('reverted')],
      ['hq', 'held', expect.stringContaining('reverted')],
    ]);
  });

  test('it takes a pause, which needs the next format, and loses nothing by that', async () => {
    const testbed = await resume();
    const status = async () => (await testbed.run('status', '--format', 'json')).json.targets;
    const before = await status();
    const all = before.flatMap(({ name }) => ['--target', name]);
    expect(before.flatMap(({ pendingDeploys }) => pendingDeploys)).toEqual([
      { draft: 'Orders', environment: 'production' },
    ]);

    expect((await testbed.run('pause', ...all, '--for', '1h', '--reason', 'Upgrade')).code).toBe(0);
    expect((await status()).map(({ state }) => state)).toEqual(before.map(() => 'held'));
    await testbed.run('resume', ...all);

    expect(await status()).toEqual(before);
  });

  test('after the soaks, the owed deploy and the waiting change are made, and nothing else', async () => {
    const [testbed, listener] = await Promise.all([resume(181), openListener()]);
    testbed.env.GATEHOUSE_NOTIFY_URL = listener.url;
    const { output } = await testbed.reconcile();
    expect(testbed.takeWrites(), output).toEqual([
      expect.stringMatching(/^GET \/tyk-gateway\/tyk\/reload/),
      expect.stringMatching(/^POST .*\/Orders\/environments\/production\//),
      'PUT /tyk-gateway/tyk/policies/gold',
    ]);
    const evening = { proxy: 'Orders', environment: 'production', at: '2027-01-04T19:00+03:00' };
    expect([testbed.apinizer.admits(evening), rateAt(testbed.tykGateway)]).toEqual([true, 200]);
    // Only the stored status tells that the revert at hq has been announced already.
    expect(
      listener
        .texts()
        .map((text) => /edge|gateway|hq/.exec(text)[0])
        .sort(),
    ).toEqual(['edge', 'gateway']);
  });

  test('the spent trailer lets no further deletes through', async () => {
    const testbed = await resume();
    testbed.write({ 'blocked-second.yaml': null });
    testbed.commit();
    const { code, json } = await testbed.apply('--target', 'gateway');
    expect([code, testbed.takeWrites()]).toEqual([3, []]);
    expect(summary(json.changes.filter(({ action }) => action === 'delete'))).toEqual([
      'delete ProxyPolicy/second-a: held',
      'delete ProxyPolicy/second-b: held',
    ]);
  });

  test('when manifests go, the owned object is deleted and the kept one released', async () => {
    const testbed = await resume();
    testbed.write({ 'kept.yaml': null, 'trial.yaml': null });
    testbed.commit();
    const { code, json } = await testbed.apply('--target', 'tyk');
    expect([code, summary(json.changes)]).toEqual([0, ['delete TokenPolicy/trial']]);
    expect([rateAt(testbed.tyk, 'kept'), rateAt(testbed.tyk, 'trial')]).toEqual([5, undefined]);
  });

  test('a waiting and a reverted target heal to their stored revision', async () => {
    const testbed = await resume();
    const { unifi, tykGateway } = testbed;
    const schedule = unifi.schedule('office');
    // Under another name, only the recorded id leads to it.
    unifi.state.schedules.edit(schedule.id, { name: 'Edited in the console' });
    driftRate(tykGateway);
    await testbed.reconcile('--target', 'edge,hq');
    expect([rateAt(tykGateway), unifi.schedule('office')]).toEqual([100, schedule]);
  });

  test('a daemon that starts on a broken commit shows its old status, and enforces the last good revision', async () => {
    const testbed = await resume();
    testbed.write({ 'gold.yaml': 'kind: Broken' });
    testbed.commit();
    const daemon = await serveTestbed(testbed, '--target', 'tyk', '--interval', '300ms');
    const lastDrift = { count: 1, changes: [{ name: 'trial', fields: [{ before: 9999, after: 1 }] }] };
    await eventually(() => daemon.json('/v1/status')).toMatchObject({
      source: { rejection: { errors: expect.any(Array) } },
      revision: { commit: head },
      targets: [{ name: 'tyk', state: 'converged', lastDrift }],
    });
    driftRate(testbed.tyk);
    await eventually(() => rateAt(testbed.tyk)).toBe(200);
  });
}
