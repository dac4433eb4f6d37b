import { sortedSet } from '../../../common/collections.ts';
import { digestOf, isBlank, isObject, type Json, type JsonObject, own, textOf } from '../../../common/json.ts';
import type { Path } from '../../../manifest/origin.ts';
import { leavesOf, patternOf } from '../api/paths.ts';
import { type PolicyType, policyType } from '../api/policy-types.ts';
import { rulesState } from '../api/time-rules.ts';
import { TIME_RESTRICTION } from '../model.ts';

/** A server may fill these in on any rule, and by themselves they compare nothing. */
const IDLE_FIELDS = ['conditionCriteria', 'conditionRuleList', 'id', 'variableDataType', 'secondValueSource'];

/** Undefined for what is no list of rules. */
function rulesIn({ conditionRuleList }: JsonObject): JsonObject[] | undefined {
  const rules = conditionRuleList ?? [];
  return Array.isArray(rules) && rules.every(isObject) ? rules : undefined;
}

/** The members of a rule that does nothing but join them. One with a comparison of its own is more than that. */
function membersOf(rule: JsonObject): JsonObject[] | undefined {
  const joins = rule.conditionCriteria === 'AND' || rule.conditionCriteria === 'OR';
  const isBare = Object.entries(rule).every(([key, value]) => IDLE_FIELDS.includes(key) || isBlank(value));
  return joins && isBare ? rulesIn(rule) : undefined;
}

/** A group of one is the same as its member. */
function ungroup(rule: JsonObject): JsonObject {
  const members = membersOf(rule)?.map(ungroup);
  if (!members) return rule;
  return members.length === 1 && members[0] ? members[0] : { ...rule, conditionRuleList: members };
}

/** Null for "always", which the server spells as an empty group. A form that we do not know is left as it is. */
export function tidyCondition(condition: Json | undefined): Json | undefined {
  if (!isObject(condition)) return condition;
  const written = rulesIn(condition);
  if (!written || !isBlank({ ...condition, conditionRuleList: undefined })) return condition;
  const rules = written.map(ungroup).filter((rule) => membersOf(rule)?.length !== 0);
  return rules.length > 0 ? { conditionRuleList: rules } : null;
}

/** One spelling for what Apinizer treats as the same. A field that is absent stays absent. */
export function tidyPolicy(policy: JsonObject): JsonObject {
  const { description, policyCondition, ipList } = policy;
  return {
    ...policy,
    description: textOf(description).trim() || undefined,
    policyCondition: tidyCondition(policyCondition),
    ipList: Array.isArray(ipList) ? sortedSet(ipList.map(String)) : ipList,
  };
}

export function defaultAt({ defaults }: PolicyType, path: Path): Json | undefined {
  return own(defaults, patternOf(path));
}

/** True for a field that means the same when it is left out. */
function isRedundant(type: PolicyType, path: Path, value: Json): boolean {
  const fallback = defaultAt(type, path);
  if (fallback !== undefined) return value === null || value === fallback;
  // In a time rule, 0 is an hour.
  if (type.isDocumented && path[0] !== 'restrictionList') return isBlank(value);
  return leavesOf(value).every((leaf) => leaf.value === null);
}

/** The part of a policy at `path`, without its redundant fields. */
export function trimmed(type: PolicyType, value: Json, path: Path): Json {
  if (Array.isArray(value)) return value.map((item, index) => trimmed(type, item, [...path, index]));
  if (!isObject(value)) return value;
  const kept = Object.entries(value).flatMap(([key, member = null]) =>
    isRedundant(type, [...path, key], member) ? [] : [[key, trimmed(type, member, [...path, key])]],
  );
  return Object.fromEntries(kept);
}

/** The shortest body with the same meaning. */
export function plainPolicy(policy: JsonObject): JsonObject {
  return trimmed(policyType(policy.type), tidyPolicy(policy), []) as JsonObject;
}

/** The digest in a mark. Secrets are in it by name only, and the labels of time rules not at all. */
export function contentDigest(policy: JsonObject): string {
  const plain = plainPolicy(policy);
  return digestOf(
    plain.type === TIME_RESTRICTION ? { ...plain, restrictionList: rulesState(plain.restrictionList) } : plain,
  );
}
