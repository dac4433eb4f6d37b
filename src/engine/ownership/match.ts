import { unique } from '../../common/collections.ts';
import type { Problem } from '../../common/errors.ts';
import { listInWords, quote } from '../../common/words.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Actual, Desired, Pair } from '../../providers/contract.ts';
import { identityOfPair, retiredKey } from '../../providers/desired.ts';
import type { ActualIndex } from './actual-index.ts';
import { entryFor, identifiersOf, type Ownership } from './ownership.ts';
import { type Query, queryForDesired, queryForOwned, SEARCHES, type Sides } from './search.ts';

export interface Match extends Pair {
  readonly owned?: Ownership;
  /** The key that the object had, where its manifest was renamed. */
  readonly formerKey?: string;
  /** The object was not ours before. */
  readonly adopts?: boolean;
  /** Why the object is replaced. Set on both halves: the one to create and the one to delete. */
  readonly replacement?: string;
}

/** A match in the making. `rivals` are several objects that fit it equally well. */
type Candidate = { -readonly [Key in keyof Match]: Match[Key] } & { rivals?: Actual[] };

/** Something in the actual state that a manifest does not fit. */
export interface Fault {
  readonly key: string;
  readonly problem: Problem;
  /** Its object cannot be written at all. */
  readonly isBarred?: boolean;
}

function pairByKey({ desired, inventory }: Sides): Candidate[] {
  const rest = new Map(inventory);
  for (const { key } of desired) rest.delete(key);
  const wanted = desired.map((each): Candidate => {
    const owned = inventory.get(each.key);
    const pair = { key: each.key, desired: each, owned, writes: 0 };
    return owned?.moved === 'here'
      ? { ...pair, adopts: true }
      : owned?.renamedFrom
        ? { ...pair, formerKey: owned.renamedFrom }
        : pair;
  });
  return [...wanted, ...[...rest].map(([key, owned]) => ({ key, owned, writes: 0 }))];
}

/** Gives each pair its actual object: by its recorded id, then by what else is known of it, then by its manifest. */
function findActual(pairs: Candidate[], sides: Sides): Map<Actual, Candidate> {
  const matchOf = new Map<Actual, Candidate>();

  function assign(pair: Candidate, actual: Actual): void {
    pair.actual = actual;
    matchOf.set(actual, pair);
  }

  /** A manifest may take over an object whose own manifest is gone, which saves deleting it. */
  function takeOver(pair: Candidate, actual: Actual): void {
    const former = matchOf.get(actual);
    if (former) former.actual = undefined;
    if (former && !former.owned?.retired) pair.formerKey = former.key;
    [pair.owned, pair.adopts] = [former?.owned, !former];
    assign(pair, actual);
  }

  /** Each search is tried for all pairs before the next, so that a weak likeness steals nothing. */
  function search(
    open: [Candidate, Query][],
    isFree: (actual: Actual, pair: Candidate) => boolean,
    take: typeof assign,
  ): void {
    for (const find of SEARCHES) {
      for (const [pair, query] of open.filter(([{ actual, rivals }]) => !actual && !rivals)) {
        const found = find(query, sides.index).filter(
          (each) => isFree(each, pair) && !query.namesakes?.includes(each.id),
        );
        if (found.length > 1) pair.rivals = found;
        else if (found[0]) take(pair, found[0]);
      }
    }
  }

  const [unconfirmed, unmatched]: [[Candidate, Query][], [Candidate, Query][]] = [[], []];
  for (const pair of pairs) {
    const { owned, desired } = pair;
    const actual = owned?.id === undefined ? undefined : sides.index.withId(owned, owned.id);
    if (actual && !matchOf.has(actual)) assign(pair, actual);
    if (owned && owned.id === undefined) unconfirmed.push([pair, queryForOwned(owned, desired, sides)]);
    if (desired && !pair.actual) unmatched.push([pair, queryForDesired(desired, owned)]);
  }
  search(unconfirmed, (actual) => !matchOf.has(actual), assign);
  const isLeftOver = (actual: Actual, { key }: Candidate): boolean => {
    const { desired, owned } = matchOf.get(actual) ?? {};
    return !desired && owned?.supersededBy !== key;
  };
  search(unmatched, isLeftOver, takeOver);
  return matchOf;
}

function ambiguity(pair: Match, rivals: Actual[]): Problem {
  const [ids, names] = [rivals.map(({ id }) => id), unique(rivals.map(({ vendorName }) => quote(vendorName)))];
  const cause = names.length === 1 ? `they are all named ${names[0]}` : `they are named ${listInWords(names)}`;
  const message = `${rivals.length} objects could be ${identityOf(identityOfPair(pair))}: ${cause}.`;
  if (!pair.desired) return { message, fix: 'Its manifest is gone, so delete the right one by hand.' };
  return pair.desired.placed.cursor.problem(message, `Set metadata.vendorId to ${listInWords(ids, 8, 'or')}.`);
}

function problemWith(pair: Candidate, index: ActualIndex): Problem | undefined {
  const { desired, actual, owned, rivals } = pair;
  if (rivals) return ambiguity(pair, rivals);
  if (desired && actual?.locked) {
    const message = `${quote(actual.vendorName)} is a default or system object, which is never changed.`;
    return desired.placed.cursor.problem(message, 'Remove the manifest: others can still refer to the object by name.');
  }
  if (!desired || actual || (owned && !owned.declared)) return undefined;
  const { vendorId } = identifiersOf(desired);
  if (vendorId === undefined || index.withName(desired, desired.vendorName).length === 0) return undefined;
  return desired.placed.cursor.problem(`No object has the id ${quote(vendorId)}.`, 'Mend or remove metadata.vendorId.');
}

/** An object that cannot be changed in place makes two pairs: its successor, and itself, to be deleted afterwards. */
function splitIfReplaced(
  pair: Match,
  desired: Desired,
  index: ActualIndex,
  isMatched: (each: Actual) => boolean,
): Match[] {
  const { key, actual, owned, adopts, formerKey } = pair;
  const replacement = actual && !actual.locked && index.naming.replacement(desired, actual, owned);
  if (!replacement) return [pair];
  // An earlier apply from the same base may have stopped between its create and its delete.
  const isOurs = ({ alias, marked }: Actual): boolean => marked || (alias !== undefined && alias === desired.alias);
  const namesakes = owned?.declared ? index.withName(desired, desired.vendorName) : [];
  const successor = namesakes.find((other) => !isMatched(other) && isOurs(other));
  const { id, vendorName } = actual;
  const retired: Ownership = { ...entryFor(desired), memo: owned?.memo, id, vendorName, retired: true };
  return [
    { key, desired, formerKey, writes: 0, ...(successor ? { actual: successor } : { replacement }) },
    { key: retiredKey(key, id), owned: retired, actual, adopts, replacement, writes: 0 },
  ];
}

/** Tells which of the vendor's objects is whose. What is owned but no longer there gets no pair. */
export function matchObjects(sides: Sides): { pairs: Match[]; faults: Fault[] } {
  const candidates = pairByKey(sides);
  const matchOf = findActual(candidates, sides);
  const pairs = candidates.flatMap((pair) => {
    if (pair.desired) return splitIfReplaced(pair, pair.desired, sides.index, (actual) => matchOf.has(actual));
    return pair.actual && !pair.actual.locked ? [pair] : [];
  });
  const faults = candidates.flatMap((pair) => {
    const problem = problemWith(pair, sides.index);
    return problem ? { key: pair.key, problem, isBarred: true } : [];
  });
  return { pairs, faults };
}
