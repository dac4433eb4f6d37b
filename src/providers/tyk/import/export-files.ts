import {
  canonicalJson,
  isObject,
  type Json,
  type JsonObject,
  objectOf,
  objectsOf,
  textOf,
} from '../../../common/json.ts';
import type { Exported } from '../../contract.ts';
import type { Api } from '../api/apis.ts';
import { apiDirectory } from '../api/directory.ts';
import { apiNameIn, effectiveId } from '../api/fields.ts';
import { exportPolicies } from './export.ts';

// Policies from the JSON files that Tyk's own tools write.

type NamedApi = Pick<Api, 'id' | 'name' | 'isOas'>;

/** A key has access rights too, and its secrets beside them. */
const KEY_FIELDS = ['allowance', 'apply_policies', 'apply_policy_id', 'hmac_string', 'basic_auth_data'];

function isPolicy(value: unknown): value is JsonObject {
  if (!isObject(value) || KEY_FIELDS.some((field) => field in value)) return false;
  return 'access_rights' in value || ('name' in value && ('rate' in value || 'quota_max' in value));
}

/** One policy, a list of them, the Dashboard's list reply, or a Gateway's policies.json, which is keyed by id. */
function policiesIn(content: Json): JsonObject[] {
  if (isPolicy(content)) return [content];
  if (Array.isArray(content)) return content.filter(isPolicy);
  const members = objectOf(content);
  if (Array.isArray(members.Data)) return objectsOf(members.Data).filter(isPolicy);
  return Object.entries(members).flatMap(([id, value]) => (isPolicy(value) ? [{ ...value, id: value.id || id }] : []));
}

/** `tyk-sync dump` writes api-ID.json and oas-ID.json beside the policies. Only their names are taken. */
function apisDefinedIn(content: Json): NamedApi[] {
  const { api_definition, oas } = objectOf(content);
  const classic = objectOf(api_definition);
  const info = objectOf(objectOf(objectOf(oas)['x-tyk-api-gateway']).info);
  const api = isObject(oas)
    ? { id: textOf(info.id), name: textOf(info.name), isOas: true }
    : { id: textOf(classic.api_id), name: textOf(classic.name), isOas: classic.is_oas === true };
  return api.id === '' ? [] : [api];
}

function apisNamedIn(policy: JsonObject): NamedApi[] {
  return Object.entries(objectOf(policy.access_rights))
    .map(([id, entry]) => ({ id, name: apiNameIn(objectOf(entry)), isOas: false }))
    .filter(({ name }) => name !== '');
}

/** `atTarget` is empty where the target cannot be reached. */
export function exportFiles(files: { path: string; content: Json }[], atTarget: Api[], hasDrafts: boolean): Exported[] {
  const found = files.map(({ path, content }) => ({
    path,
    policies: policiesIn(content),
    apis: apisDefinedIn(content),
  }));
  const everyCopy = found.flatMap((file) => file.policies);
  const policies = [...new Map(everyCopy.map((policy) => [canonicalJson(policy), policy])).values()];
  // Names in policies may be stale, so definitions outrank them, and the target outranks both.
  const here = apiDirectory(atTarget);
  const inFiles = [...policies.flatMap(apisNamedIn), ...found.flatMap(({ apis }) => apis)];
  const there = apiDirectory(inFiles.filter(({ id }) => !here.has(id)));
  const exported = exportPolicies(policies, {
    apiName: (id) => (there.has(id) ? there : here).label(id),
    // A Dashboard's draft must not come to life on a Gateway.
    hasDrafts: (policy) => hasDrafts || 'state' in policy || 'date_created' in policy,
    idOf: effectiveId,
  });
  const others = found.filter((file) => file.policies.length + file.apis.length === 0);
  return [
    ...exported,
    ...others.map(({ path }) => ({ kind: 'File', vendorName: path, skipped: 'It holds no Tyk policy.' })),
  ];
}
