import { type JsonObject, listOf, objectsOf, textOf } from '../../common/json.ts';
import { secondOfDay, wallClock } from '../core/wall-clock.ts';
import { DEFAULT_ZONE, TIME_RESTRICTION, WEEKDAYS } from './policy-types.ts';
import type { ApinizerSwitches } from './switches.ts';

type RangeEnd = ApinizerSwitches['rangeEnd'];

/** Whether a request at `instant` passes every active time restriction in a chain. Conditions are taken to hold. */
export function apinizerAdmits(policies: JsonObject[], instant: number, rangeEnd: RangeEnd = 'exclusive'): boolean {
  return policies.every((policy) => {
    if (policy.type !== TIME_RESTRICTION || policy.active === false) return true;
    const clock = wallClock(instant, textOf(policy.zoneId) || DEFAULT_ZONE);
    const matched = objectsOf(policy.restrictionList).some(
      (rule) => coversDay(rule, clock) && coversTime(rule, secondOfDay(clock), rangeEnd),
    );
    return policy.actionType === 'ALLOW' ? matched : !matched;
  });
}

export function ruleSecond(rule: JsonObject, bound: 'start' | 'end'): number {
  return Number(rule[`${bound}Hour`]) * 3600 + Number(rule[`${bound}Minute`]) * 60 + Number(rule[`${bound}Second`]);
}

function coversDay(rule: JsonObject, clock: Date): boolean {
  if (rule.dayType === 'WEEK') {
    return listOf(rule.enumWeekDayList).some((day) => day === 'ALL' || day === WEEKDAYS[clock.getUTCDay()]);
  }
  return (!rule.day || rule.day === clock.getUTCDate()) && (!rule.month || rule.month === clock.getUTCMonth() + 1);
}

function coversTime(rule: JsonObject, second: number, rangeEnd: RangeEnd): boolean {
  if (rule.wholeDay === true) return true;
  return second >= ruleSecond(rule, 'start') && second < ruleSecond(rule, 'end') + (rangeEnd === 'inclusive' ? 1 : 0);
}
