import { sortedSet } from '../../common/collections.ts';
import { isBlank, type Json, type JsonObject, listOf, objectOf, objectsOf, own, textOf } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import {
  type Grant,
  type Limit,
  type Limits,
  normalUrlRules,
  PARTITIONS,
  parsePeriod,
  type TokenPolicy,
  writePeriod,
} from './model.ts';

// Between the normal form and Tyk's JSON.

const LIMIT_FIELDS = [
  'rate',
  'per',
  'quota_max',
  'quota_renewal_rate',
  'throttle_interval',
  'throttle_retry_limit',
  'smoothing',
];

/** Worked out by the Dashboard. Sent back stale, they would override what we write. */
const DERIVED_FIELDS = ['state', 'access_rights_array', 'auth_type', 'auth_types', 'graphql_enabled'];

/** Fields that `extra` may not hold: the manifest has its own for them, or they are the server's. */
export const POLICY_FIELDS = new Set([
  ...LIMIT_FIELDS,
  ...DERIVED_FIELDS,
  ...['_id', 'id', 'name', 'org_id', 'active', 'is_inactive', 'key_expires_in', 'hmac_enabled', 'partitions', 'tags'],
  ...['meta_data', 'access_rights', 'last_updated', 'date_created'],
]);
export const GRANT_FIELDS = new Set(['api_id', 'api_name', 'apiid', 'apiname', 'versions', 'allowed_urls', 'limit']);

/** The one field of an entry's `extra` that Tyk keeps inside `limit`. */
const DEPTH = 'max_query_depth';

function numberOf(value: Json | undefined): number | bigint {
  return typeof value === 'number' || typeof value === 'bigint' ? value : 0;
}

function readLimit(amount: Json | undefined, period: Json | undefined): Limit | undefined {
  const requests = numberOf(amount);
  if (requests > 0) return { requests, per: writePeriod(numberOf(period)) };
  return requests < 0 ? 'unlimited' : undefined;
}

function readLimits(wire: JsonObject): Limits {
  const retries = Number(numberOf(wire.throttle_retry_limit));
  const { enabled, threshold, trigger, step, delay } = objectOf(wire.smoothing);
  return {
    rateLimit: readLimit(wire.rate, wire.per),
    quota: readLimit(wire.quota_max, wire.quota_renewal_rate),
    throttle: retries > 0 ? { interval: writePeriod(numberOf(wire.throttle_interval)), retries } : undefined,
    smoothing: enabled
      ? {
          threshold: Number(threshold ?? 0),
          trigger: Number(trigger ?? 0),
          step: Number(step ?? 0),
          delay: writePeriod(numberOf(delay)),
        }
      : undefined,
  };
}

function withoutBlanks(value: Json): Json {
  if (Array.isArray(value)) return value.map(withoutBlanks);
  if (typeof value !== 'object' || value === null) return value;
  return pickExtra(value, Object.keys(value));
}

/** Tyk fills in, omits and nulls empty members as it pleases, so they do not count. */
export function pickExtra(wire: JsonObject, keys: readonly string[]): JsonObject {
  const set = keys.filter((key) => !isBlank(own(wire, key)));
  return Object.fromEntries(set.map((key) => [key, withoutBlanks(wire[key] ?? null)]));
}

/** An entry's fields as its `extra` names them. */
export function grantFields(entry: JsonObject): JsonObject {
  return { ...entry, [DEPTH]: objectOf(entry.limit)[DEPTH] };
}

function readState({ state, active, is_inactive }: JsonObject, hasDrafts: boolean): TokenPolicy['state'] {
  if (hasDrafts && (state === 'draft' || state === 'deny')) return state;
  if (is_inactive === true) return 'deny';
  return hasDrafts && active !== true ? 'draft' : 'active';
}

export function effectiveId(wire: JsonObject): string {
  return textOf(wire.id) || textOf(wire._id);
}

export interface ReadOptions {
  /** False on the Gateway, which never reads `active`. */
  hasDrafts: boolean;
  apiName(id: string): string;
  /** The unmodelled fields to take along; the others are not ours to compare. */
  extraKeys: readonly string[];
  grantExtraKeys(id: string, entry: JsonObject): readonly string[];
}

