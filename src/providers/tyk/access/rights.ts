import { sortedSet } from '../../../common/collections.ts';
import { isBlank, type Json, type JsonObject, listOf, objectOf, textOf } from '../../../common/json.ts';
import { COUNTER_FIELDS, carriesPolicies, DEPTH, GRANT_FIELDS, POLICY_FIELDS } from '../api/fields.ts';
import { pickExtra, readPartitions, readState, readUrlRules } from '../api/wire.ts';
import { integerIn, readSmoothing } from '../api/wire-limits.ts';
import type { Limits, TokenPolicy, UrlRule } from '../model.ts';

// A policy as the Gateway takes it. Unlike the diff's normal form, it has API ids, the fields that no manifest names,
// and leftovers such as the period of a limit that is not set, since all of those count when policies are merged.

type Count = number | bigint;

export interface Numbers {
  readonly rate: number;
  readonly per: number;
  readonly smoothing: Limits['smoothing'];
  readonly retries: number;
  readonly interval: number;
  readonly quota: Count;
  readonly renewal: Count;
  readonly depth: Count;
}

export interface Entry {
  readonly versions: readonly string[];
  readonly urls: UrlRule[];
  /** Absent if its `limit` is empty. */
  readonly limits?: Numbers;
  /** The fields that are not modelled. */
  readonly extra: JsonObject;
}

export interface Rights {
  readonly state: TokenPolicy['state'];
  /** It stops every key that holds it. */
  readonly stops: boolean;
  /** A Dashboard may keep it from the Gateways. */
  readonly mayBeUnloaded: boolean;
  readonly partitions: readonly string[];
  readonly limits: Numbers;
  /** By the API's id. */
  readonly entries: readonly (readonly [api: string, entry: Entry])[];
  readonly keyLife: Count;
  readonly hmac: boolean;
  /** The metadata that Tyk itself acts on. */
  readonly meta: { readonly policies?: Json; readonly rate_limit_pattern?: Json };
  readonly replacesPolicies: boolean;
  readonly extra: JsonObject;
  /** Only on a Gateway, which holds those of every organisation. */
  readonly orgId?: string;
}

export const LIMIT_PARTS = ['rateLimit', 'quota', 'complexity'] as const;
export type LimitPart = (typeof LIMIT_PARTS)[number];

export function readNumbers(wire: JsonObject): Numbers {
  return {
    rate: Number(integerIn(wire.rate)),
    per: Number(integerIn(wire.per)),
    smoothing: readSmoothing(objectOf(wire.smoothing)),
    retries: Number(integerIn(wire.throttle_retry_limit)),
    interval: Number(integerIn(wire.throttle_interval)),
    quota: integerIn(wire.quota_max),
    renewal: integerIn(wire.quota_renewal_rate),
    depth: integerIn(wire[DEPTH]),
  };
}

export const NO_LIMITS = readNumbers({});

/** Smoothing alone does not count. */
export function isEmpty({ rate, per, retries, interval, quota, renewal, depth }: Numbers): boolean {
  return !(rate || per || retries || interval || quota || renewal || depth);
}

/** `base` with the numbers of these partitions taken from `other`. */
export function overlay(base: Numbers, other: Numbers, parts: readonly LimitPart[]): Numbers {
  const from = (part: LimitPart): Numbers => (parts.includes(part) ? other : base);
  const { quota, renewal } = from('quota');
  return { ...from('rateLimit'), quota, renewal, depth: from('complexity').depth };
}

export function isPerApi({ partitions }: Rights): boolean {
  return partitions.includes('perApi');
}

export function isPartitioned({ partitions }: Rights): boolean {
  return partitions.some((part) => part !== 'perApi');
}

export function limitPartsOf(rights: Rights): readonly LimitPart[] {
  return isPartitioned(rights) ? LIMIT_PARTS.filter((part) => rights.partitions.includes(part)) : LIMIT_PARTS;
}

function unmodelled(wire: JsonObject, modelled: Set<string>, ignored: string): JsonObject {
  return pickExtra(
    wire,
    Object.keys(wire).filter((field) => !modelled.has(field) && field !== ignored),
  );
}

export function readEntries({ access_rights }: JsonObject): Rights['entries'] {
  return Object.entries(objectOf(access_rights)).map(([api, value]) => {
    const entry = objectOf(value);
    const limit = objectOf(entry.limit);
    const numbers = readNumbers(limit);
    const isSet = !isEmpty(numbers) || COUNTER_FIELDS.some((field) => !isBlank(limit[field]));
    const [versions, extra] = [listOf(entry.versions).map(String), unmodelled(entry, GRANT_FIELDS, 'allowance_scope')];
    return [
      api,
      { versions: sortedSet(versions), urls: readUrlRules(entry), limits: isSet ? numbers : undefined, extra },
    ];
  });
}

export function readRights(wire: JsonObject, hasDrafts: boolean): Rights {
  const [state, meta] = [readState(wire, hasDrafts), objectOf(wire.meta_data)];
  const pattern = meta.rate_limit_pattern;
  return {
    state,
    stops: state === 'deny' || wire.is_inactive === true,
    mayBeUnloaded: hasDrafts && (state === 'draft' || wire.active !== true),
    partitions: readPartitions(wire),
    limits: readNumbers(wire),
    entries: readEntries(wire),
    keyLife: integerIn(wire.key_expires_in),
    hmac: wire.hmac_enabled === true,
    // A pattern may draw on the rest of the metadata.
    meta: { policies: meta.policies, rate_limit_pattern: textOf(pattern).includes('$tyk_meta') ? meta : pattern },
    replacesPolicies: carriesPolicies(meta),
    extra: unmodelled(wire, POLICY_FIELDS, DEPTH),
    orgId: hasDrafts ? undefined : textOf(wire.org_id),
  };
}
