import { onTestFinished } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { gold, openListener, rateAt } from '../support/daemon.ts';
import { openTestbed, TARGETS } from '../support/testbed.ts';

export const BOTH = { target: ['staging', 'production'] };

/** Two Tyk Dashboards, the second after the first, and a probe for the first. */
export async function openStages(stagingSettings = {}, productionSettings = {}, options = {}) {
  const [testbed, production, probe] = await Promise.all([openTestbed(options), startTykDashboard(), openListener()]);
  onTestFinished(production.close);
  const configure = (first = {}, second = {}) =>
    testbed.configure({
      staging: { ...TARGETS.tyk, verify: { url: `${probe.url}/health` }, ...first },
      production: { ...TARGETS.tyk, url: production.url, after: 'staging', ...second },
    });
  configure(stagingSettings, productionSettings);
  const release = (rate, ...others) => testbed.declare(gold(rate, BOTH), ...others);
  release(1);
  const rates = () => [rateAt(testbed.tyk), rateAt(production)];
  return { testbed, staging: testbed.tyk, production, probe, configure, release, rates };
}

export async function audited(testbed, action) {
  const { entries } = (await testbed.run('history', '--format', 'json', '--limit', '500')).json;
  return entries.filter((entry) => entry.action === action);
}
