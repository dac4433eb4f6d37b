import { explainCalendar, type HoursAnswer, momentOf, rangeHolding } from '../../../access/explain-hours.ts';
import { parseRequestLine } from '../../../access/request-line.ts';
import { writeRange } from '../../../calendar/ranges.ts';
import { invert, isOpen, matchesDate, rulesTimetable } from '../../../calendar/timetable.ts';
import { type LocalTime, localTimeInWords } from '../../../calendar/zone.ts';
import type { JsonObject } from '../../../common/json.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import type { Explanation, Question } from '../../contract.ts';
import { policyType } from '../api/policy-types.ts';
import { rulesForDate } from '../api/time-rules.ts';
import { tidyCondition } from '../diff/normal-form.ts';
import { readPlace } from '../manifest/compile.ts';
import { type Restriction, readRestriction } from '../manifest/restriction.ts';
import type { PlacementSpec, ProxyPolicySpec, TimeRestrictionSpec } from '../manifest/schema.ts';
import { TIME_RESTRICTION } from '../model.ts';
import { admittedHours, isActive, zoneOf } from './semantics.ts';

function explainHours({ calendar, dates }: Restriction, time: LocalTime): HoursAnswer {
  const weekly = explainCalendar(calendar, time);
  if (dates.length === 0) return weekly;
  const rules = dates.flatMap(({ day, month, ranges }) => rulesForDate({ day, month }, ranges, () => time.day - 7));
  const timetable = rulesTimetable(calendar.weekly.week, rules);
  const within = isOpen(timetable, time);
  for (const date of weekly.within ? [] : dates) {
    const range = rangeHolding(date.ranges, (day) => matchesDate(date, day), time);
    if (range)
      return {
        within,
        timetable,
        reason: `${localTimeInWords(time)} is within a listed date (${writeRange(range)})`,
        rule: date.cursor,
      };
  }
  return {
    ...weekly,
    within,
    timetable,
    reason: within ? weekly.reason : `${weekly.reason}, and within no listed date`,
  };
}

function explainRestriction(placed: Placed<TimeRestrictionSpec>, question: Question, catalog: Catalog): Explanation {
  const restriction = readRestriction(placed, catalog);
  if (!restriction) return { decision: 'unknown', reason: 'The restriction is invalid.', rule: placed.cursor };
  const { zone } = restriction;
  const { within, reason, rule, timetable } = explainHours(restriction, momentOf(question, zone));
  const allows = placed.spec.action === 'allow';
  return {
    decision: within === allows ? 'allow' : 'deny',
    reason: allows ? `${reason}.` : `${reason}, so the restriction ${within ? 'applies' : 'does not apply'}.`,
    rule,
    hours: { timetable: allows ? timetable : invert(timetable), zone },
  };
}

function explainBody({ spec, cursor }: Placed<ProxyPolicySpec>, question: Question): Explanation {
  const policy = spec.policy as JsonObject;
  const timetable =
    policy.type === TIME_RESTRICTION ? admittedHours(policy, Math.floor(question.now / 86_400_000)) : undefined;
  if (!timetable)
    return {
      decision: 'unknown',
      reason: `What ${policyType(policy.type).inWords} decides depends on more than the time and the path.`,
      rule: cursor.at('policy', 'type'),
    };
  const time = momentOf(question, zoneOf(policy));
  const open = isOpen(timetable, time);
  const reason = `Its rules ${open ? 'admit' : 'refuse'} calls on ${localTimeInWords(time)}.`;
  return {
    decision: open ? 'allow' : 'deny',
    reason,
    rule: cursor.at('policy', 'restrictionList'),
    hours: { timetable, zone: zoneOf(policy) },
  };
}

function isCallTo(endpoint: string, request: string): boolean {
  const { method, path } = parseRequestLine(request);
  const [wanted, template = ''] = endpoint.split(' ');
  const [segments, given] = [template.split('/'), path.split('/')];
  const fits =
    segments.length === given.length &&
    segments.every((segment, index) => /^\{.*\}$/.test(segment) || segment === given[index]);
  return fits && (wanted === method || wanted === 'ALL');
}

/** Judges this manifest alone: other policies on the proxy may still refuse. */
export function explainPolicy(placed: Placed<PlacementSpec>, question: Question, catalog: Catalog): Explanation {
  const { cursor, manifest } = placed;
  const isRestriction = manifest.kind === 'TimeRestriction';
  const fields = (isRestriction ? placed.spec : (placed.spec as ProxyPolicySpec).policy) as JsonObject;
  const at = (field: string) => (isRestriction ? cursor.at(field) : cursor.at('policy', field));
  const { endpoint } = readPlace(placed);
  if (!isActive(fields)) return { decision: 'allow', reason: 'The policy is not active.', rule: at('active') };
  if (endpoint && question.request !== undefined && !isCallTo(endpoint, question.request)) {
    return { decision: 'allow', reason: `The policy applies only to ${endpoint}.`, rule: cursor.at('endpoint') };
  }
  const answer = isRestriction
    ? explainRestriction(placed as Placed<TimeRestrictionSpec>, question, catalog)
    : explainBody(placed as Placed<ProxyPolicySpec>, question);
  const condition = isRestriction ? 'condition' : 'policyCondition';
  if (answer.decision !== 'deny' || !tidyCondition(fields[condition])) return answer;
  return {
    ...answer,
    decision: 'unknown',
    reason: `${answer.reason} But the policy applies only when its condition holds.`,
    rule: at(condition),
  };
}
