import { cpSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { driftRate } from '../support/daemon.ts';
import { summary } from '../support/testbed.ts';
import { openVendors, RELEASES, unpackLedger } from './fixtures.ts';
import { FIXED } from './front.mjs';
import { testRollout } from './rollout.ts';

describe.each(RELEASES)('what $version stored', (release) => {
  describe('a ledger folder', () => {
    testRollout(release, 'folder', (testbed, adapt) => unpackLedger(testbed, release.path('folder/ledger'), adapt));
  });

  describe('a saved plan', () => {
    async function openPlan() {
      const testbed = await openVendors(release.lines('saved-plan/vendors.jsonl'), { address: FIXED });
      cpSync(release.path('saved-plan/policies'), testbed.dir, { recursive: true });
      unpackLedger(testbed, release.path('saved-plan/ledger'));
      return { testbed, apply: () => testbed.run('apply', release.path('saved-plan/plan.json'), '--format', 'json') };
    }

    test('is applied with the writes that the release made', async () => {
      const { testbed, apply } = await openPlan();
      const { code, output } = await apply();
      expect(code, output).toBe(0);
      expect(testbed.front.takeWrites()).toMatchObject(release.lines('saved-plan/writes.jsonl'));
    });

    test('is stale for each target whose vendor has changed', async () => {
      const { testbed, apply } = await openPlan();
      const { apinizer, tyk, tykGateway, unifi } = testbed;
      apinizer.editPolicy('Orders', 'hours', { active: false });
      driftRate(tyk);
      driftRate(tykGateway);
      unifi.state.doorGroups.edit(unifi.doorGroup('entrances').id, { doorIds: [unifi.door('Lab').id] });
      const { code, json } = await apply();
      expect([code, testbed.front.takeWrites()]).toEqual([3, []]);
      expect(json.errors.map(({ message }) => /remote state of the target (\w+)/.exec(message)?.[1]).sort()).toEqual([
        'edge',
        'gateway',
        'hq',
        'tyk',
      ]);
    });
  });

  test.for([
    ['whole reads', {}],
    ['nameless reads and hidden lists', { namelessReads: true, hiddenLists: 'absent' }],
  ])('Apinizer marks are recognised with no ledger, on %s', async ([, apinizer]) => {
    const testbed = await openVendors(release.lines('marks/vendors.jsonl'), { switches: { apinizer } });
    cpSync(release.path('marks/policies'), testbed.dir, { recursive: true });
    testbed.env.BACKEND_SECRET = release.json('marks/capture.json').secret;
    // An adoption changes the ledger alone.
    const pending = async () => {
      const { code, output, json } = await testbed.plan();
      expect(code, output).toBe(0);
      return summary(json.changes.filter(({ action, hold }) => action !== 'adopt' || hold));
    };
    expect(await pending()).toEqual([]);

    testbed.env.BACKEND_SECRET = 'a-rotated-client-secret';
    expect(await pending()).toEqual(['update ProxyPolicy/login', 'deploy Orders staging', 'deploy Orders production']);
  });
});
