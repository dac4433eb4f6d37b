import { expect } from 'vitest';
import { openEstate, summary } from '../support/estate.ts';
import { token } from '../support/manifests.ts';

export const SERVERS = ['Dashboard', 'Gateway'];

/** An estate with one Tyk target. `settings` are laid over the target's, and the other options are the sandbox's. */
export async function openTyk(which = 'Dashboard', { switches = {}, settings = {}, ...options } = {}) {
  const [target, simulator] = which === 'Dashboard' ? ['tyk', 'tyk'] : ['edge', 'tykGateway'];
  const estate = await openEstate({
    targets: { [target]: settings },
    config: { safety: { maxDeletePercent: 100 } },
    switches: { [simulator]: switches },
    ...options,
  });
  const server = estate[simulator];
  const policy = (name, spec = {}, metadata = {}) => token(name, { target, ...spec }, metadata);
  return {
    estate,
    server,
    target,
    policy,
    /** Declares these manifests and converges. The log then holds this run alone. */
    async put(...manifests) {
      estate.declare(...manifests);
      estate.clearLogs();
      return summary(await estate.converge()).sort();
    },
    /** Declares these manifests, checks that `apply` fails without a write, and returns what it printed. */
    async refusal(...manifests) {
      estate.declare(...manifests);
      estate.clearLogs();
      const { code, output } = await estate.run('apply', '--yes');
      expect([code, estate.writes()], output).toEqual([1, []]);
      return output;
    },
    /** `access_rights` for one API. */
    rights: (api = 'Orders', entry = {}) => ({ [server.api(api).id]: { versions: ['Default'], ...entry } }),
    entry: (name, api = 'Orders') => server.policy(name).access_rights[server.api(api).id],
    admits: (name, path = '/', method = 'GET', api = 'Orders') => server.admits(name, { api, method, path }),
    writes: () => server.writes().map(({ method, path, query }) => `${method} ${path}${query && `?${query}`}`),
    runImport: (...flags) => estate.run('import', '--target', target, '--format', 'json', ...flags),
  };
}
