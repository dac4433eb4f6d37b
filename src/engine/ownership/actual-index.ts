import { groupBy } from '../../common/collections.ts';
import type { Actual, Naming } from '../../providers/contract.ts';

/** A class of objects within which ids and names are matched. */
export type Family = Pick<Actual, 'type' | 'scope'>;

export interface ActualIndex {
  naming: Naming;
  withId(family: Family, id: string): Actual | undefined;
  withIdStarting(family: Family, start: string): Actual[];
  withAlias(family: Family, alias: string): Actual[];
  withName(family: Family, name: string): Actual[];
}

export function indexActual(objects: Actual[], naming: Naming): ActualIndex {
  const slot = ({ type, scope = '' }: Family, value: string): string => `${type}\t${scope}\t${value}`;
  const byId = new Map(objects.map((actual) => [slot(actual, actual.id), actual]));
  // A converged target is matched by id alone, so the other indexes are built only when asked for.
  let byAlias: Map<string, Actual[]> | undefined;
  let byName: Map<string, Actual[]> | undefined;
  return {
    naming,
    withId: (family, id) => byId.get(slot(family, id)),
    withIdStarting(family, start) {
      const [prefix, exact] = [slot(family, start), byId.get(slot(family, start))];
      return exact ? [exact] : objects.filter((actual) => slot(actual, actual.id).startsWith(prefix));
    },
    withAlias(family, alias) {
      byAlias ??= groupBy(objects, (actual) => slot(actual, actual.alias ?? ''));
      return byAlias.get(slot(family, alias)) ?? [];
    },
    withName(family, name) {
      byName ??= groupBy(objects, (actual) => slot(actual, naming.fold(actual.vendorName)));
      return byName.get(slot(family, naming.fold(name))) ?? [];
    },
  };
}
