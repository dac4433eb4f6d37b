import { groupBy } from '../../common/collections.ts';
import {
  isBlank,
  isObject,
  type Json,
  type JsonObject,
  objectOf,
  objectsOf,
  sameJson,
  textOf,
} from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import type { Exported } from '../contract.ts';
import type { Directory } from '../directory.ts';
import { isSafeId } from './compile.ts';
import type { Api } from './store.ts';
import { effectiveId, GRANT_FIELDS, grantFields, POLICY_FIELDS, readPolicy } from './wire.ts';

/** Counters of keys, which some exports carry along. */
const BOOKKEEPING = new Set(['quota_renews', 'quota_remaining']);

function unmodelled(wire: JsonObject, modelled: Set<string>): string[] {
  const isOff = (key: string): boolean => key === 'max_query_depth' && wire[key] === -1;
  return Object.keys(wire).filter((key) => !modelled.has(key) && !BOOKKEEPING.has(key) && !isOff(key));
}

function withoutEmpty(fields: JsonObject): JsonObject {
  const isEmpty = (value: Json | undefined): boolean =>
    isObject(value) ? Object.keys(value).length === 0 : isBlank(value);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isEmpty(value)));
}

function specOf(wire: JsonObject, apis: Directory, hasDrafts: boolean): JsonObject {
  const {
    displayName: _,
    state,
    access,
    extra,
    ...rest
  } = readPolicy(wire, {
    hasDrafts,
    apiName: apis.label,
    extraKeys: unmodelled(wire, POLICY_FIELDS),
    grantExtraKeys: (_id, entry) => unmodelled(grantFields(entry), GRANT_FIELDS),
  });
  const grants = Object.entries(access).map(([api, { versions, ...grant }]) => ({
    api,
    ...(sameJson(versions, ['Default']) ? {} : { versions }),
    ...withoutEmpty(grant),
  }));
  return withoutEmpty({ state: state === 'active' ? undefined : state, ...rest, access: grants, extra });
}

export function exportPolicies(policies: JsonObject[], apis: Directory, hasDrafts: boolean): Exported[] {
  const byId = groupBy(policies, effectiveId);
  const byName = groupBy(policies, (wire) => normalName(textOf(wire.name)));
  return policies.map((wire) => {
    const id = effectiveId(wire);
    const shared = id !== '' && byId.get(id)?.length !== 1;
    // A chosen id makes the best name. Any other is spelled out, so that keys still work if the policy is made anew.
    const isName = isSafeId(id) && !shared && !/^[0-9a-f]{24,32}$/.test(id);
    const isImplied = isName && byName.get(normalName(textOf(wire.name)))?.length === 1;
    return {
      kind: 'TokenPolicy',
      type: 'policy',
      vendorName: textOf(wire.name),
      metadata: { name: isName ? id : undefined, vendorId: shared ? textOf(wire._id) || undefined : undefined },
      spec: { ...(id === '' || shared || isImplied ? {} : { id }), ...specOf(wire, apis, hasDrafts) },
    };
  });
}

/** The policies in a file of `tyk-sync dump`, a Dashboard export or list reply, or a Gateway's policies.json. */
export function policiesInFile(content: Json): JsonObject[] {
  const isPolicy = (value: unknown): value is JsonObject => isObject(value) && 'access_rights' in value;
  if (isPolicy(content)) return [content];
  if (Array.isArray(content)) return content.filter(isPolicy);
  const { Data, policy, ...byId } = objectOf(content);
  if (Data !== undefined || policy !== undefined) return [...objectsOf(Data), policy].filter(isPolicy);
  return Object.entries(byId).flatMap(([id, value]) => (isPolicy(value) ? [{ ...value, id: value.id || id }] : []));
}

/** The APIs as the policies themselves name them. */
export function apisNamedIn(policies: JsonObject[]): Omit<Api, 'orgId'>[] {
  return policies.flatMap((policy) =>
    Object.entries(objectOf(policy.access_rights)).map(([id, entry]) => {
      const { api_name, apiname } = objectOf(entry);
      return { id, name: textOf(api_name ?? apiname), isOas: false };
    }),
  );
}
