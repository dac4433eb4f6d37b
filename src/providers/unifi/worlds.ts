import { remember, sortedSet } from '../../common/collections.ts';
import type { Problem } from '../../common/errors.ts';
import { quote } from '../../common/words.ts';
import type { Pair } from '../contract.ts';
import { type Body, type Item, type ItemType, type ManifestLink, NOUN_OF } from './model.ts';
import type { Entry, Site } from './site.ts';

export type DoorPair = Pair<Body, Entry>;

/** Every object by its id. One that is yet to be created goes by its key. */
export type World = Map<string, Item>;

/** The console as it is, and as it will be. */
export interface Worlds {
  site: Site;
  before: World;
  after: World;
  pairOf: Map<string, DoorPair>;
  /** A manifest's name where there is one, else the console's. No two objects of a type share a label. */
  label(id: string): string;
}

export function idOf({ remote, key }: DoorPair): string {
  return remote?.id ?? key;
}

export function managesHolders({ desired, owned }: DoorPair): boolean {
  return (desired ?? owned)?.memo?.userGroups === true;
}

function labeller(site: Site, pairOf: Map<string, DoorPair>): (id: string) => string {
  const labels = new Map<string, string>();
  const taken = new Set<string>();
  const assign = (id: string, type: string, name: string): string =>
    remember(labels, id, () => {
      const label = taken.has(`${type} ${name}`) ? `${name} (${id})` : name;
      taken.add(`${type} ${label}`);
      return label;
    });
  for (const [id, { desired }] of pairOf)
    if (desired) assign(id, desired.type, desired.part ? desired.vendorName : desired.name);
  return (id) => {
    const [entry, owned] = [site.entries.get(id), pairOf.get(id)?.owned];
    if (!entry) return labels.get(id) ?? id;
    return assign(id, entry.type, owned && !owned.part ? owned.name : site.directories[entry.type].label(id));
  };
}

export function worldsOf(site: Site, pairs: DoorPair[], problems: Problem[]): Worlds {
  const pairOf = new Map(pairs.map((pair) => [idOf(pair), pair]));
  const byKey = new Map(pairs.map((pair) => [pair.key, pair]));

  function resolve(type: ItemType | 'door' | 'userGroup', link: ManifestLink): string {
    const pair = link.key === undefined ? undefined : byKey.get(link.key);
    if (pair) return idOf(pair);
    const names = pairs.flatMap(({ desired }) => (desired?.type === type ? [desired.name] : []));
    const id = site.directories[type].resolve(link, problems, names) ?? link.name;
    if (type !== 'door' && type !== 'userGroup' && pairOf.has(id) && !pairOf.get(id)?.desired) {
      const message = `The ${NOUN_OF[type]} ${quote(link.name)} is being deleted, because its manifest is gone.`;
      problems.push(link.cursor.problem(message, 'Bring the manifest back, or name another.'));
    }
    return id;
  }

  function bind(body: Body): Item {
    const all = (type: 'door' | 'doorGroup' | 'userGroup', links: ManifestLink[]): string[] =>
      sortedSet(links.map((link) => resolve(type, link)));
    if (body.type === 'holidayGroup') return body;
    if (body.type === 'doorGroup') return { ...body, doors: all('door', body.doors) };
    if (body.type === 'schedule') {
      const group = body.holidayGroup && resolve('holidayGroup', body.holidayGroup);
      return { ...body, holidayGroup: group === site.noHolidays ? undefined : group };
    }
    return {
      type: 'policy',
      schedule: resolve('schedule', body.schedule),
      doors: all('door', body.doors),
      doorGroups: all('doorGroup', body.doorGroups),
      userGroups: body.userGroups && all('userGroup', body.userGroups),
    };
  }

  const before: World = new Map();
  for (const { id, item } of site.entries.values()) {
    const pair = pairOf.get(id);
    const userGroups = pair && managesHolders(pair) ? sortedSet(site.holders?.get(id) ?? []) : undefined;
    if (item) before.set(id, item.type === 'policy' ? { ...item, userGroups } : item);
  }
  const after = new Map(before);
  for (const [id, { desired }] of pairOf) {
    if (desired) after.set(id, bind(desired.body));
    else after.delete(id);
  }
  return { site, before, after, pairOf, label: labeller(site, pairOf) };
}
