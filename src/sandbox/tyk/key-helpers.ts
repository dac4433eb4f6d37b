import { type JsonObject, listOf, objectsOf, stringifyJson } from '../../common/json.ts';
import { type Edit, nameLabel, onlyOne } from '../core/table.ts';
import { findApi, hexOf, type TykApi } from './apis.ts';
import { decodeStruct } from './go-json.ts';
import { applyPolicies, type KeyHost, type TykKey } from './keys.ts';
import { asEnforced, type EffectiveLimits, isEmptyLimit, limitOf } from './limits.ts';
import type { Grant } from './merge.ts';
import { isUnder, matchingOf, rulesAdmit } from './paths.ts';
import { SESSION } from './policy.ts';

/** A stored key by id, hash or alias, or the policy ids of a key that has nothing else. */
export type KeyReference = string | string[];

export interface KeyRequest {
  api: string;
  method: string;
  /** As sent, the API's listen path included. */
  path: string;
  /** The API's default version, if unset. */
  version?: string;
  /** For expiry; now, if unset. */
  at?: Date | number | string;
}

export interface TykKeyHelpers {
  keys(): TykKey[];
  key(reference: string): TykKey;
  /** `session` is in Tyk's own spelling: `alias`, `apply_policies`, `access_rights`, `expires` and so on. */
  addKey(session: JsonObject, options?: { id?: string }): TykKey;
  editKey(reference: string, change: Edit<JsonObject>): TykKey;
  removeKey(reference: string): void;
  editApi(reference: string, change: Partial<Omit<TykApi, 'id'>>): TykApi;
  /** Limits aside. */
  mayRequest(key: KeyReference, request: KeyRequest): boolean;
  /** Undefined if the key is rejected, inactive, expired or without this API. */
  limitsOf(key: KeyReference, api: string, options?: Pick<KeyRequest, 'at'>): EffectiveLimits | undefined;
}

export function keyHelpers(host: KeyHost): TykKeyHelpers {
  const { state, switches } = host;
  const { keys, apis } = state;
  let made = 0;

  function find(reference: string): TykKey {
    const named = keys.labelled(nameLabel(reference)).filter(({ session }) => session.alias === reference);
    return keys.get(reference) ?? keys.labelled(reference)[0] ?? onlyOne(named, reference);
  }

  function save(id: string, members: JsonObject): TykKey {
    const session = decodeStruct(stringifyJson(members), SESSION, false);
    const savedApiIds = [...(applyPolicies(host, session)?.grants.keys() ?? [])];
    const key = { id, hash: hexOf(id, 16), session, savedApiIds };
    keys.set(id, key);
    return key;
  }

  /** `entry` is unset for a key with no rights at all, which Tyk lets into every API. */
  function grantOf(
    key: KeyReference,
    apiId: string,
    at: KeyRequest['at'],
  ): (Omit<Grant, 'entry'> & Partial<Grant>) | undefined {
    const session: JsonObject = typeof key === 'string' ? find(key).session : { apply_policies: key };
    const expires = Number(session.expires ?? 0);
    const applied = applyPolicies(host, session);
    if (!applied || applied.isInactive) return undefined;
    if (expires >= 1 && new Date(at ?? Date.now()).getTime() > expires * 1000) return undefined;
    const grant = applied.grants.size === 0 ? { limit: limitOf({}), counter: '' } : applied.grants.get(apiId);
    return grant && isEmptyLimit(grant.limit) ? { ...grant, limit: applied.keyWide } : grant;
  }

  return {
    keys: () => [...keys.values()],
    key: find,
    // The fixed prefix makes a leak easy to search for.
    addKey: (session, { id = `sandbox-key-${hexOf(String(made++), 32)}` } = {}) =>
      save(id, { org_id: state.orgId, ...session }),
    editKey(reference, change) {
      const { id, session } = find(reference);
      const copy = structuredClone(session);
      if (typeof change === 'function') change(copy);
      else Object.assign(copy, change);
      return save(id, copy);
    },
    removeKey: (reference) => keys.delete(find(reference).id),
    editApi: (reference, change) => Object.assign(findApi(apis, reference), structuredClone(change)),
    mayRequest(key, { api: reference, method, path, version, at }) {
      const { id, versions, listenPath, isKeyless } = findApi(apis, reference);
      const grant = isKeyless ? { entry: undefined } : grantOf(key, id, at);
      const wanted = version || versions[0] || '';
      if (!grant || !isUnder(listenPath, path) || (versions.length > 0 && !versions.includes(wanted))) return false;
      if (!grant.entry) return true;
      if (versions.length > 0 && !listOf(grant.entry.versions).includes(wanted)) return false;
      return rulesAdmit(objectsOf(grant.entry.allowed_urls), { method, path, listenPath, ...matchingOf(switches) });
    },
    limitsOf(key, api, { at } = {}) {
      const grant = grantOf(key, findApi(apis, api).id, at);
      return grant && asEnforced(grant.limit, grant.counter);
    },
  };
}
