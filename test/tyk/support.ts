import { expect } from 'vitest';
import { token } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';

export const SERVERS = ['Dashboard', 'Gateway'];

/** A testbed with one Tyk target. `settings` are laid over the target's, and the other options are the sandbox's. */
export async function openTyk(which = 'Dashboard', { switches = {}, settings = {}, ...options } = {}) {
  const [target, simulator] = which === 'Dashboard' ? ['tyk', 'tyk'] : ['edge', 'tykGateway'];
  const testbed = await openTestbed({
    targets: { [target]: settings },
    config: { safety: { maxDeletePercent: 100 } },
    switches: { [simulator]: switches },
    ledger: 'memory',
    ...options,
  });
  const server = testbed[simulator];
  const policy = (name, spec = {}, metadata = {}) => token(name, { target, ...spec }, metadata);
  return {
    testbed,
    server,
    target,
    policy,
    /** Declares these manifests and converges. The log then holds this reconcile alone. */
    async put(...manifests) {
      testbed.declare(...manifests);
      testbed.clearLogs();
      return summary(await testbed.converge()).sort();
    },
    /** Declares these manifests, checks that `apply` fails without a write, and returns what it printed. */
    async refusal(...manifests) {
      testbed.declare(...manifests);
      testbed.clearLogs();
      const { code, output } = await testbed.run('apply', '--yes');
      expect([code, testbed.writes()], output).toEqual([1, []]);
      return output;
    },
    /** `access_rights` for one API. */
    rights: (api = 'Orders', entry = {}) => ({ [server.api(api).id]: { versions: ['Default'], ...entry } }),
    entry: (name, api = 'Orders') => server.policy(name).access_rights[server.api(api).id],
    admits: (name, path = '/', method = 'GET', api = 'Orders') => server.admits(name, { api, method, path }),
    writes: () => server.writes().map(({ method, path, query }) => `${method} ${path}${query && `?${query}`}`),
    runImport: (...flags) => testbed.run('import', '--target', target, '--format', 'json', ...flags),
  };
}
