import { sortedSet } from '../../common/collections.ts';
import {
  digestOf,
  isBlank,
  isObject,
  type Json,
  type JsonObject,
  objectOf,
  objectsOf,
  own,
  textOf,
} from '../../common/json.ts';
import { TIME_RESTRICTION } from './model.ts';
import { policyType } from './policy-types.ts';
import { rulesState } from './time-rules.ts';

/** Without empty groups, such as the one that the server fills in, and without groups of one. */
function tidyRules(rules: Json | undefined): JsonObject[] {
  return objectsOf(rules).flatMap((rule) => {
    if (rule.conditionCriteria !== 'AND' && rule.conditionCriteria !== 'OR') return [rule];
    const members = tidyRules(rule.conditionRuleList);
    return members.length > 1 ? [{ ...rule, conditionRuleList: members }] : members;
  });
}

/** One spelling for what Apinizer treats as the same. A field that is absent stays absent. */
export function tidyPolicy(policy: JsonObject): JsonObject {
  const { description, policyCondition, ipList } = policy;
  const rules = tidyRules(objectOf(policyCondition).conditionRuleList);
  return {
    ...policy,
    description: textOf(description).trim() || undefined,
    policyCondition: policyCondition === undefined ? undefined : rules.length > 0 ? { conditionRuleList: rules } : null,
    ipList: Array.isArray(ipList) ? sortedSet(ipList.map(String)) : ipList,
  };
}

/** Without what only repeats a default or says nothing. */
export function withoutDefaults(policy: JsonObject): JsonObject {
  const { defaults, fields } = policyType(policy.type);
  // Where the defaults are not known, a written false or 0 may matter.
  const isKnown = Object.keys(defaults).length > 1 || fields.length > 4;
  const isNoise = (key: string, value: Json | undefined): boolean => {
    if (value === null || value === undefined) return true;
    return Object.hasOwn(defaults, key)
      ? own(defaults, key) === value
      : (isKnown || typeof value === 'object') && isBlank(value) && !hasScalar(value);
  };
  const strip = (value: Json): Json => {
    if (Array.isArray(value)) return value.map(strip);
    if (!isObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).flatMap(([key, member]) =>
        isNoise(key, member) ? [] : [[key, key === 'restrictionList' ? member : strip(member ?? null)]],
      ),
    );
  };
  return strip(policy) as JsonObject;
}

function hasScalar(value: Json): boolean {
  return (
    isObject(value) &&
    Object.values(value).some(
      (member) => member !== null && member !== undefined && (typeof member !== 'object' || hasScalar(member)),
    )
  );
}

/** The digest in a mark. Secrets are in it by name only. */
export function contentDigest(policy: JsonObject): string {
  const plain = withoutDefaults(tidyPolicy(policy));
  return digestOf(
    plain.type === TIME_RESTRICTION ? { ...plain, restrictionList: rulesState(plain.restrictionList) } : plain,
  );
}
