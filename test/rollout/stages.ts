import { onTestFinished } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { gold, openListener, rateAt } from '../support/daemon.ts';
import { openEstate, TARGETS } from '../support/estate.ts';

export const BOTH = { target: ['staging', 'production'] };

/** Two Tyk Dashboards, the second after the first, and a probe for the first. */
export async function openStages(stagingSettings = {}, productionSettings = {}) {
  const [estate, production, probe] = await Promise.all([openEstate(), startTykDashboard(), openListener()]);
  onTestFinished(production.close);
  const configure = (first = {}, second = {}) =>
    estate.configure({
      staging: { ...TARGETS.tyk, verify: { url: `${probe.url}/health` }, ...first },
      production: { ...TARGETS.tyk, url: production.url, after: 'staging', ...second },
    });
  configure(stagingSettings, productionSettings);
  const release = (rate, ...others) => estate.declare(gold(rate, BOTH), ...others);
  release(1);
  const rates = () => [rateAt(estate.tyk), rateAt(production)];
  return { estate, staging: estate.tyk, production, probe, configure, release, rates };
}

export async function audited(estate, action) {
  const { entries } = (await estate.run('history', '--format', 'json', '--limit', '500')).json;
  return entries.filter((entry) => entry.action === action);
}
