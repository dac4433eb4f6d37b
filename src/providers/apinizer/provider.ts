import type { Placed } from '../../manifest/catalog.ts';
import type { Provider } from '../contract.ts';
import { explainPolicy } from './access/explain.ts';
import { isCounter } from './api/policy-types.ts';
import { secretNamesIn } from './api/secrets.ts';
import { compilePolicies } from './manifest/compile.ts';
import type { ApinizerSettings, PlacementSpec } from './manifest/schema.ts';
import { validatePolicies } from './manifest/validate.ts';
import { type Body, type Entry, foldName } from './model.ts';

export const apinizer: Provider<Body, Entry[]> = {
  type: 'apinizer',
  kinds: ['TimeRestriction', 'ProxyPolicy'],
  concurrency: 16,
  draftKind: 'Proxy',
  tenant: ({ settings }) => (settings as ApinizerSettings).project,
  foldName,
  hasUniqueNames: () => true,
  compile: (placed, context) => compilePolicies(placed as Placed<PlacementSpec>, context),
  review: validatePolicies,
  secretsOf: ({ body }) => secretNamesIn(body.policy),
  explain: (placed, question, catalog) => explainPolicy(placed as Placed<PlacementSpec>, question, catalog),
  connect: async (options) => (await import('./connection.ts')).connectApinizer(options),

  replacement({ vendorName, body }, remote) {
    const type = (remote.raw.find(({ mark }) => mark) ?? remote.raw[0])?.policy.type;
    const changes = type !== body.policy.type ? 'type' : foldName(vendorName) !== remote.id ? 'name' : undefined;
    const cost = isCounter(type) ? 'Its counters probably start again.' : 'Callers see only the deploy.';
    const place = changes === 'type' && body.order === undefined ? ' With no "order", it goes last.' : '';
    return (
      changes &&
      `Apinizer cannot change a policy's ${changes}, so it is deleted and added in the draft. ${cost}${place}`
    );
  },
};
