import { groupBy } from '../common/collections.ts';
import type { Provider, Remote } from '../providers/contract.ts';

/** A class of objects within which ids and names are matched. */
export interface Family {
  type: string;
  scope?: string;
}

export interface RemoteIndex {
  withId(family: Family, id: string): Remote | undefined;
  withIdStarting(family: Family, start: string): Remote[];
  withAlias(family: Family, alias: string): Remote[];
  withName(family: Family, name: string): Remote[];
}

export function indexRemotes(remotes: Remote[], { foldName = (name) => name }: Provider): RemoteIndex {
  const slot = ({ type, scope = '' }: Family, value: string | undefined): string => `${type}\t${scope}\t${value}`;
  const byId = new Map(remotes.map((remote) => [slot(remote, remote.id), remote]));
  // A settled estate is matched by id alone, so the other indexes are built only when asked for.
  let byAlias: Map<string, Remote[]> | undefined;
  let byName: Map<string, Remote[]> | undefined;
  return {
    withId: (family, id) => byId.get(slot(family, id)),
    withIdStarting(family, start) {
      const [prefix, exact] = [slot(family, start), byId.get(slot(family, start))];
      return exact ? [exact] : remotes.filter((remote) => slot(remote, remote.id).startsWith(prefix));
    },
    withAlias(family, alias) {
      byAlias ??= groupBy(remotes, (remote) => slot(remote, remote.alias ?? ''));
      return byAlias.get(slot(family, alias)) ?? [];
    },
    withName(family, name) {
      byName ??= groupBy(remotes, (remote) => slot(remote, foldName(remote.vendorName)));
      return byName.get(slot(family, foldName(name))) ?? [];
    },
  };
}
