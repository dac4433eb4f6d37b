import { sortedSet } from '../../../common/collections.ts';
import {
  isBlank,
  isObject,
  type Json,
  type JsonObject,
  listOf,
  mapValues,
  objectOf,
  objectsOf,
  own,
  sameJson,
  textOf,
} from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import {
  type Grant,
  normalUrlRules,
  PARTITIONS,
  parsePeriod,
  type TokenPolicy,
  type UrlRule,
  writePeriod,
} from '../model.ts';
import { apiNameIn, DEPTH, DERIVED_FIELDS, grantFields, nameOf, omit } from './fields.ts';
import { integerIn, readLimits, readOwnLimits, writeLimits, writeOwnLimits } from './wire-limits.ts';

// Between the normal form and Tyk's JSON.

/** The unmodelled fields that are ours to compare and write. All others are left as they are. */
export interface ExtraKeys {
  ofPolicy: readonly string[];
  ofGrant(apiId: string, entry: JsonObject): readonly string[];
}

export interface ReadOptions {
  /** False on the Gateway, which never reads `active`. */
  hasDrafts: boolean;
  extraKeys: ExtraKeys;
  apiName(id: string): string;
}

export interface WriteOptions extends Omit<ReadOptions, 'apiName'> {
  apiId(name: string): string;
  storedApiName(id: string): string | undefined;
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

/** Every number in it is a float to Tyk, and a manifest's keys are read with their accents composed. */
function normalMeta(value: Json | undefined): Json | undefined {
  if (Array.isArray(value)) return value.map((item) => normalMeta(item) ?? null);
  if (!isObject(value)) return typeof value === 'bigint' ? Number(value) : value;
  const members = Object.entries(value).map(([key, member]) => {
    const normal = normalName(key);
    return [Object.hasOwn(value, normal) ? key : normal, normalMeta(member)];
  });
  return Object.fromEntries(members);
}

function readMeta({ meta_data }: JsonObject): JsonObject {
  return objectOf(normalMeta(meta_data));
}

export function readState({ state, active, is_inactive }: JsonObject, hasDrafts: boolean): TokenPolicy['state'] {
  if (hasDrafts && (state === 'draft' || state === 'deny')) return state;
  if (is_inactive === true) return 'deny';
  return hasDrafts && active !== true ? 'draft' : 'active';
}

export function isPerApi(wire: JsonObject): boolean {
  return objectOf(wire.partitions).per_api === true;
}

export function readPartitions(wire: JsonObject): string[] {
  const flags = objectOf(wire.partitions);
  return Object.entries(PARTITIONS).flatMap(([name, flag]) => (flags[flag] ? [name] : []));
}

export function readUrlRules(entry: JsonObject): UrlRule[] {
  const rules = objectsOf(entry.allowed_urls).map((rule) => ({
    url: textOf(rule.url),
    methods: listOf(rule.methods).map(String),
  }));
  return normalUrlRules(rules);
}

function readGrant(entry: JsonObject, perApi: boolean, extraKeys: readonly string[]): Grant {
  return {
    versions: sortedSet(listOf(entry.versions).map(String)),
    allowedUrls: readUrlRules(entry),
    // Without per_api, Tyk ignores an entry's limit.
    ...(perApi ? readOwnLimits(objectOf(entry.limit)) : {}),
    extra: extraKeys.length > 0 ? pickExtra(grantFields(entry), extraKeys) : {},
  };
}

export function readPolicy(wire: JsonObject, { hasDrafts, extraKeys, apiName }: ReadOptions): TokenPolicy {
  // Tyk goes by the map's key. The id and the name inside an entry play no part.
  const access = Object.entries(objectOf(wire.access_rights)).map(([id, value]): [string, Grant] => {
    const entry = objectOf(value);
    return [apiName(id), readGrant(entry, isPerApi(wire), extraKeys.ofGrant(id, entry))];
  });
  const expiry = integerIn(wire.key_expires_in);
  return {
    displayName: normalName(nameOf(wire)),
    state: readState(wire, hasDrafts),
    ...readLimits(wire),
    keyExpiresIn: expiry > 0 ? writePeriod(expiry) : undefined,
    hmac: wire.hmac_enabled === true || undefined,
    partitions: readPartitions(wire),
    tags: sortedSet(listOf(wire.tags).map(String)),
    meta: readMeta(wire),
    access: Object.fromEntries(access),
    extra: pickExtra(wire, extraKeys.ofPolicy),
  };
}

/** Writes take only the underscored spellings. */
function respelled(entry: JsonObject, id: string, name = apiNameIn(entry)): JsonObject {
  return { ...omit(entry, ['apiid', 'apiname']), api_id: id, api_name: name };
}

function writeGrant(policy: TokenPolicy, api: string, existing: JsonObject, options: WriteOptions): JsonObject {
  const [id, grant] = [options.apiId(api), policy.access[api] as Grant];
  const entry = objectOf(own(objectOf(existing.access_rights), id));
  const ours = options.extraKeys.ofGrant(id, entry);
  const { [DEPTH]: depth, ...extra } = grant.extra;
  const kept = omit(objectOf(entry.limit), ours);
  // On leaving per_api the entries' limits go too, so that no later edit in the console brings them back.
  const counts = policy.partitions.includes('perApi') || isPerApi(existing);
  const limit = {
    ...(counts ? writeOwnLimits(grant, kept) : kept),
    ...(depth === undefined ? {} : { [DEPTH]: depth }),
  };
  return {
    ...respelled(omit(entry, ours), id, options.storedApiName(id)),
    versions: grant.versions,
    allowed_urls: grant.allowedUrls,
    limit: isBlank(limit) ? null : limit,
    ...extra,
  };
}

/** A PUT replaces the whole policy, so ours is laid over what is there, and fields that we do not model survive. */
export function writePolicy(policy: TokenPolicy, existing: JsonObject, options: WriteOptions): JsonObject {
  const access = Object.keys(policy.access).map((api) => [
    options.apiId(api),
    writeGrant(policy, api, existing, options),
  ]);
  const flags = Object.entries(PARTITIONS).map(([name, flag]) => [flag, policy.partitions.includes(name)]);
  return {
    ...omit(existing, [...DERIVED_FIELDS, ...options.extraKeys.ofPolicy]),
    name: normalName(textOf(existing.name)) === policy.displayName ? existing.name : policy.displayName,
    ...(options.hasDrafts ? { state: policy.state } : {}),
    active: policy.state !== 'draft',
    is_inactive: policy.state === 'deny',
    ...writeLimits(policy, existing),
    key_expires_in: parsePeriod(policy.keyExpiresIn ?? 0),
    hmac_enabled: policy.hmac === true,
    partitions: { ...objectOf(existing.partitions), ...Object.fromEntries(flags) },
    tags: policy.tags,
    meta_data: sameJson(readMeta(existing), policy.meta) ? objectOf(existing.meta_data) : policy.meta,
    access_rights: Object.fromEntries(access),
    ...policy.extra,
  };
}

/** The same policy under another name. */
export function writeRenamed(existing: JsonObject, name: string): JsonObject {
  const access_rights = mapValues(objectOf(existing.access_rights), (entry, id) => respelled(objectOf(entry), id));
  return { ...omit(existing, DERIVED_FIELDS), state: existing.state, name, access_rights };
}
