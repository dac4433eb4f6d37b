import type { Day } from '../../../calendar/days.ts';
import { invert, matchesDate, rulesTimetable, type Timetable } from '../../../calendar/timetable.ts';
import { isZone } from '../../../calendar/zone.ts';
import { isBlank, type JsonObject } from '../../../common/json.ts';
import { policyType } from '../api/policy-types.ts';
import { HORIZON_DAYS, readRules } from '../api/time-rules.ts';

export function zoneOf(policy: JsonObject): string {
  return String(policy.zoneId ?? policyType(policy.type).defaults.zoneId);
}

export function isActive(policy: JsonObject): boolean {
  return policy.active !== false;
}

/** False for a policy with a field whose effect we do not know, as a newer server may have. */
export function hasOnlyKnownFields(policy: JsonObject): boolean {
  const { fields, serverFields } = policyType(policy.type);
  return Object.keys(policy).every((key) => policy[key] === undefined || [...fields, ...serverFields].includes(key));
}

/** When a time restriction lets calls through. Undefined where its rules are hidden or their meaning is not documented. */
export function admittedHours(policy: JsonObject, today: Day): Timetable | undefined {
  const { week, dates, unclear } = readRules(policy.restrictionList);
  if (
    !Array.isArray(policy.restrictionList) ||
    isBlank(policy.restrictionList) ||
    unclear.length > 0 ||
    !isZone(zoneOf(policy))
  )
    return undefined;
  // A one-off date is taken away once it has passed, so it does not count again next year.
  const rules = rulesTimetable(
    week,
    dates.map((rule) => (rule.once === undefined ? rule : { ...rule, until: today + HORIZON_DAYS })),
  );
  const holidayOn: Timetable['holidayOn'] = (day) => {
    const name = dates.find((rule) => matchesDate(rule, day))?.label;
    return name === undefined ? undefined : { name, from: day, to: day, repeat: false };
  };
  return { ...(policy.actionType === 'ALLOW' ? rules : invert(rules)), holidayOn };
}
