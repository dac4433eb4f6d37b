import { groupBy } from '../../../common/collections.ts';
import { isBlank, isObject, type Json, type JsonObject, objectOf, sameJson, textOf } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import type { Exported } from '../../contract.ts';
import { DEPTH, effectiveId, GRANT_FIELDS, grantFields, nameOf, POLICY_FIELDS } from '../api/fields.ts';
import { isPerApi, readPolicy } from '../api/wire.ts';
import type { TokenPolicy } from '../model.ts';

export interface ExportOptions {
  apiName(id: string): string;
  /** Whether `active: false` makes this policy a draft. */
  hasDrafts(policy: JsonObject): boolean;
  idOf(policy: JsonObject): string;
}

const SECRET_KEY = /(password|passwd|secret|token|authorization|(api|private|access)[-_ ]?key|credentials?)$/i;

/** The paths of texts that are named like a secret. */
function likelySecrets(value: Json | undefined, path: string): string[] {
  if (typeof value === 'string') return value !== '' && SECRET_KEY.test(path) ? [path] : [];
  if (Array.isArray(value)) return value.flatMap((item) => likelySecrets(item, path));
  return Object.entries(objectOf(value)).flatMap(([key, member]) => likelySecrets(member, `${path}.${key}`));
}

function unmodelled(wire: JsonObject, modelled: Set<string>, hasDepth: boolean): string[] {
  const isDepthSet = hasDepth && Number(wire[DEPTH]) > 0;
  return Object.keys(wire).filter((key) => !modelled.has(key) && (key !== DEPTH || isDepthSet));
}

function withoutEmpty(fields: JsonObject): JsonObject {
  const isEmpty = (value: Json | undefined): boolean =>
    isObject(value) ? Object.keys(value).length === 0 : isBlank(value);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isEmpty(value)));
}

function specOf({ displayName: _, state, access, extra, ...rest }: TokenPolicy): JsonObject {
  const grants = Object.entries(access)
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .map(([api, { versions, ...grant }]) => ({
      api,
      ...(sameJson(versions, ['Default']) ? {} : { versions }),
      ...withoutEmpty(grant),
    }));
  return withoutEmpty({ state: state === 'active' ? undefined : state, ...rest, access: grants, extra });
}

function whySkipped(wire: JsonObject, { meta, extra, access }: TokenPolicy): string | undefined {
  if (nameOf(wire) === '') return 'It has neither a name nor an id.';
  if (/\p{Cc}/u.test(nameOf(wire))) return 'Its name holds a line break or another control character. Rename it.';
  if (Object.keys(access).length < Object.keys(objectOf(wire.access_rights)).length)
    return 'Two of its APIs go by one name. Write its manifest by hand, with their ids.';
  const secrets = [...likelySecrets(meta, 'meta'), ...likelySecrets(extra, 'extra')];
  if (secrets.length === 0) return undefined;
  return `It seems to hold a secret (${listInWords(secrets)}). If that is none, write its manifest by hand.`;
}

/** An id that a person chose makes the best name. Numbers, UUIDs and database ids do not. */
function isReadable(id: string): boolean {
  return /^[a-z][a-z0-9._-]{0,59}$/.test(id) && !/^[0-9a-f-]{24,}$/.test(id);
}

function exportPolicy(wire: JsonObject, isIdShared: boolean, options: ExportOptions): Exported {
  const policy = readPolicy(wire, {
    hasDrafts: options.hasDrafts(wire),
    apiName: options.apiName,
    extraKeys: {
      ofPolicy: unmodelled(wire, POLICY_FIELDS, true),
      ofGrant: (_, entry) => unmodelled(grantFields(entry), GRANT_FIELDS, isPerApi(wire)),
    },
  });
  const identity = { kind: 'TokenPolicy', type: 'policy', vendorName: nameOf(wire), id: options.idOf(wire) };
  const skipped = whySkipped(wire, policy);
  if (skipped) return { ...identity, skipped };
  if (isIdShared) return { ...identity, metadata: { vendorId: textOf(wire._id) || undefined }, spec: specOf(policy) };
  // The id is always given, so that keys still work if the policy is ever made anew.
  const id = effectiveId(wire);
  const metadata = { name: isReadable(id) ? id : undefined };
  return { ...identity, metadata, spec: { id: id || undefined, ...specOf(policy) } };
}

export function exportPolicies(policies: JsonObject[], options: ExportOptions): Exported[] {
  const byId = groupBy(policies, effectiveId);
  // Tyk lists in no fixed order, and equal names should be numbered alike in every import.
  const rank = (wire: JsonObject): string => `${nameOf(wire)}\t${options.idOf(wire)}`;
  return policies
    .toSorted((left, right) => (rank(left) < rank(right) ? -1 : 1))
    .map((wire) => exportPolicy(wire, effectiveId(wire) !== '' && byId.get(effectiveId(wire))?.length !== 1, options));
}