export function readPolicy(wire: JsonObject, options: ReadOptions): TokenPolicy {
  const flags = objectOf(wire.partitions);
  const access = Object.entries(objectOf(wire.access_rights)).map(([id, value]): [string, Grant] => {
    const entry = objectOf(value);
    const rules = objectsOf(entry.allowed_urls).map((rule) => ({
      url: textOf(rule.url),
      methods: listOf(rule.methods).map(String),
    }));
    const keys = options.grantExtraKeys(id, entry);
    const grant = {
      versions: sortedSet(listOf(entry.versions).map(String)),
      allowedUrls: normalUrlRules(rules),
      // Without per_api, Tyk ignores an entry's limit.
      ...(flags.per_api ? readLimits(objectOf(entry.limit)) : {}),
      extra: keys.length > 0 ? pickExtra(grantFields(entry), keys) : {},
    };
    return [options.apiName(id), grant];
  });
  const expiry = numberOf(wire.key_expires_in);
  return {
    displayName: normalName(textOf(wire.name)),
    state: readState(wire, options.hasDrafts),
    ...readLimits(wire),
    keyExpiresIn: expiry > 0 ? writePeriod(expiry) : undefined,
    hmac: wire.hmac_enabled === true || undefined,
    partitions: Object.entries(PARTITIONS).flatMap(([name, flag]) => (flags[flag] ? [name] : [])),
    tags: sortedSet(listOf(wire.tags).map(String)),
    meta: objectOf(wire.meta_data),
    access: Object.fromEntries(access),
    extra: pickExtra(wire, options.extraKeys),
  };
}

/** Where a limit is unlimited or not set, its period stays as it is. */
function writeLimit(limit: Limit | undefined, period: Json | undefined): [amount: Json, period: Json] {
  if (typeof limit === 'object') return [limit.requests, parsePeriod(limit.per)];
  return limit === 'unlimited' ? [-1, period ?? -1] : [0, period ?? 0];
}

function writeLimits({ rateLimit, quota, throttle, smoothing }: Limits, existing: JsonObject): JsonObject {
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

function omit(wire: JsonObject, keys: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(wire).filter(([key]) => !keys.includes(key)));
}

function writeGrant(
  id: string,
  grant: Grant,
  perApi: boolean,
  existing: JsonObject,
  options: WriteOptions,
): JsonObject {
  const ours = options.grantExtraKeys(id, existing);
  const { [DEPTH]: depth, ...extra } = grant.extra;
  const kept = omit(objectOf(existing.limit), ours.includes(DEPTH) ? [DEPTH] : []);
  const limit = {
    ...kept,
    ...(perApi ? writeLimits(grant, kept) : {}),
    ...(depth === undefined ? {} : { [DEPTH]: depth }),
  };
  return {
    ...omit(existing, ['apiid', 'apiname', ...ours]),
    api_id: id,
    api_name: options.storedApiName(id) ?? existing.api_name ?? existing.apiname ?? '',
    versions: grant.versions,
    allowed_urls: grant.allowedUrls,
    limit: isBlank(limit) ? null : limit,
    ...extra,
  };
}

export interface WriteOptions extends Omit<ReadOptions, 'apiName'> {
  apiId(name: string): string;
  storedApiName(id: string): string | undefined;
}

export function withoutDerived(wire: JsonObject): JsonObject {
  return omit(wire, DERIVED_FIELDS);
}

/** A PUT replaces the whole policy, so ours is laid over what is there, and fields that we do not model survive. */
export function writePolicy(policy: TokenPolicy, existing: JsonObject, options: WriteOptions): JsonObject {
  const perApi = policy.partitions.includes('perApi');
  const access = Object.entries(policy.access).map(([name, grant]) => {
    const id = options.apiId(name);
    return [id, writeGrant(id, grant, perApi, objectOf(own(objectOf(existing.access_rights), id)), options)];
  });
  const flags = Object.entries(PARTITIONS).map(([name, flag]) => [flag, policy.partitions.includes(name)]);
  return {
    ...omit(withoutDerived(existing), options.extraKeys),
    name: policy.displayName,
    ...(options.hasDrafts ? { state: policy.state } : {}),
    active: policy.state !== 'draft',
    is_inactive: policy.state === 'deny',
    ...writeLimits(policy, existing),
    key_expires_in: parsePeriod(policy.keyExpiresIn ?? 0),
    hmac_enabled: policy.hmac === true,
    partitions: { ...objectOf(existing.partitions), ...Object.fromEntries(flags) },
    tags: policy.tags,
    meta_data: policy.meta,
    access_rights: Object.fromEntries(access),
    ...policy.extra,
  };
}
