import { sortedSet, unique } from '../../../common/collections.ts';
import type { JsonObject } from '../../../common/json.ts';
import { grantsApis, normalUrlRules, type UrlRule } from '../model.ts';
import {
  type Entry,
  isEmpty,
  isPartitioned,
  isPerApi,
  LIMIT_PARTS,
  type LimitPart,
  limitPartsOf,
  NO_LIMITS,
  type Numbers,
  overlay,
  type Rights,
} from './rights.ts';

// How the Gateway makes one set of rights out of a key's policies.

/** What a key may do on one API. */
export interface Allowed {
  readonly versions: readonly string[];
  readonly urls: UrlRule[];
  readonly limits: Numbers;
  /** The unmodelled fields of each entry that has a say. */
  readonly extras: readonly JsonObject[];
  /** Limits of entries that only old Gateways heed. */
  readonly strayLimits: readonly Numbers[];
  /** The limits depend on what cannot be read. */
  readonly isUnclear?: boolean;
}

export interface Granted extends Allowed {
  /** APIs with the same counter draw on one rate and one quota. */
  readonly counter: unknown;
}

export type Grants = ReadonlyMap<string, Granted>;

/** A key's own limits. Reads show its policies' in their place, so some may be `hidden`. */
export interface OwnLimits {
  readonly limits: Numbers;
  readonly hidden: readonly LimitPart[];
}

interface Tally extends Granted {
  readonly isGranted: boolean;
  readonly isPerApi: boolean;
  readonly decided: readonly LimitPart[];
}

const UNTOUCHED: Tally = {
  versions: [],
  urls: [],
  limits: NO_LIMITS,
  extras: [],
  strayLimits: [],
  counter: undefined,
  isGranted: false,
  isPerApi: false,
  decided: [],
};

/** Nanoseconds between two requests. */
function spacing({ rate, per }: Numbers): number {
  return rate > 0 && per > 0 ? Math.trunc((per * 1e9) / rate) : 0;
}

/** -1 is unlimited. */
function larger<Count extends number | bigint>(one: Count, other: Count): Count {
  return one === -1 || (other !== -1 && one > other) ? one : other;
}

function withRateOf(base: Numbers, { rate, per, smoothing }: Numbers): Numbers {
  return { ...base, rate, per, smoothing };
}

/** Each number is raised by itself, so the result may be that of no one policy. */
function mostGenerous(held: Numbers, offered: Numbers): Numbers {
  const hasRate = ({ rate, per }: Numbers): boolean => rate !== 0 && per !== 0;
  const isFaster = hasRate(offered) && (!hasRate(held) || spacing(offered) < spacing(held));
  return {
    ...(isFaster ? offered : held),
    retries: Math.max(held.retries, offered.retries),
    interval: Math.max(held.interval, offered.interval),
    quota: larger(held.quota, offered.quota),
    renewal: offered.renewal > 0 ? larger(held.renewal, offered.renewal) : held.renewal,
    depth: larger(held.depth, offered.depth),
  };
}

/** Lists are united, and an empty one adds nothing: open beside restricted is restricted. */
function unite(held: Tally, entry: Entry, policy: Rights): Tally {
  const parts = limitPartsOf(policy);
  const limited = {
    ...held,
    limits: overlay(held.limits, mostGenerous(held.limits, policy.limits), parts),
    decided: unique([...held.decided, ...parts]),
    extras: [...held.extras, entry.extra],
    strayLimits: entry.limits ? [...held.strayLimits, entry.limits] : held.strayLimits,
  };
  if (!grantsApis(policy)) return limited;
  return {
    ...limited,
    isGranted: true,
    versions: sortedSet([...held.versions, ...entry.versions]),
    urls: normalUrlRules([...held.urls, ...entry.urls]),
    counter: held.isPerApi ? held.counter : policy,
  };
}

/** A per-API entry takes the place of what came before, but for a better rate, quota or renewal period. */
function supersede(held: Tally | undefined, api: string, entry: Entry, policy: Rights): Tally {
  const fresh = { ...entryAlone(api, entry, policy), isGranted: true, isPerApi: true, decided: LIMIT_PARTS };
  if (!held) return fresh;
  const [wasFaster, quota] = [
    spacing(held.limits) < spacing(fresh.limits),
    larger(held.limits.quota, fresh.limits.quota),
  ];
  const renewal = quota === -1 ? 0 : larger(held.limits.renewal, fresh.limits.renewal);
  return {
    ...fresh,
    limits: { ...withRateOf(fresh.limits, wasFaster ? held.limits : fresh.limits), quota, renewal },
    extras: [...held.extras, entry.extra],
    ...((wasFaster || quota !== fresh.limits.quota) && { counter: held.counter, isPerApi: held.isPerApi }),
  };
}

