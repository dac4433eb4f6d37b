import { remember } from '../../../common/collections.ts';
import type { Pair } from '../../contract.ts';
import { identityOfPair, keyOf } from '../../desired.ts';
import { type Body, type Entry, foldName, listKey, type Memo, type ProxyState, spacerName } from '../model.ts';
import { showsLists } from './hidden-fields.ts';
import { arrange, type Member, type Seat } from './order.ts';
import { type Sides, unhide } from './reconstruct.ts';

/** The remote is every entry of the proxy that has the name. */
export type PolicyPair = Pair<Body, Entry[]>;

/** One of our policies, with all that comparing and writing it needs. */
export interface Subject {
  pair: PolicyPair;
  entry?: Entry;
  sides?: Sides;
  /** What our own writes left behind: a copy in another list, or a spacer. */
  strays: Entry[];
  /** Other people's entries with the same name. */
  namesakes: Entry[];
  /** The policy that it replaces, while that is still there. */
  predecessor?: Subject;
}

/** A proxy's draft, with our policies picked out. */
export interface Layout {
  state: ProxyState;
  subjects: Subject[];
  foreign: Entry[];
  /** An entry's seat is in the list that it is in, and a subject's in the list that its manifest names. */
  seats: Map<Entry | Subject, Seat>;
}

function pickEntry({ desired, remote }: PolicyPair, { entries }: ProxyState): Omit<Subject, 'pair'> {
  const named = remote?.raw ?? [];
  const marked = named.filter(({ mark }) => mark);
  const pool = marked.length > 0 ? marked : named;
  const entry = pool.find((each) => desired && listKey(each) === listKey(desired.body)) ?? pool[0];
  if (!entry) return { strays: [], namesakes: [] };
  const copies = marked.filter((each) => listKey(each) !== listKey(entry));
  const spacer = spacerName(entry.name);
  return {
    entry,
    strays: [...copies, ...entries.filter(({ name, mark }) => mark && name === spacer)],
    namesakes: named.filter((each) => each !== entry && !copies.includes(each)),
  };
}

/** True where the policy is there, and in the list that its manifest names. */
export function staysInList({ pair: { desired }, entry }: Subject): boolean {
  return desired !== undefined && entry !== undefined && listKey(desired.body) === listKey(entry);
}

/** The entry whose place a new policy takes. One with the same name is deleted first, and leaves no place. */
function placeHolderFor({ pair: { desired }, predecessor }: Subject): Entry | undefined {
  const entry = predecessor?.entry;
  if (!desired || !entry || listKey(entry) !== listKey(desired.body)) return undefined;
  return predecessor.pair.remote?.id === foldName(desired.vendorName) ? undefined : entry;
}

function seatAll({ entries }: ProxyState, subjects: Subject[]): Layout['seats'] {
  const members = new Map<Entry | Subject | undefined, Member>();
  const lists = new Map<string, Member[]>();
  const join = (list: string, who: Entry | Subject, member: Member): void => {
    members.set(who, member);
    remember(lists, list, () => []).push(member);
  };

  const owners = new Map(subjects.map((subject) => [subject.entry, subject]));
  const strays = new Set(subjects.flatMap((subject) => subject.strays));
  for (const entry of entries) {
    const owner = owners.get(entry);
    if (owner && staysInList(owner)) {
      const member = { order: owner.pair.desired?.body.order, fresh: owner.pair.writes > 0 };
      join(listKey(entry), entry, member);
      members.set(owner, member);
    } else join(listKey(entry), entry, { leaving: owner !== undefined || strays.has(entry) });
  }
  for (const subject of subjects) {
    const body = subject.pair.desired?.body;
    if (!body || staysInList(subject)) continue;
    join(listKey(body), subject, { order: body.order, arriving: true, replaces: members.get(placeHolderFor(subject)) });
  }

  const seats = new Map([...lists.values()].flatMap((list) => [...arrange(list)]));
  return new Map([...members].map(([who, member]) => [who as Entry | Subject, seats.get(member) as Seat]));
}

export function layOut(state: ProxyState, pairs: PolicyPair[], secrets: Map<string, string>): Layout {
  const server = { secrets, showsLists: showsLists(state) };
  const subjects = pairs.map((pair): Subject => {
    const picked = pickEntry(pair, state);
    const knowledge = {
      ...server,
      wanted: pair.desired?.body.policy,
      memo: (pair.owned?.memo ?? {}) as Memo,
      justWritten: pair.writes > 0,
    };
    return { pair, ...picked, sides: picked.entry && unhide(picked.entry, knowledge) };
  });
  const retired = new Map(
    subjects.filter(({ pair }) => pair.owned?.retired).map((old) => [keyOf(identityOfPair(old.pair)), old]),
  );
  for (const subject of subjects) if (!subject.entry) subject.predecessor = retired.get(subject.pair.key);
  const ours = new Set(subjects.flatMap(({ entry, strays }) => [entry, ...strays]));
  const foreign = state.entries.filter((entry) => !ours.has(entry));
  return { state, subjects, foreign, seats: seatAll(state, subjects) };
}
