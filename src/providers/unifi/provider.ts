import type { Provider } from '../contract.ts';
import { explainDoors } from './access/explain.ts';
import type { Entry } from './diff/actual-state.ts';
import { compileDoors } from './manifest/compile.ts';
import { validateZones } from './manifest/validate.ts';
import { type Body, KIND_OF } from './model.ts';

export const unifiAccess: Provider<Body, Entry> = {
  type: 'unifi-access',
  kinds: Object.values(KIND_OF),
  concurrency: 4,
  naming: { fold: (name) => name, isUnique: (type) => type !== 'policy', replacement: () => undefined },
  compile: compileDoors,
  validate: validateZones,
  related: (_, all) => all,
  explain: explainDoors,
  connect: async (options) => (await import('./connection.ts')).connectUnifi(options),
};
