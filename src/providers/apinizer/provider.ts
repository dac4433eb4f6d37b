import type { Placed } from '../../manifest/catalog.ts';
import type { Actual, Desired, Provider } from '../contract.ts';
import { declaredAccess } from './access/declared.ts';
import { isCounter } from './api/policy-types.ts';
import { compilePolicies } from './manifest/compile.ts';
import type { PlacementSpec } from './manifest/schema.ts';
import { validatePolicies } from './manifest/validate.ts';
import { type Body, type Entry, foldName } from './model.ts';

function replacement({ vendorName, body }: Desired<Body>, actual: Actual<Entry[]>): string | undefined {
  const type = (actual.raw.find(({ mark }) => mark) ?? actual.raw[0])?.policy.type;
  const changes = type !== body.policy.type ? 'type' : foldName(vendorName) !== actual.id ? 'name' : undefined;
  const cost = isCounter(type) ? 'Its counters probably start again.' : 'Callers see only the deploy.';
  const place = changes === 'type' && body.order === undefined ? ' With no "order", it goes last.' : '';
  return (
    changes && `Apinizer cannot change a policy's ${changes}, so it is deleted and added in the draft. ${cost}${place}`
  );
}

export const apinizer: Provider<Body, Entry[]> = {
  type: 'apinizer',
  kinds: ['TimeRestriction', 'ProxyPolicy'],
  resourceType: 'proxy',
  concurrency: 16,
  tenantSetting: 'project',
  naming: { fold: foldName, isUnique: () => true, replacement },
  compile: (placed, context) => compilePolicies(placed as Placed<PlacementSpec>, context),
  validate: validatePolicies,
  related: (_, all) => all,
  declaredAccess: (manifests, _, context) => declaredAccess(manifests as Placed<PlacementSpec>[], context),
  connect: async (options) => (await import('./connection.ts')).connectApinizer(options),
};
