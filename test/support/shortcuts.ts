import { expect } from 'vitest';
import { stringify } from 'yaml';
import { SAMPLE_ORG_ID } from '../../src/sandbox/index.ts';

/** The calendar's time in every test, unless it passes `--now`. It is a Monday. */
export const NOW = '2026-12-21T09:00:00Z';

const reach = (prefix) => ({ url: { env: `${prefix}_URL` }, token: { env: `${prefix}_TOKEN` } });

export const TARGETS = {
  gateway: { type: 'apinizer', ...reach('APINIZER'), project: 'Shop', environments: ['staging', 'production'] },
  tyk: { type: 'tyk-dashboard', ...reach('TYK') },
  edge: { type: 'tyk-gateway', ...reach('TYK_GATEWAY'), orgId: SAMPLE_ORG_ID },
  hq: { type: 'unifi-access', ...reach('UNIFI'), timeZone: 'Europe/Istanbul' },
};

export const simulatorsOf = ({ apinizer, tyk, tykGateway, unifi }) => [apinizer, tyk, tykGateway, unifi];

/** What a testbed and a world in memory both offer, given their simulators, `write` and `run`. */
export function shortcutsOf(bed) {
  return {
    /** Makes these the content of `manifests.yaml`. */
    declare: (...manifests) => bed.write({ 'manifests.yaml': manifests.flat().join('') }),
    configure(chosen, others = {}) {
      const entries = Array.isArray(chosen) ? chosen.map((name) => [name, {}]) : Object.entries(chosen);
      const all = Object.fromEntries(entries.map(([name, settings]) => [name, { ...TARGETS[name], ...settings }]));
      bed.write({ 'gatehouse.yaml': stringify({ version: 1, targets: all, ...others }) });
    },
    plan: (...args) => bed.run('plan', '--format', 'json', ...args),
    apply: (...args) => bed.run('apply', '--yes', '--format', 'json', ...args),
    /** Applies, and checks that it succeeded and left nothing to do. Returns the changes. */
    async converge(...args) {
      const applied = await bed.apply(...args);
      expect(applied.code, applied.output).toBe(0);
      const after = await bed.plan();
      expect([after.json.changes, after.json.errors]).toEqual([[], []]);
      return applied.json.changes;
    },
    writes: () => simulatorsOf(bed).flatMap((simulator) => simulator.writes()),
    clearLogs() {
      for (const simulator of simulatorsOf(bed)) simulator.clearLog();
    },
  };
}
