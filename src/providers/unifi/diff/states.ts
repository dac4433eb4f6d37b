import { groupBy, remember, sortedSet } from '../../../common/collections.ts';
import type { Problem } from '../../../common/errors.ts';
import { quote } from '../../../common/words.ts';
import type { Pair } from '../../contract.ts';
import { type Body, type Item, type ItemType, linksOf, type ManifestLink, NOUN_OF } from '../model.ts';
import type { Entry, Site } from './actual-state.ts';

export type DoorPair = Pair<Body, Entry>;

/** Every object by its id. One that is yet to be created goes by its key. */
export type World = Map<string, Item>;

/** The console as it is, and as it will be. */
export interface Worlds {
  site: Site;
  before: World;
  after: World;
  pairOf: Map<string, DoorPair>;
  /** The ids of the objects that will refer to each. */
  usersOf: Map<string, string[]>;
  /** A manifest's name where there is one, else the console's. No two objects of a type share a label. */
  label(id: string): string;
}

export function idOf({ remote, key }: DoorPair): string {
  return remote?.id ?? key;
}

function managesHolders({ desired, owned }: DoorPair): boolean {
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

type Resolve = (type: ItemType | 'door' | 'userGroup', link: ManifestLink) => string;

/** Names are read as they will be after this run, so that a reference means the same before and after a rename. */
function resolver(site: Site, pairOf: Map<string, DoorPair>, problems: Problem[]): Resolve {
  const byKey = new Map([...pairOf.values()].map((pair) => [pair.key, pair]));
  const byComingName = groupBy(pairOf.values(), ({ desired }) => desired && `${desired.type} ${desired.vendorName}`);
  const manifestsOfType = groupBy(pairOf.values(), ({ desired }) => desired?.type);
  const manifestNames = new Map(
    [...manifestsOfType].map(([type, pairs]) => [type, pairs.flatMap(({ desired }) => desired?.name ?? [])]),
  );

  return (type, link) => {
    const { key, name, cursor } = link;
    const [namesake, rival] = byComingName.get(`${type} ${name}`) ?? [];
    const declared = byKey.get(key ?? '') ?? (rival ? undefined : namesake);
    if (declared) return idOf(declared);
    const id = site.directories[type].resolve(link, problems, manifestNames.get(type));
    const pair = pairOf.get(id ?? '');
    if (!pair || type === 'door' || type === 'userGroup') return id ?? name;
    const subject = `The ${NOUN_OF[type]} ${quote(name)}`;
    if (!pair.desired) {
      const message = `${subject} is being deleted, because its manifest is gone.`;
      problems.push(cursor.problem(message, 'Bring the manifest back, or name another.'));
    } else if (id !== name) {
      problems.push(cursor.problem(`${subject} is being renamed.`, `Write ${quote(pair.desired.name)}.`));
    }
    return idOf(pair);
  };
}

/** A manifest's object with ids in place of its references. */
function bind(body: Body, site: Site, resolve: Resolve): Item {
  const all = (type: 'door' | 'doorGroup' | 'userGroup', links: ManifestLink[]): string[] =>
    sortedSet(links.map((link) => resolve(type, link)));
  switch (body.type) {
    case 'holidayGroup':
      return body;
    case 'doorGroup':
      return { ...body, doors: all('door', body.doors) };
    case 'schedule': {
      const group = body.holidayGroup && resolve('holidayGroup', body.holidayGroup);
      return { ...body, holidayGroup: group === site.noHolidays ? undefined : group, calendarZone: undefined };
    }
    case 'policy':
      return {
        ...body,
        schedule: resolve('schedule', body.schedule),
        doors: all('door', body.doors),
        doorGroups: all('doorGroup', body.doorGroups),
        userGroups: body.userGroups && all('userGroup', body.userGroups),
      };
  }
}

export function worldsOf(site: Site, pairs: DoorPair[], problems: Problem[]): Worlds {
  const pairOf = new Map(pairs.map((pair) => [idOf(pair), pair]));
  const resolve = resolver(site, pairOf, problems);
  const before: World = new Map();
  for (const { id, item } of site.entries.values()) {
    const pair = pairOf.get(id);
    const userGroups = pair && managesHolders(pair) ? sortedSet(site.holders?.get(id) ?? []) : undefined;
    if (item) before.set(id, item.type === 'policy' ? { ...item, userGroups } : item);
  }
  const after = new Map(before);
  for (const [id, { desired }] of pairOf) {
    if (desired) after.set(id, bind(desired.body, site, resolve));
    else after.delete(id);
  }
  const usersOf = new Map<string, string[]>();
  for (const [user, item] of after) for (const id of linksOf(item)) remember(usersOf, id, () => []).push(user);
  return { site, before, after, pairOf, usersOf, label: labeller(site, pairOf) };
}
