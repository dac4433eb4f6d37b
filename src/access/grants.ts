import { type Intervals, intervalsOf, within } from '../calendar/intervals.ts';
import type { Range } from '../calendar/ranges.ts';
import { isEverOpen } from '../calendar/timetable.ts';
import { groupBy, remember, sortedSet } from '../common/collections.ts';
import { admittedByAll } from './addresses.ts';
import { allDay, allHours, anyHours, atMost, clockOf, todayIn } from './hours.ts';
import type { Holder, Holding, Via } from './model.ts';
import { appliesToAll, type HoursTerm, type Term, termsOfType } from './terms.ts';

/** One holder's access to one resource, by all its routes together. */
export interface Grant {
  readonly terms: readonly Term[];
  readonly routes: readonly Route[];
}

/** What one holding gives on the resource. */
export interface Route extends Holding {
  readonly terms: readonly Term[];
}

/** When a holder surely gets in, and when it may. */
export interface Admitted {
  readonly surely: Intervals;
  readonly possibly: Intervals;
}

/** Many holders have the same few terms, so a reader works each combination out once. Equal ones are one object. */
export interface GrantReader {
  grantOf(holder: Holder | undefined, resource: string): Grant | undefined;
  /** False for terms that nobody can ever meet. */
  admits(terms: readonly Term[]): boolean;
}

export function viaOf(routes: readonly Route[]): Via[] {
  return routes.flatMap(({ entitlement, group }) =>
    entitlement.via.map((via) => (group === undefined ? via : { ...via, group })),
  );
}

function canBeMet(terms: readonly Term[], now: number): boolean {
  const general = terms.filter(appliesToAll);
  const lists = termsOfType(general, 'addresses');
  const isShut = (term: Term): boolean => {
    if (term.type === 'addresses') return admittedByAll(lists.filter(({ basis }) => basis === term.basis)).length === 0;
    return term.type === 'set' ? term.members.length === 0 : term.type === 'span' && (term.until ?? Infinity) <= now;
  };
  const hours = termsOfType(general, 'hours');
  const together = hours.length > 1 ? [...groupBy(hours, (term) => clockOf(term, now)).values()].map(allHours) : hours;
  return !general.some(isShut) && together.every((term) => isEverOpen(atMost(term), todayIn(term.zone, now)));
}

/** Routes add up their hours, and are alike in all else. */
function merged(lists: (readonly Term[])[]): readonly Term[] {
  const [first = []] = lists;
  const hours = lists.map((terms) => termsOfType(terms, 'hours')[0]);
  const zone = hours.find(Boolean)?.zone;
  if (lists.length === 1 || zone === undefined) return first;
  return [anyHours(hours.map((term) => term ?? allDay(zone))), ...first.filter(({ type }) => type !== 'hours')];
}

export function grantReader(now: number): GrantReader {
  const [keys, met] = [new Map<readonly Term[], string>(), new Map<string, boolean>()];
  const combinations = new Map<string, readonly Term[]>();
  const keyOf = (terms: readonly Term[]): string =>
    remember(keys, terms, () =>
      terms.length === 1 && terms[0]?.type === 'hours' && appliesToAll(terms[0]) ? terms[0].digest : `#${keys.size}`,
    );
  const admits = (terms: readonly Term[]): boolean => remember(met, keyOf(terms), () => canBeMet(terms, now));

  function grantOf(holder: Holder | undefined, resource: string): Grant | undefined {
    const routes: Route[] = [];
    for (const { entitlement, group } of holder?.holdings ?? []) {
      const terms = entitlement.terms.get(resource) ?? entitlement.others;
      if (terms && admits(terms)) routes.push({ entitlement, group, terms });
    }
    if (routes.length === 0) return undefined;
    const lists = routes.map(({ terms }) => terms);
    return { routes, terms: remember(combinations, sortedSet(lists.map(keyOf)).join('\t'), () => merged(lists)) };
  }

  return { grantOf, admits };
}

/** Returns a function that tells exactly when, within `span`, some terms are met. */
export function admissionReader(span: Range): (terms: readonly Term[] | undefined) => Admitted {
  const [byDigest, known] = [new Map<string, Admitted>(), new Map<readonly Term[], Admitted>()];
  const hoursOf = (term: HoursTerm): Admitted =>
    remember(byDigest, term.digest, () => {
      const surely = intervalsOf(term.timetable, term.zone, span);
      return { surely, possibly: term.doubt ? intervalsOf(term.doubt.atMost, term.zone, span) : surely };
    });

  function ofTerm(term: Term): Admitted | undefined {
    if (term.type === 'hours') return hoursOf(term);
    if (term.type === 'opaque') return term.doubt === undefined ? undefined : { surely: [], possibly: [span] };
    if (term.type !== 'span') return undefined;
    const surely = within([span], [[(term.from ?? -Infinity) / 1000, (term.until ?? Infinity) / 1000]]);
    return { surely, possibly: surely };
  }

  function ofAll(terms: readonly Term[]): Admitted {
    let [surely, possibly]: [Intervals, Intervals] = [[span], [span]];
    for (const term of terms) {
      const own = ofTerm(term);
      if (own) surely = within(surely, own.surely);
      // A term for some of the calls leaves the rest open.
      if (own && appliesToAll(term)) possibly = within(possibly, own.possibly);
    }
    return { surely, possibly };
  }

  return (terms) => (terms ? remember(known, terms, () => ofAll(terms)) : { surely: [], possibly: [] });
}