function entryAlone(api: string, { versions, urls, limits, extra }: Entry, policy: Rights): Granted {
  const own = isPerApi(policy) ? limits : undefined;
  return {
    versions,
    urls,
    limits: own ?? overlay(NO_LIMITS, policy.limits, limitPartsOf(policy)),
    extras: [extra],
    strayLimits: limits && !own ? [limits] : [],
    counter: own ? api : policy,
  };
}

/** Per-API and partitioned policies do not go together, though only the latest of the others is looked at. */
function clash(policies: readonly Rights[]): boolean {
  let [hadPerApi, wasPartitioned] = [false, false];
  for (const policy of policies) {
    if (isPerApi(policy) ? isPartitioned(policy) || wasPartitioned : isPartitioned(policy) && hadPerApi) return true;
    if (isPerApi(policy)) hadPerApi ||= policy.entries.length > 0;
    else wasPartitioned = isPartitioned(policy);
  }
  return false;
}

/** What the policy says, with each limit as it is written. */
export function grantsAlone(policy: Rights): Grants {
  const isVoid = policy.stops || !grantsApis(policy) || clash([policy]);
  return new Map(isVoid ? [] : policy.entries.map(([api, entry]) => [api, entryAlone(api, entry, policy)]));
}

/** For a key with no policy. An entry with no limits takes the key's. */
export function ownGrants(entries: Rights['entries'], keyWide: Numbers): Grants {
  return new Map(
    entries.map(([api, { versions, urls, limits, extra }]) => [
      api,
      { versions, urls, limits: limits ?? keyWide, extras: [extra], strayLimits: [], counter: limits && api },
    ]),
  );
}

/** `named` is in the key's order, with undefined for a policy that is missing. Undefined if the key is refused. */
export function mergePolicies(named: readonly (Rights | undefined)[], own: OwnLimits): Grants | undefined {
  const policies = named.filter((policy) => policy !== undefined);
  if (policies.some(({ stops }) => stops) || clash(policies) || (named.length === 1 && !named[0])) return undefined;
  // The key's own limits give way to its policies, up to the first that is missing.
  const cleared = policies
    .slice(0, named.includes(undefined) ? named.indexOf(undefined) : undefined)
    .flatMap(limitPartsOf);
  const hidden = own.hidden.filter((part) => !cleared.includes(part));
  let keyWide = overlay(own.limits, NO_LIMITS, cleared);
  const tallies = new Map<string, Tally>();
  for (const policy of policies) {
    for (const [api, entry] of policy.entries) {
      const held = tallies.get(api);
      tallies.set(
        api,
        isPerApi(policy) ? supersede(held, api, entry, policy) : unite(held ?? UNTOUCHED, entry, policy),
      );
    }
    if (isPerApi(policy)) continue;
    const offered = policy.entries.length > 0 ? mostGenerous(keyWide, policy.limits) : policy.limits;
    keyWide = overlay(keyWide, offered, limitPartsOf(policy));
  }
  return settle(tallies, keyWide, hidden);
}

/** What no policy has decided for an API is the key's, and so is everything if it ends up with no limit at all. */
function settle(tallies: Map<string, Tally>, keyWide: Numbers, hidden: LimitPart[]): Grants {
  const granted = [...tallies].filter(([, { isGranted }]) => isGranted);
  // Where policies limit just one API, the key's limits are overwritten with those of any API that it has.
  const isOverwritten = LIMIT_PARTS.every(
    (part) => [...tallies.values()].filter(({ decided }) => decided.includes(part)).length === 1,
  );
  return new Map(
    granted.map(([api, { versions, urls, extras, strayLimits, counter, ...tally }]) => {
      const decided = overlay(keyWide, tally.limits, tally.decided);
      const fallsBack = isEmpty(decided) && !(isOverwritten && granted.length === 1);
      const isUnclear =
        hidden.some((part) => fallsBack || !tally.decided.includes(part)) ||
        (fallsBack && isOverwritten && !isEmpty(keyWide));
      return [api, { versions, urls, limits: fallsBack ? keyWide : decided, extras, strayLimits, counter, isUnclear }];
    }),
  );
}
