import type { Access, Named } from '../common/access.ts';
import { groupBy, unique, without } from '../common/collections.ts';
import { count, listInWords } from '../common/words.ts';
import { addressesInWords, admittedByAll, subtractSpans } from './addresses.ts';
import { compareAllowances, mostPerWindow } from './allowance.ts';
import { allDay, allHours, clockOf, compareHours } from './hours.ts';
import type { AddressTerm, HoursTerm, LimitTerm, RequestsTerm, Term } from './terms.ts';

/** One way in which two lists of terms differ, in words that leave the holder and the resource open. */
export interface Difference {
  readonly access: Access;
  /** With it the sentence is "SUBJECT on Orders WORDS". Without, it is "Contractors may now badge into Lab WORDS". */
  readonly subject?: string;
  readonly words: string;
  readonly causes?: readonly string[];
  readonly policy?: Named;
}

/** Several of these can be taken together, so a change to one counts only as far as the others let it. */
type Pooled = HoursTerm | AddressTerm;

function when(condition: boolean, access: Access, words: string, subject?: string): Difference[] {
  return condition ? [{ access, words, subject }] : [];
}

function compareMembers(before: readonly string[], after: readonly string[], noun: string): Difference[] {
  const [added, removed] = [without(after, before), without(before, after)];
  return [
    ...when(added.length > 0, 'widens', `with ${noun}${listInWords(added)}`),
    ...when(removed.length > 0, 'narrows', `with ${noun}${listInWords(removed)}`),
  ];
}

function compareRequests(before: RequestsTerm, after: RequestsTerm): Difference[] {
  const [had, has] = [before, after].map(({ rules }) =>
    rules.flatMap(({ methods, pattern }) => methods.map((method) => `${method} ${pattern}`)),
  ) as [string[], string[]];
  const [added, removed] = [without(has, had), without(had, has)];
  // Whether one pattern covers another cannot be told from their text.
  const methodOf = (call: string): string => call.slice(0, call.indexOf(' '));
  const rewritten = (calls: string[], others: string[]): string[] =>
    calls.filter((call) => others.some((other) => methodOf(other) === methodOf(call)));
  const [from, to] = [rewritten(removed, added), rewritten(added, removed)];
  const swap = `allow ${listInWords(to)} in place of ${listInWords(from)}; patterns cannot be compared`;
  return [
    ...compareMembers(without(removed, from), without(added, to), ''),
    ...when(to.length > 0, 'unknown', swap, after.subject),
  ];
}

function compareLimits({ allowance: before }: LimitTerm, { allowance: after }: LimitTerm): Access {
  if (typeof before === 'object' && typeof after === 'object') return compareAllowances(before, after);
  if (before === after) return 'none';
  return after === 'unlimited' || typeof before === 'object' ? 'widens' : 'narrows';
}

/** Says why a limit lets more through, where the numbers alone do not show it. */
function burstInWords({ allowance: before, period }: LimitTerm, { allowance: after }: LimitTerm): string {
  if (typeof before !== 'object' || typeof after !== 'object' || period === undefined) return '';
  const most = mostPerWindow(before, after) ?? 0;
  const isFaster = Number(after.requests) * Number(before.seconds) > Number(before.requests) * Number(after.seconds);
  if (most <= before.requests || after.requests > before.requests || isFaster) return '';
  return `, which resets at other times and so lets through up to ${most} per ${period}`;
}

function cannotBeJudged({ subject }: Term): Difference[] {
  return [{ access: 'unknown', subject, words: 'changes in a way that cannot be judged' }];
}

function comparePair(before: Term, after: Term): Difference[] {
  const { subject } = after;
  if (before.type === 'set' && after.type === 'set')
    return compareMembers(before.members, after.members, `${subject} `);
  if (before.type === 'requests' && after.type === 'requests') return compareRequests(before, after);
  if (before.type === 'limit' && after.type === 'limit') {
    const access = compareLimits(before, after);
    return when(
      access !== 'none',
      access,
      `goes from ${before.words} to ${after.words}${burstInWords(before, after)}`,
      subject,
    );
  }
  if (before.type === 'rank' && after.type === 'rank') {
    const words = `goes from ${before.words} to ${after.words}${after.consequence ? `, so ${after.consequence}` : ''}`;
    return when(before.rank !== after.rank, after.rank > before.rank ? 'widens' : 'narrows', words, subject);
  }
  if (before.type === 'span' && after.type === 'span') {
    const covers = (one: typeof before, other: typeof before): boolean =>
      (one.from ?? -Infinity) <= (other.from ?? -Infinity) && (one.until ?? Infinity) >= (other.until ?? Infinity);
    return [
      ...when(!covers(before, after), 'widens', 'on more days'),
      ...when(!covers(after, before), 'narrows', 'on as many days'),
    ];
  }
  const isSame =
    before.type === after.type && 'digest' in before && 'digest' in after && before.digest === after.digest;
  return isSame ? [] : cannotBeJudged(after);
}

