import { type Json, type JsonObject, objectOf, sameJson } from '../../../common/json.ts';
import { hasOwnLimits, type Limit, type Limits, parsePeriod, writePeriod } from '../model.ts';
import { COUNTER_FIELDS, DEPTH, LIMIT_FIELDS } from './fields.ts';

// Rate limits, quotas, throttling and smoothing, between the normal form and Tyk's JSON.

/** Any of these that is not zero keeps an entry from falling back to the policy's limits. */
const OWN_LIMIT_MARKS = [...LIMIT_FIELDS.filter((field) => field !== 'smoothing'), ...COUNTER_FIELDS, DEPTH];

export function integerIn(value: Json | undefined): number | bigint {
  return typeof value === 'number' || typeof value === 'bigint' ? value : 0;
}

/** A large float is written like a long integer, with digits that mean nothing. */
function floatIn(value: Json | undefined): number {
  return Number(integerIn(value));
}

function readLimit(requests: number | bigint, seconds: number | bigint): Limit | undefined {
  if (requests > 0) return { requests, per: writePeriod(seconds) };
  return requests < 0 ? 'unlimited' : undefined;
}

export function readSmoothing({ enabled, threshold, trigger, step, delay }: JsonObject): Limits['smoothing'] {
  if (!enabled) return undefined;
  return {
    threshold: floatIn(threshold),
    trigger: floatIn(trigger),
    step: floatIn(step),
    delay: writePeriod(integerIn(delay)),
  };
}

export function readLimits(wire: JsonObject): Limits {
  const retries = floatIn(wire.throttle_retry_limit);
  return {
    rateLimit: readLimit(floatIn(wire.rate), floatIn(wire.per)),
    quota: readLimit(integerIn(wire.quota_max), integerIn(wire.quota_renewal_rate)),
    throttle: retries > 0 ? { interval: writePeriod(floatIn(wire.throttle_interval)), retries } : undefined,
    smoothing: readSmoothing(objectOf(wire.smoothing)),
  };
}

/** An entry's `limit` in a per-API policy. One that holds only leftovers, such as a period, lifts all limits. */
export function readOwnLimits(limit: JsonObject): Limits {
  if (!OWN_LIMIT_MARKS.some((field) => limit[field])) return {};
  const limits = readLimits(limit);
  return hasOwnLimits(limits) ? limits : { ...limits, rateLimit: 'unlimited', quota: 'unlimited' };
}

/** Where a limit is unlimited or not set, its period stays as it is. */
function writeLimit(limit: Limit | undefined, period: Json | undefined): [amount: Json, period: Json] {
  if (typeof limit === 'object') return [limit.requests, parsePeriod(limit.per)];
  return limit === 'unlimited' ? [-1, period ?? -1] : [0, period ?? 0];
}

/** The fields to lay over `existing`. */
export function writeLimits({ rateLimit, quota, throttle, smoothing }: Limits, existing: JsonObject): JsonObject {
  const was = readLimits(existing);
  const [rate, per] = writeLimit(rateLimit, existing.per);
  const [quota_max, quota_renewal_rate] = writeLimit(quota, existing.quota_renewal_rate);
  const wire: JsonObject = { rate, per, quota_max, quota_renewal_rate };
  if (throttle || was.throttle) {
    wire.throttle_interval = throttle ? parsePeriod(throttle.interval) : -1;
    wire.throttle_retry_limit = throttle?.retries ?? -1;
  }
  if (smoothing || was.smoothing) {
    wire.smoothing = smoothing ? { enabled: true, ...smoothing, delay: parsePeriod(smoothing.delay) } : null;
  }
  return wire;
}

/** An entry's whole `limit` in a per-API policy. Only an empty one falls back to the policy's limits. */
export function writeOwnLimits({ rateLimit, quota, throttle, smoothing }: Limits, existing: JsonObject): JsonObject {
  const limits = { rateLimit, quota, throttle, smoothing };
  if (!hasOwnLimits(limits)) return {};
  return sameJson(limits, readOwnLimits(existing)) ? existing : { ...existing, ...writeLimits(limits, existing) };
}
