import { remember } from '../../../common/collections.ts';
import type { Pair } from '../../contract.ts';
import { identityOfPair, keyOf } from '../../desired.ts';
import { type Body, type Entry, foldName, listKey, type Memo, type ProxyState, spacerName } from '../model.ts';
import { showsLists } from './hidden-fields.ts';
import { arrange, type Member, type Ordering } from './order.ts';
import { reconstruct, type Sides } from './reconstruct.ts';

/** The actual is every entry of the proxy that has the name. */
export type PolicyPair = Pair<Body, Entry[]>;

/** One of our policies, with all that comparing and writing it needs. */
export interface ManagedPolicy {
  pair: PolicyPair;
  entry?: Entry;
  sides?: Sides;
  /** What our own writes left behind: a copy in another list, or a spacer. */
  strays: Entry[];
  /** Other people's entries with the same name. */
  duplicates: Entry[];
  /** The policy that it replaces, while that is still there. */
  predecessor?: ManagedPolicy;
}

/** A proxy's draft, with our policies picked out. */
export interface MatchedProxy {
  state: ProxyState;
  managedPolicies: ManagedPolicy[];
  foreign: Entry[];
  /** An entry is ordered in the list that it is in, and a managed policy in the list that its manifest names. */
  orderings: Map<Entry | ManagedPolicy, Ordering>;
}

function pickEntry({ desired, actual }: PolicyPair, { entries }: ProxyState): Omit<ManagedPolicy, 'pair'> {
  const named = actual?.raw ?? [];
  const marked = named.filter(({ mark }) => mark);
  const pool = marked.length > 0 ? marked : named;
  const entry = pool.find((each) => desired && listKey(each) === listKey(desired.body)) ?? pool[0];
  if (!entry) return { strays: [], duplicates: [] };
  const copies = marked.filter((each) => listKey(each) !== listKey(entry));
  const spacer = spacerName(entry.name);
  return {
    entry,
    strays: [...copies, ...entries.filter(({ name, mark }) => mark && name === spacer)],
    duplicates: named.filter((each) => each !== entry && !copies.includes(each)),
  };
}

/** True where the policy is there, and in the list that its manifest names. */
export function staysInList({ pair: { desired }, entry }: ManagedPolicy): boolean {
  return desired !== undefined && entry !== undefined && listKey(desired.body) === listKey(entry);
}

/** The entry whose place a new policy takes. One with the same name is deleted first, and leaves no place. */
function placeHolderFor({ pair: { desired }, predecessor }: ManagedPolicy): Entry | undefined {
  const entry = predecessor?.entry;
  if (!desired || !entry || listKey(entry) !== listKey(desired.body)) return undefined;
  return predecessor.pair.actual?.id === foldName(desired.vendorName) ? undefined : entry;
}

function orderAll({ entries }: ProxyState, managedPolicies: ManagedPolicy[]): MatchedProxy['orderings'] {
  const members = new Map<Entry | ManagedPolicy | undefined, Member>();
  const lists = new Map<string, Member[]>();
  const join = (list: string, who: Entry | ManagedPolicy, member: Member): void => {
    members.set(who, member);
    remember(lists, list, () => []).push(member);
  };

  const owners = new Map(managedPolicies.map((managed) => [managed.entry, managed]));
  const strays = new Set(managedPolicies.flatMap((managed) => managed.strays));
  for (const entry of entries) {
    const owner = owners.get(entry);
    if (owner && staysInList(owner)) {
      const member = { order: owner.pair.desired?.body.order, fresh: owner.pair.writes > 0 };
      join(listKey(entry), entry, member);
      members.set(owner, member);
    } else join(listKey(entry), entry, { leaving: owner !== undefined || strays.has(entry) });
  }
  for (const managed of managedPolicies) {
    const body = managed.pair.desired?.body;
    if (!body || staysInList(managed)) continue;
    join(listKey(body), managed, { order: body.order, arriving: true, replaces: members.get(placeHolderFor(managed)) });
  }

  const orderings = new Map([...lists.values()].flatMap((list) => [...arrange(list)]));
  return new Map(
    [...members].map(([who, member]) => [who as Entry | ManagedPolicy, orderings.get(member) as Ordering]),
  );
}

export function matchProxy(state: ProxyState, pairs: PolicyPair[], secrets: Map<string, string>): MatchedProxy {
  const server = { secrets, showsLists: showsLists(state) };
  const managedPolicies = pairs.map((pair): ManagedPolicy => {
    const picked = pickEntry(pair, state);
    const input = {
      ...server,
      wanted: pair.desired?.body.policy,
      memo: (pair.owned?.memo ?? {}) as Memo,
      justWritten: pair.writes > 0,
    };
    return { pair, ...picked, sides: picked.entry && reconstruct(picked.entry, input) };
  });
  const retired = new Map(
    managedPolicies.filter(({ pair }) => pair.owned?.retired).map((old) => [keyOf(identityOfPair(old.pair)), old]),
  );
  for (const managed of managedPolicies) if (!managed.entry) managed.predecessor = retired.get(managed.pair.key);
  const ours = new Set(managedPolicies.flatMap(({ entry, strays }) => [entry, ...strays]));
  const foreign = state.entries.filter((entry) => !ours.has(entry));
  return { state, managedPolicies, foreign, orderings: orderAll(state, managedPolicies) };
}
