import { remember } from '../../common/collections.ts';
import { type JsonObject, mapValues, objectOf, stringifyJson } from '../../common/json.ts';
import { decodeStruct, type Fields, type Shape } from './go-json.ts';

export const SAMPLE_ORG_ID = '5e9d9544a1dcd60001d0ed20';
export const DATABASE_ID = /^[0-9a-f]{24}$/i;
export const SAFE_ID = /^[A-Za-z0-9._~-]+$/;

const strings: Shape = { list: 'string' };
const structs = (fields: Fields): Shape => ({ list: { struct: fields } });

const RATE: Fields = { rate: 'float64', per: 'float64' };

const LIMITS: Fields = {
  ...RATE,
  smoothing: {
    pointer: { struct: { enabled: 'bool', threshold: 'int64', trigger: 'float64', step: 'int64', delay: 'int64' } },
  },
  throttle_interval: 'float64',
  throttle_retry_limit: 'int64',
  max_query_depth: 'int64',
  quota_max: 'int64',
  quota_renewal_rate: 'int64',
};

const ENTRY_LIMIT: Fields = { ...LIMITS, quota_renews: 'int64', quota_remaining: 'int64' };
const DASHBOARD_ENTRY_LIMIT: Fields = { ...ENTRY_LIMIT, set_by_policy: 'bool' };

function entry(limit: Shape): Shape {
  const types = structs({ name: 'string', fields: strings });
  const fields: Fields = {
    api_name: 'string',
    api_id: 'string',
    versions: strings,
    allowed_urls: structs({ url: 'string', methods: strings }),
    restricted_types: types,
    allowed_types: types,
    limit,
    field_access_rights: structs({
      type_name: 'string',
      field_name: 'string',
      limits: { struct: { max_query_depth: 'int64' } },
    }),
    disable_introspection: 'bool',
    allowance_scope: 'string',
    endpoints: structs({ path: 'string', methods: structs({ name: 'string', limit: { struct: RATE } }) }),
  };
  return { struct: fields };
}

const COMMON: Fields = {
  _id: 'string',
  id: 'string',
  name: 'string',
  org_id: 'string',
  ...LIMITS,
  key_expires_in: 'int64',
  active: 'bool',
  is_inactive: 'bool',
  hmac_enabled: 'bool',
  tags: strings,
  meta_data: { map: 'any' },
  partitions: { struct: { quota: 'bool', rate_limit: 'bool', complexity: 'bool', acl: 'bool', per_api: 'bool' } },
  last_updated: 'string',
  post_expiry_action: 'string',
  post_expiry_grace_period: 'int64',
};

const dashboardEntry = entry({ pointer: { struct: DASHBOARD_ENTRY_LIMIT } });

export const DASHBOARD_POLICY: Fields = {
  ...COMMON,
  access_rights: { map: dashboardEntry },
  access_rights_array: { list: dashboardEntry },
  date_created: 'string',
  auth_type: 'string',
  auth_types: strings,
  graphql_enabled: 'bool',
  state: 'string',
};

export const GATEWAY_POLICY: Fields = {
  ...COMMON,
  access_rights: { map: entry({ struct: ENTRY_LIMIT }) },
  enable_http_signature_validation: 'bool',
  graphql_access_rights: { map: 'any' },
};

export const SESSION: Fields = {
  alias: 'string',
  org_id: 'string',
  apply_policies: strings,
  apply_policy_id: 'string',
  access_rights: { map: entry({ struct: ENTRY_LIMIT }) },
  ...ENTRY_LIMIT,
  expires: 'int64',
  is_inactive: 'bool',
  hmac_enabled: 'bool',
  hmac_string: 'string',
  jwt_data: { struct: { secret: 'string' } },
  tags: strings,
  meta_data: { map: 'any' },
};

export const ZERO_LIMIT = decodeStruct('{}', DASHBOARD_ENTRY_LIMIT, false);

export function decodePolicy(text: string, fields: Fields, unknownFields: 'dropped' | 'kept'): JsonObject {
  const policy = decodeStruct(text, fields, unknownFields === 'kept');
  if (!policy.post_expiry_action) delete policy.post_expiry_action;
  return policy;
}

export function apiIdsOf(policy: JsonObject): string[] {
  return Object.keys(objectOf(policy.access_rights));
}

export function mapEntries(policy: JsonObject, convert: (entry: JsonObject, apiId: string) => JsonObject): JsonObject {
  const rights = policy.access_rights;
  return { ...policy, access_rights: rights && mapValues(objectOf(rights), (each, id) => convert(objectOf(each), id)) };
}

/** Gives a JSON array in pieces, for the caller to join once. */
export type ListWriter = (
  policies: JsonObject[],
  variant: string,
  view: (policy: JsonObject) => JsonObject,
) => Buffer[];

/**
 * Keeps each policy's bytes for the next listing. Stored policies are frozen, so the bytes hold until `variant`,
 * which must cover all else that `view` depends on, changes.
 */
export function cachingListWriter(): ListWriter {
  let cache = { variant: '', items: new WeakMap<JsonObject, Buffer>() };
  return (policies, variant, view) => {
    if (cache.variant !== variant) cache = { variant, items: new WeakMap() };
    const items = policies.map((policy, at) => {
      const afterComma = remember(cache.items, policy, () => Buffer.from(`,${stringifyJson(view(policy))}`));
      return at === 0 ? afterComma.subarray(1) : afterComma;
    });
    return [Buffer.from('['), ...items, Buffer.from(']')];
  };
}