/** A term that only one side has. */
function comparePresence(term: Term, isNew: boolean): Difference[] {
  if (term.type === 'rank' || (term.type === 'limit' && typeof term.allowance === 'string')) return [];
  const { subject } = term;
  if (term.type === 'requests') {
    const words = `${isNew ? 'is now' : 'is no longer'} limited to ${count(term.rules.length, 'URL rule')}`;
    return [{ access: isNew ? 'narrows' : 'widens', subject: 'access', words }];
  }
  const words = `${isNew ? 'now applies' : 'no longer applies'}${term.type === 'limit' ? ` (${term.words})` : ''}`;
  if (term.type === 'opaque' && !term.onlyRefuses)
    return [{ access: 'unknown', subject, words: `${words}, and its effect cannot be judged` }];
  return [{ access: isNew ? 'narrows' : 'widens', subject, words }];
}

function comparePools(before: Pooled[], after: Pooled[], now: number): Difference[] {
  const [sample] = [...after, ...before] as [Pooled];
  if (sample.type === 'hours') {
    const together = (terms: Pooled[]): HoursTerm =>
      terms.length > 0 ? allHours(terms as HoursTerm[]) : allDay(sample.zone);
    return compareHours(together(before), together(after), now).map(({ access, words }) =>
      access === 'unknown'
        ? { access, subject: 'the hours', words: `change, and cannot be compared, ${words}` }
        : { access, words },
    );
  }
  const lists = [before, after] as [AddressTerm[], AddressTerm[]];
  const [was, is] = [admittedByAll(lists[0]), admittedByAll(lists[1])];
  const [gained, lost, entries] = [
    subtractSpans(is, was),
    subtractSpans(was, is),
    lists.flat().flatMap((term) => term.entries),
  ];
  return [
    ...when(gained.length > 0, 'widens', `from ${addressesInWords(gained, entries)}`),
    ...when(lost.length > 0, 'narrows', `from ${addressesInWords(lost, entries)}`),
  ];
}

function placeOf({ only = [] }: Term): string {
  return only.map(({ id }) => id).join('\t');
}

/** True where every call that `reference` sees is seen by `other` too. */
function covers({ only = [] }: Term, reference: Term): boolean {
  return only.every(({ id }) => reference.only?.some((each) => each.id === id));
}

function attributed(differences: Difference[], terms: Term[], ...more: string[]): Difference[] {
  const qualifiers = [...more, ...(terms[0]?.only ?? []).map(({ words }) => words)];
  const causes = terms.some((term) => term.causes) ? unique(terms.flatMap((term) => term.causes ?? [])) : undefined;
  const { policy } = terms.find((term) => term.causes?.length) ?? terms[0] ?? {};
  return differences.map((each) => ({ ...each, words: [each.words, ...qualifiers].join(', '), causes, policy }));
}

/**
 * A call must meet every term on its way. So one that gets in anew was refused by a term that changes, and it is enough
 * to judge each changed term beside those that all of its calls meet as well.
 */
export function compareTerms(before: readonly Term[], after: readonly Term[], now: number): Difference[] {
  if (before === after) return [];
  const [was, is] = [before, after].map((terms) => new Map(terms.map((term) => [term.id, term]))) as [
    Map<string, Term>,
    Map<string, Term>,
  ];
  const pairs = unique([...is.keys(), ...was.keys()]).map((id) => [was.get(id), is.get(id)] as const);
  const isPooled = (pair: readonly (Term | undefined)[]): boolean =>
    pair.every((term) => !term || term.type === 'hours' || term.type === 'addresses');

  const alone = pairs.flatMap(([old, fresh]) => {
    if (old === fresh || isPooled([old, fresh])) return [];
    if (old && fresh && old.settings !== fresh.settings) return attributed(cannotBeJudged(fresh), [fresh, old]);
    if (old && fresh && placeOf(old) === placeOf(fresh)) return attributed(comparePair(old, fresh), [fresh, old]);
    return [old, fresh].flatMap((term) => (term ? attributed(comparePresence(term, term === fresh), [term]) : []));
  });

  const pooled = pairs.filter(isPooled) as (readonly [Pooled | undefined, Pooled | undefined])[];
  const basisOf = (term: Pooled): string =>
    term.type === 'hours' ? `hours ${clockOf(term, now)}` : `from ${term.basis}`;
  const changed = pooled.flatMap(([old, fresh]) => (old === fresh ? [] : [fresh ?? [], old ?? []].flat()));
  const clocks = unique(changed.filter(({ type }) => type === 'hours').map(basisOf));
  const together = [...groupBy(changed, (term) => `${basisOf(term)}\t${placeOf(term)}`).values()].flatMap((terms) => {
    const [reference] = terms as [Pooled];
    const met = (side: 0 | 1): Pooled[] =>
      pooled.flatMap(({ [side]: term }) =>
        term && covers(term, reference) && basisOf(term) === basisOf(reference) ? [term] : [],
      );
    const zone = reference.type === 'hours' && clocks.length > 1 ? [`in ${reference.zone} time`] : [];
    return attributed(comparePools(met(0), met(1), now), terms, ...zone);
  });
  const caveats = pairs.flatMap(([old, fresh]) => {
    const term = fresh ?? old;
    if (old === fresh || term?.caveat === undefined) return [];
    const words = `${term.caveat}, which cannot be judged`;
    return attributed([{ access: 'unknown', subject: term.subject, words }], [term]);
  });
  return [...together, ...alone, ...caveats];
}
