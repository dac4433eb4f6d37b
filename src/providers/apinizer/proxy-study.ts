import { groupBy, remember } from '../../common/collections.ts';
import type { Problem } from '../../common/errors.ts';
import { digestOf, type Json, sameJson } from '../../common/json.ts';
import { listInWords, quote, suggest } from '../../common/words.ts';
import type { Comparison, Pair } from '../contract.ts';
import { identityOfPair } from '../desired.ts';
import type { Standing, Transition } from './judge.ts';
import { type Body, type Entry, listKey, type Memo, type ProxyState, placeInWords } from './model.ts';
import { tidyPolicy, withoutDefaults } from './normal-form.ts';
import { type Arrangement, arrange, type Member } from './order.ts';
import { GROUP, hasCustomMessages, policyType } from './policy-types.ts';
import { present } from './present.ts';
import { looksSecret, mapLeaves, patternOf } from './secrets.ts';
import { type Sides, unhide } from './unhide.ts';

/** The remote is every entry of the proxy that has the name. */
export type PolicyPair = Pair<Body, Entry[]>;

/** One of our policies, with all that comparing and writing it needs. */
export interface Subject {
  pair: PolicyPair;
  entry?: Entry;
  /** Our own copies in other lists, which a move has left behind. */
  strays: Entry[];
  sides?: Sides;
  /** Its seat in the list that it is in, and in the one that it is going to. The same where it stays. */
  from?: Seat;
  to?: Seat;
}

export interface Seat {
  member: Member;
  arrangement(): Arrangement;
}

export interface ProxyStudy {
  state: ProxyState;
  subjectOf(pair: PolicyPair): Subject;
  compare(pair: PolicyPair): Comparison;
  transitions(changing: Set<string>): Transition[];
  /** A digest of the entries that are not ours. */
  others(): string;
}

const READ_BACK_ADVICE =
  'Check that this Apinizer version knows every field of the manifest. If only "order" differs, this server cannot put a policy just before the last one: move it in the console, or choose another order.';

function pickEntry({ desired, remote }: PolicyPair): Pick<Subject, 'entry' | 'strays'> {
  const entries = remote?.raw ?? [];
  const marked = entries.filter(({ mark }) => mark);
  const pool = marked.length > 0 ? marked : entries;
  const entry = pool.find((each) => desired && listKey(each) === listKey(desired.body)) ?? pool[0];
  return { entry, strays: marked.filter((each) => entry && listKey(each) !== listKey(entry)) };
}

function seatSubjects({ entries }: ProxyState, subjects: Subject[]): void {
  const lists = new Map<string, Member[]>();
  const arrangements = new Map<string, Arrangement>();
  const seat = (key: string, member: Member): Seat => {
    const members = remember(lists, key, () => []);
    members.push(member);
    return { member, arrangement: () => remember(arrangements, key, () => arrange(members)) };
  };
  const byEntry = new Map(subjects.map((subject) => [subject.entry, subject]));
  const strays = new Set(subjects.flatMap((subject) => subject.strays));
  for (const entry of entries) {
    const subject = byEntry.get(entry);
    const body = subject?.pair.desired?.body;
    const stays = body !== undefined && listKey(body) === listKey(entry);
    const taken = seat(listKey(entry), {
      order: stays ? body.order : undefined,
      leaving: subject ? !stays : strays.has(entry),
      fresh: subject?.pair.writes === 1,
    });
    if (subject) Object.assign(subject, { from: taken, to: stays ? taken : undefined });
  }
  for (const subject of subjects) {
    const body = subject.pair.desired?.body;
    if (body) subject.to ??= seat(listKey(body), { order: body.order, arriving: true });
  }
}

function holdFor({ pair, entry, strays, sides }: Subject, proxy: string): string | undefined {
  const namesakes = pair.remote?.raw.filter((each) => each !== entry && !strays.includes(each)) ?? [];
  if (entry && namesakes.length > 0) {
    return `${proxy} has another policy named ${quote(entry.name)}, in ${listInWords(namesakes.map(placeInWords))}, and a write could hit it. Rename one in the console.`;
  }
  if (!sides || sides.unknown.length === 0 || entry?.mark || pair.desired?.placed.manifest.metadata.adopt)
    return undefined;
  if (!pair.desired && pair.owned?.id !== undefined) return undefined;
  return `Apinizer hides ${listInWords(sides.unknown)} of the existing policy, and a write would replace that unseen. To allow it, set "metadata.adopt: true".`;
}

function notesFor({ pair, entry }: Subject, { entries }: ProxyState): string[] {
  const custom = entry && hasCustomMessages(entry.policy);
  const inGroupedList = entry && entries.some((each) => each.policy.type === GROUP && listKey(each) === listKey(entry));
  return [
    ...(custom && pair.desired && !pair.desired.body.policy.errorMessageList
      ? ['Its customised errorMessageList will be dropped.']
      : []),
    ...(inGroupedList && !pair.desired
      ? ['Apinizer also deletes any policy of this name inside the policy groups of this list.']
      : []),
  ];
}

