import { type Json, type JsonObject, listOf, objectOf, objectsOf, textOf } from '../../common/json.ts';
import { isZone } from '../core/wall-clock.ts';
import { COMMON_FIELDS, checkedTypeOf, isSystemOwned, TIME_RESTRICTION, WEEKDAYS } from './policy-types.ts';
import { refusal } from './replies.ts';
import type { Manager } from './state.ts';
import { ruleSecond } from './time-rules.ts';

const CLOCK_LIMITS = { Hour: 24, Minute: 60, Second: 60 };

/** The policy as the server would store it, or a refusal. */
export function acceptPolicy(manager: Manager, sent: Json | undefined, name: string): JsonObject {
  const policy: JsonObject = { ...structuredClone(objectOf(sent)), name };
  const fault = faultIn(policy);
  if (fault) throw refusal(manager, fault);
  for (const field of unknownFieldsOf(policy)) {
    if (manager.switches.unknownFields === 'refused') throw refusal(manager, `Unrecognized field (${field})!`);
    if (manager.switches.unknownFields === 'dropped') delete policy[field];
  }
  return policy;
}

function unknownFieldsOf(policy: JsonObject): string[] {
  const type = checkedTypeOf(policy);
  if (!type) return [];
  const known = [...COMMON_FIELDS, ...type.required, ...type.optional, ...Object.keys(type.defaults)];
  return Object.keys(policy).filter((field) => !known.includes(field));
}

function faultIn(policy: JsonObject): string | undefined {
  if (!/^(policy|ai)-./.test(textOf(policy.type))) return 'The policy type is missing or not valid!';
  if (isSystemOwned(policy)) return 'Policies of this type are managed by the system!';
  const { required = [], enums = {} } = checkedTypeOf(policy) ?? {};
  const missing = required.find((field) => isUnset(policy[field]));
  if (missing) return `${missing} value can not be empty!`;
  for (const [field, values] of Object.entries(enums)) {
    if (!isUnset(policy[field]) && !values.includes(textOf(policy[field]))) return `${field} value is not valid!`;
  }
  if (policy.type === 'policy-white-ip' && isUnset(policy.ipList) && isUnset(policy.ipGroupIdList)) {
    return 'ipList value can not be empty!';
  }
  if (policy.type !== TIME_RESTRICTION) return undefined;
  if (!isUnset(policy.zoneId) && !isZone(textOf(policy.zoneId))) return 'zoneId value is not valid!';
  return objectsOf(policy.restrictionList).map(faultInRule).find(Boolean);
}

function faultInRule(rule: JsonObject): string | undefined {
  if (rule.dayType === 'WEEK') {
    const days = listOf(rule.enumWeekDayList).map(textOf);
    const valid = days.length > 0 && days.every((day) => day === 'ALL' || WEEKDAYS.includes(day));
    if (!valid) return 'enumWeekDayList value is not valid!';
  } else if (rule.dayType !== 'CUSTOM') {
    return 'dayType value is not valid!';
  } else if (!isWithin(rule.day, 31) || !isWithin(rule.month, 12)) {
    return 'day and month values are not valid!';
  }
  if (rule.wholeDay === true) return undefined;
  for (const [unit, limit] of Object.entries(CLOCK_LIMITS)) {
    const invalid = [`start${unit}`, `end${unit}`].find((field) => !isWithin(rule[field], limit));
    if (invalid) return `${invalid} value is not valid!`;
  }
  return ruleSecond(rule, 'start') < ruleSecond(rule, 'end') ? undefined : 'A rule has to start before it ends!';
}

function isUnset(value: Json | undefined): boolean {
  return value === undefined || value === null || value === '' || (Array.isArray(value) && value.length === 0);
}

function isWithin(value: Json | undefined, most: number): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= most;
}
