import type { Provider } from '../contract.ts';
import { compileDoors } from './compile.ts';
import { explainDoors } from './explain.ts';
import { type Body, KIND_OF } from './model.ts';
import type { Entry } from './site.ts';
import { reviewZones } from './zone.ts';

export const unifiAccess: Provider<Body, Entry> = {
  type: 'unifi-access',
  kinds: Object.values(KIND_OF),
  concurrency: 4,
  hasUniqueNames: (type) => type !== 'policy',
  compile: compileDoors,
  review: reviewZones,
  explain: explainDoors,
  connect: async (options) => (await import('./connection.ts')).connectUnifi(options),
};
