import type { LimitTerm, OpaqueTerm, Term } from '../../../access/terms.ts';
import { remember, sortedSet } from '../../../common/collections.ts';
import { canonicalJson, type JsonObject, stringifyJson } from '../../../common/json.ts';
import { count } from '../../../common/words.ts';
import type { Api } from '../api/apis.ts';
import { ignoresStrayLimits } from '../manifest/release.ts';
import type { TykSettings } from '../manifest/schema.ts';
import { urlMatcher } from '../manifest/url-rules.ts';
import { rateAsRun, writePeriod } from '../model.ts';
import type { Allowed } from './merge.ts';
import type { Numbers } from './rights.ts';

/** A `policy` may be merged with others, so a limit that is not set differs from none. For a `key` they are the same. */
export type Viewpoint = 'policy' | 'key';

/** What is known of a target, and the terms that follow. Equal terms on one API are one list. */
export interface Installation {
  readonly settings: TykSettings;
  /** By id. Empty for manifests alone. */
  readonly apis: ReadonlyMap<string, Api>;
  termsOn(api: string, allowed: Allowed, viewpoint: Viewpoint, more: readonly OpaqueTerm[]): readonly Term[];
}

export function opaque(subject: string, value: unknown, details: Partial<OpaqueTerm> = {}): OpaqueTerm {
  return { type: 'opaque', id: subject, subject, digest: canonicalJson(value), ...details };
}

function limit(subject: string, allowance: LimitTerm['allowance'], words: string): LimitTerm {
  return { type: 'limit', id: subject, subject, allowance, words };
}

function noLimit(subject: string, amount: number | bigint, viewpoint: Viewpoint): LimitTerm {
  return amount < 0 || viewpoint === 'key'
    ? limit(subject, 'unlimited', 'unlimited')
    : limit(subject, 'unset', 'not set');
}

function rateTerm({ rate, per }: Numbers, viewpoint: Viewpoint): Term {
  const subject = 'the rate limit';
  if (rate <= 0) return noLimit(subject, rate, viewpoint);
  if (per <= 0) return opaque('a rate limit with no period', rate, { id: subject });
  const [run, written] = [rateAsRun(rate, per), `${rate} per ${writePeriod(per)}`];
  const words = run ? `${run.requests} per ${writePeriod(run.seconds)}` : 'no limit';
  return limit(subject, run ?? 'unlimited', words === written ? words : `${words} (written as ${written})`);
}

/** It gives requests over the rate limit another chance, so on is more than off. Two settings of it have no order. */
function throttleTerms({ retries, interval }: Numbers): Term[] {
  const subject = 'throttling';
  if (retries <= 0) return [limit(subject, 'unset', 'off')];
  const words = `${count(retries, 'retry', 'retries')}, ${writePeriod(interval)} apart`;
  return [
    limit(subject, 'unlimited', words),
    { type: 'rank', id: 'retries', subject, rank: Infinity, words, settings: words },
  ];
}

export function limitTerms(numbers: Numbers, viewpoint: Viewpoint): Term[] {
  const { quota, renewal, depth, smoothing } = numbers;
  const period = renewal > 0 ? `per ${writePeriod(renewal)}` : 'with no period';
  return [
    rateTerm(numbers, viewpoint),
    quota > 0
      ? limit('the quota', { requests: quota, seconds: renewal > 0 ? renewal : Infinity }, `${quota} ${period}`)
      : noLimit('the quota', quota, viewpoint),
    depth > 0
      ? limit('the query depth', { requests: depth, seconds: 1 }, `at most ${depth}`)
      : noLimit('the query depth', depth, viewpoint),
    ...throttleTerms(numbers),
    ...(smoothing ? [opaque('smoothing', smoothing, { onlyRefuses: true })] : []),
  ];
}

/** One term for each field, so that a sentence can name it. */
export function extraTerms(extras: readonly JsonObject[], prefix = ''): OpaqueTerm[] {
  return sortedSet(extras.flatMap(Object.keys)).flatMap((field) => {
    const values = extras.map((extra) => extra[field]).filter((value) => value !== undefined);
    return values.length > 0 ? [opaque(prefix + field, sortedSet(values.map(canonicalJson)))] : [];
  });
}

function versionTerms(name: string, allowed: readonly string[], existing: Api['versions']): Term[] {
  if (existing === 'none') return [];
  if (!existing && allowed.length === 0) {
    const doubt = `No version of ${name} is allowed, which closes it if it is versioned.`;
    return [opaque('the list of versions', [], { id: 'versions', doubt })];
  }
  const members = allowed.filter((version) => existing?.includes(version) ?? true);
  return [{ type: 'set', id: 'versions', subject: 'version', members }];
}

export function installationOf(settings: TykSettings, listed: readonly Api[]): Installation {
  const [apis, known] = [new Map(listed.map((api) => [api.id, api])), new Map<string, readonly Term[]>()];
  const [matches, heedsStrayLimits] = [urlMatcher(settings), ignoresStrayLimits(settings) === false];

  function termsOf(api: string, allowed: Allowed, viewpoint: Viewpoint): Term[] {
    const { versions, urls, limits, extras, strayLimits, isUnclear } = allowed;
    const rules = urls.map(({ url, methods }) => ({ pattern: url, methods }));
    return [
      ...versionTerms(api, versions, apis.get(api)?.versions),
      ...(rules.length > 0
        ? [{ type: 'requests', id: 'urls', subject: 'the URL rules', rules, matches } as const]
        : []),
      ...limitTerms(limits, viewpoint),
      ...extraTerms(extras),
      ...(heedsStrayLimits && strayLimits.length > 0 ? [opaque("the entry's own limit", [strayLimits, limits])] : []),
      ...(isUnclear ? [opaque('a limit that cannot be read', limits)] : []),
    ];
  }

  return {
    settings,
    apis,
    termsOn(api, allowed, viewpoint, more) {
      const { versions, urls, limits, extras, strayLimits, isUnclear = false } = allowed;
      const key = stringifyJson([api, viewpoint, versions, urls, limits, extras, strayLimits, isUnclear, more]);
      return remember(known, key, () => [...termsOf(api, allowed, viewpoint), ...more]);
    },
  };
}
