import { isObject, type JsonObject, objectOf, textOf } from '../../../common/json.ts';

// Tyk's names for the fields of a policy and of its entries.

export const LIMIT_FIELDS = [
  'rate',
  'per',
  'quota_max',
  'quota_renewal_rate',
  'throttle_interval',
  'throttle_retry_limit',
  'smoothing',
];

/** Counters of keys, which samples and exports carry along. */
export const COUNTER_FIELDS = ['quota_renews', 'quota_remaining'];

/** Worked out by the Dashboard. Sent back stale, they would override what we write. */
export const DERIVED_FIELDS = ['state', 'access_rights_array', 'auth_type', 'auth_types', 'graphql_enabled'];

/** Fields that `extra` may not hold: the manifest has its own for them, or they are the server's. */
export const POLICY_FIELDS = new Set([
  ...LIMIT_FIELDS,
  ...COUNTER_FIELDS,
  ...DERIVED_FIELDS,
  ...['_id', 'id', 'name', 'org_id', 'active', 'is_inactive', 'key_expires_in', 'hmac_enabled', 'partitions', 'tags'],
  ...['meta_data', 'access_rights', 'last_updated', 'date_created'],
]);
export const GRANT_FIELDS = new Set(['api_id', 'api_name', 'apiid', 'apiname', 'versions', 'allowed_urls', 'limit']);

/** The one field of an entry's `extra` that Tyk keeps inside `limit`. */
export const DEPTH = 'max_query_depth';

export function omit(wire: JsonObject, keys: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(wire).filter(([key]) => !keys.includes(key)));
}

/** An entry's fields as its `extra` names them. */
export function grantFields(entry: JsonObject): JsonObject {
  return { ...entry, [DEPTH]: objectOf(entry.limit)[DEPTH] };
}

/** Whole policies in a key's metadata take the place of its own. Tyk passes over a list of anything else. */
export function carriesPolicies({ policies }: JsonObject): boolean {
  return Array.isArray(policies) && policies.every((policy) => policy === null || isObject(policy));
}

/** The id that keys hold. */
export function effectiveId(wire: JsonObject): string {
  return textOf(wire.id) || textOf(wire._id);
}

/** Hand-written files often give a policy no name, and then it goes by its id. */
export function nameOf(wire: JsonObject): string {
  return textOf(wire.name) || effectiveId(wire);
}

/** Old servers spell it `apiname` in reads. */
export function apiNameIn(entry: JsonObject): string {
  return textOf(entry.api_name ?? entry.apiname);
}

export function isSafeId(id: string): boolean {
  return /^[A-Za-z0-9._~-]+$/.test(id) && isAddressable(id);
}

/** Whether it can be the last segment of a URL. */
export function isAddressable(id: string): boolean {
  return id !== '' && id !== '.' && id !== '..';
}
