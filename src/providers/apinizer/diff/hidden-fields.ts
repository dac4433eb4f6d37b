import { isBlank, type JsonObject } from '../../../common/json.ts';
import type { Path } from '../../../manifest/origin.ts';
import { pathInWords } from '../../../manifest/schema-errors.ts';
import { patternOf, valueAt } from '../api/paths.ts';
import { COMMON_FIELDS, flagOf, isCounter, policyType, SERVER_FIELDS } from '../api/policy-types.ts';
import { secretSlots } from '../api/secrets.ts';
import type { ProxyState } from '../model.ts';

// What a read does not tell about a policy, whatever its manifest says.

/** The server showed only the fields that all policies have. */
export function isSummary(policy: JsonObject): boolean {
  return Object.keys(policy).every(
    (key) => policy[key] === undefined || COMMON_FIELDS.includes(key) || SERVER_FIELDS.includes(key),
  );
}

/** True where a secret may be set at `path` although none is shown. */
export function isMasked(policy: JsonObject, path: Path): boolean {
  const value = valueAt(policy, path) ?? '';
  return typeof value === 'string' && /^\**$/.test(value) && policy[flagOf(patternOf(path))] !== false;
}

/** Limits need no details, and an allow list with IP groups no addresses. The other lists are never empty. */
function mayHaveEmptyList({ type, ipGroupIdList }: JsonObject): boolean {
  return isCounter(type) || !isBlank(ipGroupIdList);
}

function hidesList(policy: JsonObject, trustsEmpty: boolean): boolean {
  const { hideable } = policyType(policy.type);
  if (hideable === undefined || !isBlank(policy[hideable])) return false;
  return !(trustsEmpty && mayHaveEmptyList(policy) && Array.isArray(policy[hideable]));
}

/** False once the server has left out a list that cannot be empty: then its `[]` proves nothing either. */
export function showsLists({ entries }: ProxyState): boolean {
  return !entries.some(({ policy }) => !isSummary(policy) && !mayHaveEmptyList(policy) && hidesList(policy, false));
}

/** The empty path stands for the whole policy. `trustsEmpty` takes a list that is shown as `[]` to be empty. */
export function hiddenPaths(policy: JsonObject, trustsEmpty: boolean): Path[] {
  if (isSummary(policy)) return [[]];
  const { hideable = '' } = policyType(policy.type);
  const masked = secretSlots(policy).filter((path) => isMasked(policy, path));
  return hidesList(policy, trustsEmpty) ? [[hideable], ...masked] : masked;
}

export function hiddenInWords(path: Path): string {
  return path.length === 0 ? 'all but the type' : pathInWords(path);
}
