import { expect, onTestFinished, test, vi } from 'vitest';
import { driftRate, eventually, openListener, rateAt } from '../support/daemon.ts';
import { serveTestbed } from '../support/served.ts';
import { summary } from '../support/testbed.ts';
import { git } from './files.mjs';
import { openVendors } from './fixtures.ts';

/**
 * Goes on from the ledger that a release left in the middle of its second commit:
 * - gateway has spent the commit's trailer, and owes production a deploy once staging has soaked for 1 h;
 * - tyk has converged and soaks for 3 h, and edge waits for it;
 * - hq refused a write, and was reverted.
 */
export function testRollout(release, kind, restoreLedger) {
  const { at, head } = release.json(`${kind}/capture.json`);
  const setClock = (minutes) => vi.setSystemTime(Date.parse(at) + minutes * 60_000);

  async function resume() {
    const testbed = await openVendors(release.lines(`${kind}/vendors.jsonl`));
    testbed.git('init');
    git(testbed.repo, ['fast-import', '--quiet'], undefined, release.text('rollout.fast-export'));
    testbed.git('reset', '--hard', head);
    await restoreLedger(testbed);
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    setClock(1);
    return Object.assign(testbed, {
      reconcile: (...flags) => testbed.run('run', '--once', ...flags),
      takeWrites: () => testbed.front.takeWrites().map(({ request }) => request),
    });
  }

  test('history gives the same entries', async () => {
    const testbed = await resume();
    const { json } = await testbed.run('history', '--format', 'json', '--limit', '1000');
    expect(json.entries).toMatchObject(release.lines(`${kind}/history.jsonl`));
  });

  test('nothing is written until a soak ends, and then only what was owed', async () => {
    const testbed = await resume();
    const { code, json } = await testbed.apply();
    expect([code, json.errors, testbed.takeWrites()]).toEqual([3, [], []]);
    expect(json.changes.map(({ target, result, message }) => [target, result, message]).sort()).toEqual([
      ['edge', 'held', expect.stringContaining('soak')],
      ['gateway', 'held', expect.stringContaining('soak')],
      ['hq', 'held', expect.stringContaining('reverted')],
      ['hq', 'held', expect.stringContaining('reverted')],
    ]);

    // Only the stored status tells that the revert has been announced already.
    const listener = await openListener();
    testbed.env.GATEHOUSE_NOTIFY_URL = listener.url;
    setClock(61);
    const deployed = await testbed.reconcile();
    expect(listener.texts()).toEqual([expect.stringContaining('gateway')]);
    expect(testbed.takeWrites(), deployed.output).toEqual([
      expect.stringMatching(/^POST .*\/Orders\/environments\/production\//),
    ]);
    const evening = { proxy: 'Orders', environment: 'production', at: '2027-01-04T19:00+03:00' };
    expect(testbed.apinizer.admits(evening)).toBe(true);

    setClock(181);
    const followed = await testbed.reconcile();
    expect(testbed.takeWrites(), followed.output).toEqual([
      expect.stringMatching(/^GET \/tyk-gateway\/tyk\/reload/),
      'PUT /tyk-gateway/tyk/policies/gold',
    ]);
    expect(rateAt(testbed.tykGateway)).toBe(200);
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
    // Its process has the real clock, so it gets the one target that waits for nothing.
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
