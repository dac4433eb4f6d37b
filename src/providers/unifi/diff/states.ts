import { asList, groupBy, remember, sortedSet } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import { quote } from '../../../common/words.ts';
import type { Pair } from '../../contract.ts';
import { type Resolver, resolverFor } from '../../references.ts';
import { type Body, type Item, type ItemType, linksOf, type ManifestLink, NOUN_OF } from '../model.ts';
import type { Entry, UnifiState } from './actual-state.ts';

export type DoorPair = Pair<Body, Entry>;

/** Every object by its id. One that is yet to be created goes by its key. */
export type State = Map<string, Item>;

/** The actual state (`before`) beside the desired state (`after`), which keeps the objects that are not ours. */
export interface States {
  actualState: UnifiState;
  before: State;
  after: State;
  pairOf: Map<string, DoorPair>;
  /** What came of each manifest's references. */
  resolvers: Map<string, Resolver>;
  /** The ids of the objects that will refer to each. */
  usersOf: Map<string, string[]>;
  /** A manifest's name where there is one, else the console's. No two objects of a type share a label. */
  label(id: string): string;
}

interface Bound {
  item: Item;
  resolver: Resolver;
}

export function idOf({ actual, key }: DoorPair): string {
  return actual?.id ?? key;
}

function managesHolders({ desired, owned }: DoorPair): boolean {
  return (desired ?? owned)?.memo?.userGroups === true;
}

function labeller(actualState: UnifiState, pairOf: Map<string, DoorPair>): (id: string) => string {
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
    const [entry, owned] = [actualState.entries.get(id), pairOf.get(id)?.owned];
    if (!entry) return labels.get(id) ?? id;
    return assign(id, entry.type, owned && !owned.part ? owned.name : actualState.directories[entry.type].label(id));
  };
}

type Referred = ItemType | 'door' | 'userGroup';
type Resolve = (type: Referred, link: ManifestLink, present: string[], resolver: Resolver) => string | undefined;

/** Names are read as they will be after the apply, so that a reference means the same before and after a rename. */
function linkResolver(actualState: UnifiState, pairOf: Map<string, DoorPair>): Resolve {
  const byKey = new Map([...pairOf.values()].map((pair) => [pair.key, pair]));
  const byComingName = groupBy(pairOf.values(), ({ desired }) => desired && `${desired.type} ${desired.vendorName}`);
  const manifestsOfType = groupBy(pairOf.values(), ({ desired }) => desired?.type);
  const manifestNames = new Map(
    [...manifestsOfType].map(([type, pairs]) => [type, pairs.flatMap(({ desired }) => desired?.name ?? [])]),
  );

  return (type, link, present, { one, problems }) => {
    const { key, name, cursor } = link;
    const [namesake, rival] = byComingName.get(`${type} ${name}`) ?? [];
    const declared = byKey.get(key ?? '') ?? (rival ? undefined : namesake);
    if (declared) return idOf(declared);
    const directory = actualState.directories[type];
    // A console may refuse a write that names what it has deleted. An empty list is no proof of that.
    const id = one(directory, link, directory.isEmpty ? present : [], manifestNames.get(type));
    const pair = pairOf.get(id ?? '');
    if (!pair || type === 'door' || type === 'userGroup') return id;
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

const LISTS = { doors: 'door', doorGroups: 'doorGroup', userGroups: 'userGroup' } as const;

function listIn<Link>(item: Item<Link> | undefined, field: keyof typeof LISTS): Link[] {
  return (item as Partial<Record<typeof field, Link[]>> | undefined)?.[field] ?? [];
}

/** A manifest's object with ids in place of its references. Where one matches nothing, the console's choice stays. */
function bind(pair: DoorPair, body: Body, was: Item | undefined, actualState: UnifiState, resolve: Resolve): Bound {
  const resolver = resolverFor(pair);
  const one = (type: ItemType, link: ManifestLink, present: string | undefined): string =>
    resolve(type, link, asList(present), resolver) ?? present ?? link.name;

  function all(field: keyof typeof LISTS): string[] {
    const [type, present] = [LISTS[field], listIn(was, field)];
    const [earlier = [], now = []] = [pair.earlier?.body, body].map((each) =>
      listIn(each, field).map(({ name }) => name),
    );
    const ids = listIn(body, field).flatMap((link) => resolve(type, link, present, resolver) ?? []);
    return sortedSet([...ids, ...resolver.unaccounted(actualState.directories[type], present, earlier, now)]);
  }

  function item(): Item {
    switch (body.type) {
      case 'holidayGroup':
        return body;
      case 'doorGroup':
        return { ...body, doors: all('doors'), unsupported: was?.unsupported ?? [] };
      case 'schedule': {
        const group = body.holidayGroup && one('holidayGroup', body.holidayGroup, linksOf(was)[0]);
        return { ...body, holidayGroup: group === actualState.noHolidays ? undefined : group, calendarZone: undefined };
      }
      case 'policy':
        return {
          ...body,
          schedule: one('schedule', body.schedule, linksOf(was)[0]),
          doors: all('doors'),
          doorGroups: all('doorGroups'),
          userGroups: body.userGroups && all('userGroups'),
        };
    }
  }

  return { item: item(), resolver };
}

export function doorsOfGroup(state: State, id: string): string[] {
  const group = state.get(id);
  return group?.type === 'doorGroup' ? group.doors : [];
}

export function usersIn(state: State): Map<string, string[]> {
  const usersOf = new Map<string, string[]>();
  for (const [user, item] of state) for (const id of linksOf(item)) remember(usersOf, id, () => []).push(user);
  return usersOf;
}

export function statesOf(actualState: UnifiState, pairs: readonly DoorPair[]): States {
  const pairOf = new Map(pairs.map((pair) => [idOf(pair), pair]));
  const resolve = linkResolver(actualState, pairOf);
  const before: State = new Map();
  for (const { id, item } of actualState.entries.values()) {
    const pair = pairOf.get(id);
    const userGroups = pair && managesHolders(pair) ? sortedSet(actualState.holders?.get(id) ?? []) : undefined;
    if (item) before.set(id, item.type === 'policy' ? { ...item, userGroups } : item);
  }
  const [after, resolvers] = [new Map(before), new Map<string, Resolver>()];
  for (const [id, pair] of pairOf) {
    const bound = pair.desired && bind(pair, pair.desired.body, before.get(id), actualState, resolve);
    if (bound) after.set(id, bound.item);
    else after.delete(id);
    if (bound) resolvers.set(id, bound.resolver);
  }
  return {
    actualState,
    before,
    after,
    pairOf,
    resolvers,
    usersOf: usersIn(after),
    label: labeller(actualState, pairOf),
  };
}

/** The states if only some pairs are written. An object that is at most renamed is the same one in both. */
export function onlyChanging(states: States, changing: readonly DoorPair[]): States {
  const after = new Map(states.before);
  for (const id of changing.map(idOf)) {
    const item = states.after.get(id);
    if (!item) after.delete(id);
    else if (!sameJson(item, after.get(id))) after.set(id, item);
  }
  const pairOf = new Map(changing.map((pair) => [idOf(pair), pair]));
  return { ...states, after, pairOf, usersOf: usersIn(after) };
}
