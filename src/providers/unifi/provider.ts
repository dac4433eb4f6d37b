import type { Provider } from '../contract.ts';
import { declaredDoors } from './access/declared.ts';
import type { Entry } from './diff/actual-state.ts';
import { compileDoors } from './manifest/compile.ts';
import { validateZones } from './manifest/validate.ts';
import { type Body, KIND_OF } from './model.ts';

export const unifiAccess: Provider<Body, Entry> = {
  type: 'unifi-access',
  kinds: Object.values(KIND_OF),
  resourceType: 'door',
  concurrency: 4,
  naming: { fold: (name) => name, isUnique: (type) => type !== 'policy', replacement: () => undefined },
  compile: compileDoors,
  validate: validateZones,
  related: (_, all) => all,
  declaredAccess: declaredDoors,
  connect: async (options) => (await import('./connection.ts')).connectUnifi(options),
};
