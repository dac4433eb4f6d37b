import type { JsonObject } from '../../common/json.ts';

/** An int64, which is a bigint beyond 2^53. */
type Count = number | bigint;

export type Limit = Record<'rate' | 'per' | 'throttle_interval', number> &
  Record<'throttle_retry_limit' | 'max_query_depth' | 'quota_max' | 'quota_renewal_rate', Count>;

/** Null is no limit. */
export interface EffectiveLimits {
  rate: { requests: number; seconds: number } | null;
  /** With null `seconds` it never refills. */
  quota: { requests: Count; seconds: Count | null } | null;
  queryDepth: Count | null;
  /** The APIs of one key that have the same `counter` draw on one rate and one quota. */
  counter: string;
}

/** The limits of a policy, a key or an entry's `limit`. */
export function limitOf(source: JsonObject): Limit {
  const count = (name: string): Count => (source[name] ?? 0) as Count;
  return {
    rate: Number(count('rate')),
    per: Number(count('per')),
    throttle_interval: Number(count('throttle_interval')),
    throttle_retry_limit: count('throttle_retry_limit'),
    max_query_depth: count('max_query_depth'),
    quota_max: count('quota_max'),
    quota_renewal_rate: count('quota_renewal_rate'),
  };
}

export function isEmptyLimit(limit: Limit): boolean {
  return Object.values(limit).every((value) => value === 0);
}

/** Whole nanoseconds between two requests. Without a limit it is 0, which is the fastest. */
export function spacingOf({ rate, per }: Limit): number {
  return rate <= 0 || per <= 0 ? 0 : Math.trunc((1e9 * per) / rate);
}

/** -1 stands for unlimited. */
export function exceeds(left: Count, right: Count): boolean {
  return left === -1 || (right !== -1 && left > right);
}

/** The default limiter counts whole requests, at least one, in whole seconds. */
export function asEnforced(limit: Limit, counter: string): EffectiveLimits {
  const { rate, per, quota_max, quota_renewal_rate, max_query_depth } = limit;
  return {
    rate: rate > 0 && per >= 1 ? { requests: Math.max(1, Math.trunc(rate)), seconds: Math.trunc(per) } : null,
    quota: quota_max > 0 ? { requests: quota_max, seconds: quota_renewal_rate > 0 ? quota_renewal_rate : null } : null,
    queryDepth: max_query_depth > 0 ? max_query_depth : null,
    counter,
  };
}
