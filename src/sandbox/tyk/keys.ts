import { unique } from '../../common/collections.ts';
import { type JsonObject, listOf, objectOf, stringifyJson, textOf } from '../../common/json.ts';
import { nameLabel, Table } from '../core/table.ts';
import type { TykApis } from './apis.ts';
import { DecodeError, decodeStruct } from './go-json.ts';
import { isEmptyLimit, limitOf } from './limits.ts';
import { clearLimits, entriesOf, type Grant, type Merged, mergePolicies } from './merge.ts';
import { GATEWAY_POLICY } from './policy.ts';
import type { KeySwitches } from './switches.ts';

export interface TykKey {
  /** The credential itself. */
  id: string;
  hash: string;
  /** As stored, with no policy applied. */
  session: JsonObject;
  /** The APIs that it reached when it was last saved. Listings by API go by this, however stale. */
  savedApiIds: string[];
}

/** What keys need from either Tyk server. */
export interface KeyHost {
  readonly state: { keys: Table<TykKey>; apis: TykApis; orgId: string };
  readonly switches: KeySwitches;
  /** The policy that a gateway finds under this id. */
  loaded(id: string): JsonObject | undefined;
}

export interface Applied extends Merged {
  policies: JsonObject[];
  isInactive: boolean;
}

export function keyTable(): Table<TykKey> {
  return new Table(({ hash, session }) => [hash, nameLabel(textOf(session.alias))]);
}

/** Undefined if the Gateway rejects the key. */
export function applyPolicies(host: KeyHost, session: JsonObject): Applied | undefined {
  const applied = applyOnce(host, session);
  // A policy's metadata is saved on the key, so a list of policies in it takes over from then on.
  const handedDown = applied?.policies.findLast(({ meta_data }) => objectOf(meta_data).policies !== undefined);
  return handedDown ? applyOnce(host, { ...session, meta_data: handedDown.meta_data }) : applied;
}

function applyOnce(host: KeyHost, session: JsonObject): Applied | undefined {
  const orgId = session.org_id || host.state.orgId;
  // Ids are looked up within the key's organisation, so another's policy counts as missing.
  const named = policyIdsOf(session)
    .map(host.loaded)
    .map((policy) => (policy?.org_id === orgId ? policy : undefined));
  const keyWide = limitOf(session);
  for (const policy of named) {
    if (!policy) break;
    clearLimits(keyWide, policy);
  }
  const inline = inlinePoliciesOf(session);
  if (!inline && named.length === 0) {
    return { grants: ownGrantsOf(session), keyWide, policies: [], isInactive: session.is_inactive === true };
  }
  const policies = inline ?? named.filter((policy) => policy !== undefined);
  if (policies.some(({ org_id }) => org_id !== host.state.orgId)) return undefined;
  const merged = mergePolicies(policies, keyWide);
  return merged && { ...merged, policies, isInactive: policies.some(({ is_inactive }) => is_inactive) };
}

function policyIdsOf({ apply_policies, apply_policy_id }: JsonObject): string[] {
  const ids = listOf(apply_policies).map(textOf);
  return ids.length === 0 && apply_policy_id ? [textOf(apply_policy_id)] : ids;
}

/** `meta_data.policies` holds whole policies. A list of anything else, such as ids, is ignored. */
function inlinePoliciesOf({ meta_data }: JsonObject): JsonObject[] | undefined {
  const { policies } = objectOf(meta_data);
  if (!Array.isArray(policies)) return undefined;
  try {
    return policies.map((policy) => decodeStruct(stringifyJson(policy), GATEWAY_POLICY, false));
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

function ownGrantsOf(session: JsonObject): Map<string, Grant> {
  return new Map(
    entriesOf(session).map(([api, entry]) => {
      const limit = limitOf(objectOf(entry.limit));
      return [api, { entry, limit, counter: isEmptyLimit(limit) ? textOf(entry.allowance_scope) : api }];
    }),
  );
}

/** A key reads with its policies applied, or as stored if they fail. */
export function sessionView(host: KeyHost, { session }: TykKey): JsonObject {
  const applied = applyPolicies(host, session);
  if (!applied?.policies.length) return session;
  const { grants, keyWide, policies, isInactive } = applied;
  const entries = [...grants].map(([api, { entry, limit, counter }]) => [
    api,
    { ...entry, limit, allowance_scope: counter },
  ]);
  const holders = [session, ...policies];
  return {
    ...session,
    ...keyWide,
    access_rights: Object.fromEntries(entries),
    is_inactive: isInactive,
    hmac_enabled: holders.some(({ hmac_enabled, partitions }) => hmac_enabled && !objectOf(partitions).per_api),
    tags: unique(holders.flatMap(({ tags }) => listOf(tags))),
    meta_data: Object.assign({}, ...holders.map(({ meta_data }) => meta_data)),
  };
}

export function listedId({ switches }: KeyHost, key: TykKey): string {
  return switches.hashKeys ? key.hash : key.id;
}

/** Undefined where keys may not be listed. */
export function listKeys({ state, switches }: KeyHost, apiId?: string): TykKey[] | undefined {
  if (switches.hashKeys && !switches.hashedKeyListing) return undefined;
  return [...state.keys.values()].filter(({ savedApiIds }) => !apiId || savedApiIds.includes(apiId));
}

/** The key that a request names, or the status and message of the refusal. */
export function requestedKey(
  { state, switches }: KeyHost,
  id: string,
  query: URLSearchParams,
): TykKey | [number, string] {
  const byHash = Boolean(query.get('hashed'));
  if (byHash && !switches.hashKeys) return [400, 'Keys are not hashed here'];
  const key = byHash ? state.keys.labelled(id).find(({ hash }) => hash === id) : state.keys.get(id);
  return key ?? [404, 'Key not found'];
}
