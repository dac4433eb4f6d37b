import type { Timetable } from '../calendar/timetable.ts';
import type { LocalTime } from '../calendar/zone.ts';
import type { Named } from '../common/access.ts';
import type { Cursor } from '../manifest/cursor.ts';
import type { Span } from './addresses.ts';
import type { Allowance } from './allowance.ts';
import type { RequestLine } from './request-line.ts';

// The terms on which a holder may reach a resource. All of them must be met, so no term at all means no restriction.

/** A part of the calls to a resource, such as those to one endpoint. */
export interface Qualifier {
  readonly id: string;
  /** "to GET /orders", "where its condition holds" */
  readonly words: string;
  /** Absent where that depends on more than the method and the path. */
  includes?(request: RequestLine): boolean;
  readonly source?: Cursor;
}

interface Base {
  /** Pairs it with its like in another state. */
  readonly id: string;
  /** "the rate limit" */
  readonly subject: string;
  /** It applies only to the calls that meet all of these. */
  readonly only?: readonly Qualifier[];
  /** The keys of the changes that add, alter or remove it, if not those of its policy. */
  readonly causes?: readonly string[];
  /** The policy that it comes from, where several make one. */
  readonly policy?: Named;
  /** A digest of whatever else decides how it works. Two that differ in it cannot be compared. Not for hours or addresses. */
  readonly settings?: string;
  /** What its change does that cannot be judged, in words that follow the subject: "changes places with a script". */
  readonly caveat?: string;
  readonly source?: Cursor;
}

export interface HoursTerm extends Base {
  readonly type: 'hours';
  /** When it surely admits. */
  readonly timetable: Timetable;
  readonly zone: string;
  /** Equal only for equal hours, zone and doubt, so that what was worked out for one serves the others. */
  readonly digest: string;
  /** Where it may admit at other times too. `words` follow "because": "the schedule Night cannot be read". */
  readonly doubt?: { readonly atMost: Timetable; readonly words: string; readonly digest: string };
  /** The line of a manifest that decides at this time, with the reason in a sentence. */
  explain?(time: LocalTime): { reason: string; rule: Cursor };
}

/** In milliseconds since 1970. The start is included and the end is not. */
export interface SpanTerm extends Base {
  readonly type: 'span';
  readonly from?: number;
  readonly until?: number;
}

export interface AddressTerm extends Base {
  readonly type: 'addresses';
  /** Equal for terms that take the caller's address from the same place. */
  readonly basis: string;
  readonly admits: Span[];
  /** The list as it is written, by which a difference is named. */
  readonly entries: readonly string[];
}

/** The `subject` is the noun for one member, such as "version". */
export interface SetTerm extends Base {
  readonly type: 'set';
  readonly members: readonly string[];
}

export interface RequestsTerm extends Base {
  readonly type: 'requests';
  readonly rules: readonly {
    readonly methods: readonly string[];
    readonly pattern: string;
    readonly source?: Cursor;
  }[];
  /** Undefined where only the vendor knows. */
  matches(pattern: string, path: string): boolean | undefined;
}

/** Neither `unlimited` nor `unset` limits a holder by itself, but only `unlimited` beats the holder's other policies. */
export interface LimitTerm extends Base {
  readonly type: 'limit';
  readonly allowance: Allowance | 'unlimited' | 'unset';
  /** "10 per 1s" */
  readonly words: string;
  /** "3 minutes", for an allowance with `windows`. */
  readonly period?: string;
}

/** A setting whose values have an order. Both states should give it. */
export interface RankTerm extends Base {
  readonly type: 'rank';
  /** A higher one gives more access. */
  readonly rank: number;
  readonly words: string;
  /** What coming to this value means, if the words do not say it. */
  readonly consequence?: string;
}

/** Something whose workings are not known, so that any change to it is `unknown`. */
export interface OpaqueTerm extends Base {
  readonly type: 'opaque';
  readonly digest: string;
  /** It can only refuse, so adding it narrows and removing it widens. */
  readonly onlyRefuses?: boolean;
  /** Set if it may shut the holder out altogether: a sentence that says why that is not known. */
  readonly doubt?: string;
}

export type Term = HoursTerm | SpanTerm | AddressTerm | SetTerm | RequestsTerm | LimitTerm | RankTerm | OpaqueTerm;

export function termsOfType<Type extends Term['type']>(
  terms: readonly Term[],
  type: Type,
): Extract<Term, { type: Type }>[] {
  return terms.filter((term): term is Extract<Term, { type: Type }> => term.type === type);
}

export function appliesToAll({ only = [] }: Term): boolean {
  return only.length === 0;
}