/** `order` differs only where the policy must move, whatever its neighbours' writes do to its number. */
function presentOrder({ pair, from, to }: Subject): number | string | undefined {
  const order = pair.desired?.body.order;
  if (order === undefined || !from || from !== to || from.arrangement().isPlaced(from.member)) return order;
  const position = from.arrangement().positionOf(from.member);
  return position === order ? `${position}, before its neighbours move` : position;
}

function wantedOf({ pair, sides }: Subject): Standing | undefined {
  const body = pair.desired?.body;
  return body && { ...body, policy: sides?.want ?? tidyPolicy(body.policy) };
}

function standingOf({ entry, sides }: Subject): Standing | undefined {
  return entry && sides && { ...entry, policy: sides.have };
}

/** A digest of it is stored, so other people's secrets stay out of it too. */
function withoutSecrets({ name, policy, ...place }: Entry): Json {
  const { secrets } = policyType(policy.type);
  const content = mapLeaves(policy, (leaf, path) =>
    secrets.includes(patternOf(path)) || looksSecret(policy, path, leaf) ? null : leaf,
  );
  return [listKey(place), name, content ?? null];
}

export function studyProxy(
  state: ProxyState,
  pairs: PolicyPair[],
  secrets: Map<string, string>,
  problems: Problem[],
): ProxyStudy {
  const subjects = pairs.map((pair): Subject => {
    const { entry, strays } = pickEntry(pair);
    const knowledge = {
      wanted: pair.desired?.body.policy,
      memo: (pair.owned?.memo ?? {}) as Memo,
      justWritten: pair.writes > 0,
      secrets,
    };
    return { pair, entry, strays, sides: entry && unhide(entry, knowledge) };
  });
  seatSubjects(state, subjects);
  const byPair = new Map(subjects.map((subject) => [subject.pair, subject]));
  const ours = new Set(subjects.flatMap(({ entry, strays }) => [entry, ...strays]));
  const foreign = state.entries.filter((entry) => !ours.has(entry));
  const subjectOf = (pair: PolicyPair): Subject => byPair.get(pair) ?? { pair, strays: [] };

  function compare(pair: PolicyPair): Comparison {
    const subject = subjectOf(pair);
    const { desired, remote } = pair;
    const { entry, strays, sides, to } = subject;
    const endpoint = desired?.body.endpoint;
    if (desired && endpoint && !state.endpoints.includes(endpoint)) {
      const fix = suggest(endpoint, state.endpoints) ?? 'Add it to the proxy first.';
      problems.push(
        desired.placed.cursor.at('endpoint').problem(`${state.name} has no endpoint ${quote(endpoint)}.`, fix),
      );
    }
    const [identity, after, before] = [identityOfPair(pair), wantedOf(subject), standingOf(subject)];
    const leftovers = strays.length > 0 ? strays.map(placeInWords) : undefined;
    // A name that differs only in case is the same name, and cannot be changed.
    const displayName = desired?.vendorName ?? remote?.vendorName;
    const want = after && present(identity, after, { displayName, order: desired?.body.order });
    const have = before && present(identity, before, { displayName, order: presentOrder(subject), leftovers });
    const inPlace = before && present(identity, before, { displayName, order: desired?.body.order, leftovers });
    return {
      want,
      have,
      hold: holdFor(subject, state.name),
      unseen: entry && sides?.unseen,
      turn: to ? to.arrangement().turnOf(to.member) : undefined,
      displaced: want !== undefined && sameJson(want, inPlace),
      memo: desired && {
        ...desired.memo,
        ...(entry?.mark && sides ? { unseen: sides.unseen, filled: sides.filled } : {}),
      },
      notes: notesFor(subject, state),
      advice: READ_BACK_ADVICE,
    };
  }

  /** In one spelling, so that two policies are equal exactly when they mean the same. */
  const plain = (side: Standing | undefined): Standing | undefined =>
    side && { ...side, policy: withoutDefaults(side.policy) };

  return {
    state,
    subjectOf,
    compare,
    others: () =>
      digestOf(
        [...groupBy(foreign, listKey)]
          .sort(([left], [right]) => (left < right ? -1 : 1))
          .map(([, list]) => list.map(withoutSecrets)),
      ),
    transitions: (changing) => [
      ...foreign
        .map((entry) => plain({ ...entry, policy: tidyPolicy(entry.policy) }))
        .map((side) => ({ before: side, after: side })),
      ...subjects.flatMap((subject): Transition[] => {
        const { pair, strays } = subject;
        const before = plain(standingOf(subject));
        if (!changing.has(pair.key)) return [{ before, after: before }];
        const change = {
          key: pair.key,
          ...identityOfPair(pair),
          reordered: presentOrder(subject) !== pair.desired?.body.order,
        };
        return [
          { before, after: plain(wantedOf(subject)), change },
          ...strays.map((stray) => ({ before: plain({ ...stray, policy: tidyPolicy(stray.policy) }), change })),
        ];
      }),
    ],
  };
}
