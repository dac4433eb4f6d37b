import { allDay } from '../../../access/hours.ts';
import type { Holder, Via } from '../../../access/model.ts';
import type { SpanTerm } from '../../../access/terms.ts';
import type { AccessFacts } from '../api/read-access.ts';
import type { Visit } from '../api/visitors.ts';
import type { State } from '../diff/states.ts';
import { perhaps, unknownHours } from './hours.ts';
import { type Context, entitlementOf, isSameReach, type Reach, type Resolutions, reachOf } from './policies.ts';

/** A visit has doors and hours of its own, in place of a policy. */
const PASS: Via = { policy: 'a visitor pass', managed: false };

/** Keeps a rule about everybody from passing as proved. `who` has the gap to say the same. */
function standIn(zone: string): Holder {
  const others = [unknownHours(zone, 'visitors cannot be read')];
  const holdings = [{ entitlement: { via: [PASS], terms: new Map(), others } }];
  return { type: 'policy', id: PASS.policy, name: PASS.policy, holdings, standsFor: 'people', isEnumerated: true };
}

export function visitorsOf(facts: AccessFacts, context: Context, zone: string): Record<keyof Resolutions, Holder[]> {
  const { visits, request, actualState } = facts;
  if (!visits) {
    const holders = request.withPeople ? [standIn(zone)] : [];
    return { before: holders, after: holders };
  }

  function reachIn(state: State, { pass, schedule, doubt }: Visit): Reach {
    const holidayGroup = schedule?.holidayGroup === actualState.noHolidays ? undefined : schedule?.holidayGroup;
    const own = schedule && context.hours.of(state, { ...schedule, holidayGroup }, 'the visit');
    const hours = actualState.entries.has(pass.schedule)
      ? context.hours.byId(state, pass.schedule)
      : (own ?? allDay(zone));
    return reachOf(state, pass, doubt ? perhaps(hours, doubt) : hours);
  }

  function holderOf({ id, name, from, until }: Visit, reach: Reach): Holder {
    const span: SpanTerm = { type: 'span', id: 'span', subject: 'the visit', from, until };
    return {
      type: 'visitor',
      id,
      name,
      holdings: [{ entitlement: entitlementOf(reach, PASS, context.knowsDoors, span) }],
    };
  }

  const both = visits.map((visit) => {
    const [was, is] = [reachIn(context.before, visit), reachIn(context.after, visit)];
    const before = holderOf(visit, was);
    return { before, after: isSameReach(was, is) ? before : holderOf(visit, is) };
  });
  return { before: both.map(({ before }) => before), after: both.map(({ after }) => after) };
}
