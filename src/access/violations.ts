import { type Intervals, intervalsOf, within, without } from '../calendar/intervals.ts';
import { DAY_SECONDS, type Range, unite } from '../calendar/ranges.ts';
import type { Access } from '../common/access.ts';
import { remember } from '../common/collections.ts';
import { compareTerms } from './compare.ts';
import { type Admitted, admissionReader, type Grant, grantReader, type Route } from './grants.ts';
import { MOST_AHEAD, MOST_BEHIND, UNKNOWN_ZONE } from './hours.ts';
import { type AccessState, type Holder, isIndividual, keyOfHolder, type Resource, resourcesCalled } from './model.ts';
import { type Rule, type Subject, subjectsOf } from './rule.ts';
import { termsOfType } from './terms.ts';
import { zoneOf } from './who.ts';

// A rule is decided over every second of its horizon, by intervals. Nothing is sampled.

/** A holder that goes against a rule on one resource: gets in, or under `always`, is locked out. */
export interface Violation extends Subject {
  readonly resource: Resource;
  readonly surely: Intervals;
  readonly possibly: Intervals;
  readonly grant?: Grant;
}

/** A violation at one moment, in seconds since 1970, with the routes that admit the holder then. */
export interface Counterexample extends Violation {
  readonly at: number;
  readonly isSure: boolean;
  readonly routes: readonly Route[];
  /** For a break that a change brings: the holder's routes before it. */
  readonly formerRoutes: readonly Route[];
}

/** The rule's hours, as the clock of the hours in `zone` has them. One whose zone is not known may be off either way. */
function whenRuleApplies({ hours }: Rule, horizon: Range, zone: string | undefined): Admitted {
  const exact = hours ? intervalsOf(hours.timetable, hours.zone, horizon) : [horizon];
  if (!hours || zone !== UNKNOWN_ZONE) return { surely: exact, possibly: exact };
  const blurred = (intervals: Intervals): Intervals =>
    unite(intervals.map(([start, end]): Range => [start - MOST_BEHIND, end + MOST_AHEAD]));
  return { surely: without(exact, blurred(without([horizon], exact))), possibly: within([horizon], blurred(exact)) };
}

/** What a name in a rule stands for. From manifests alone, there may be others that only the vendor could tell from it. */
function resourcesMeant(
  { mode }: Rule,
  name: string,
  states: AccessState[],
): { resource: Resource; isSure: boolean }[] {
  const { type, resources, means } = states.at(-1) as AccessState;
  const found = states.map((state) => resourcesCalled(state, name)).findLast((each) => each.length > 0);
  const maybe = means ? resources.filter((each) => means(each, name) === undefined && !found?.includes(each)) : [];
  const isSure = mode !== 'always' || found !== undefined || maybe.length === 0;
  return [
    ...(found ?? [{ type, id: name, name }]).map((resource) => ({ resource, isSure })),
    ...(mode === 'always' ? [] : maybe).map((resource) => ({ resource, isSure: false })),
  ];
}

/** Returns a function that finds the violations in one of `states`. They are judged alike, so that they can be compared. */
function violationFinder(
  rule: Rule,
  states: AccessState[],
  now: number,
): (state: AccessState) => Map<string, Violation> {
  const [first] = states as [AccessState];
  const horizon: Range = [Math.floor(now / 1000), Math.floor(now / 1000) + first.horizonDays * DAY_SECONDS];
  const applies = whenRuleApplies(rule, horizon, zoneOf(states.at(-1) ?? first) ?? zoneOf(first));
  const [{ grantOf }, admitted, subjects] = [grantReader(now), admissionReader(horizon), subjectsOf(rule, states)];
  const resources = rule.resources.flatMap(({ name }) => resourcesMeant(rule, name, states));

  function timesOf(terms: Grant['terms'] | undefined, cover: Intervals): Pick<Violation, 'surely' | 'possibly'> {
    if (rule.mode !== 'always') {
      const { surely, possibly } = admitted(terms);
      return { surely: within(surely, applies.surely), possibly: within(possibly, applies.possibly) };
    }
    // A key that expires is not locked out by its policies.
    const { surely, possibly } = admitted(terms?.filter(({ type }) => type !== 'span'));
    return { surely: without(without(applies.surely, possibly), cover), possibly: without(applies.possibly, surely) };
  }

  return (state) => {
    const holders = new Map(state.holders.map((holder) => [keyOfHolder(holder), holder]));
    const unknown = state.holders.filter(({ standsFor }) => standsFor === 'anybody');
    const violations = new Map<string, Violation>();
    for (const { resource, isSure } of resources) {
      const cover = unite(...unknown.map((holder) => admitted(grantOf(holder, resource.id)?.terms).possibly));
      const known = new Map<Grant['terms'] | undefined, Pick<Violation, 'surely' | 'possibly'>>();
      for (const [key, { holder, named }] of subjects) {
        const grant = grantOf(holders.get(key), resource.id);
        const { surely, possibly } = remember(known, grant?.terms, () => timesOf(grant?.terms, cover));
        const place = `${key}\t${resource.id}`;
        if (possibly.length > 0 && (isSure || !violations.has(place)))
          violations.set(place, {
            holder,
            named,
            resource,
            grant,
            possibly,
            surely: holder.standsFor || !isSure ? [] : surely,
          });
      }
    }
    return violations;
  };
}

/** The one to tell: a sure one first, and a group or a policy before one of its members. */
function best(
  found: { violation: Violation; times: Intervals; isSure: boolean; old?: Grant }[],
): Counterexample | undefined {
  const rank = ({ violation, isSure }: (typeof found)[number]): number =>
    (isSure ? 0 : 2) + Number(isIndividual(violation.holder));
  const [chosen] = found.filter(({ times }) => times.length > 0).sort((left, right) => rank(left) - rank(right));
  if (!chosen) return undefined;
  const { violation, times, isSure, old } = chosen;
  const at = (times[0] as Range)[0];
  const admitted = admissionReader([at, at + 1]);
  const routes = violation.grant?.routes.filter(
    ({ terms }) => admitted(terms)[isSure ? 'surely' : 'possibly'].length > 0,
  );
  return { ...violation, at, isSure, routes: routes ?? [], formerRoutes: old?.routes ?? [] };
}

/** Undefined if the rule holds. A counterexample that is not sure leaves it undecided. */
export function checkRule(rule: Rule, state: AccessState, now: number): Counterexample | undefined {
  const violations = [...violationFinder(rule, [state], now)(state).values()];
  return best(
    violations.map((violation) => {
      const isSure = violation.surely.length > 0;
      return { violation, isSure, times: isSure ? violation.surely : violation.possibly };
    }),
  );
}

/** A counterexample for each resource on which going from one state to the other newly breaks the rule, or may. */
export function newBreaks(rule: Rule, before: AccessState, after: AccessState, now: number): Counterexample[] {
  const violationsIn = violationFinder(rule, [before, after], now);
  const [was, byResource] = [violationsIn(before), new Map<string, Parameters<typeof best>[0]>()];
  const [known, isDoubtful] = [
    new Map<Intervals | undefined, Map<Intervals, Intervals>>(),
    doubtfulChange(rule, before, after, now),
  ];
  const [{ grantOf }, formerly] = [
    grantReader(now),
    new Map(before.holders.map((holder) => [keyOfHolder(holder), holder])),
  ];
  const added = (old: Intervals | undefined, fresh: Intervals): Intervals =>
    remember(
      remember(known, old, () => new Map()),
      fresh,
      () => without(fresh, old ?? []),
    );
  for (const [key, violation] of violationsIn(after)) {
    const old = was.get(key);
    const sure = added(old?.surely, violation.surely);
    // What was in doubt already is no news, unless the change is itself one that cannot be judged.
    const isSure = sure.length > 0;
    const times = isSure
      ? sure
      : added(old && isDoubtful(old, violation) ? old.surely : old?.possibly, violation.possibly);
    remember(byResource, violation.resource.id, () => []).push({
      violation,
      times,
      isSure,
      old: grantOf(formerly.get(keyOfHolder(violation.holder)), violation.resource.id),
    });
  }
  return [...byResource.values()].flatMap((found) => best(found) ?? []);
}

/** The ids of the terms that may shut the holder out. */
function doubtsIn({ grant }: Violation): string[] {
  return termsOfType(grant?.terms ?? [], 'opaque').flatMap(({ id, doubt }) => (doubt === undefined ? [] : id));
}

/** Returns a function that tells whether a change lies where the rule is undecided, and so may break it unseen. */
function doubtfulChange(
  { mode }: Rule,
  before: AccessState,
  after: AccessState,
  now: number,
): (old: Violation, fresh: Violation) => boolean {
  const { grantOf } = grantReader(now);
  const differs = (was: Grant | undefined, is: Grant | undefined): Access[] =>
    was && is ? compareTerms(was.terms, is.terms, now).map(({ access }) => access) : was ? ['narrows'] : [];
  const successors = new Map(after.holders.map((holder) => [keyOfHolder(holder), holder]));
  const unknown = mode === 'always' ? before.holders.filter(({ standsFor }) => standsFor === 'anybody') : [];
  const narrowsUnknown = new Map<string, boolean>();
  return (old, fresh) => {
    if (without(fresh.possibly, fresh.surely).length === 0) return false;
    const { id } = fresh.resource;
    const narrows = (holder: Holder): boolean =>
      differs(grantOf(holder, id), grantOf(successors.get(keyOfHolder(holder)), id)).some(
        (access) => access !== 'widens',
      );
    if (remember(narrowsUnknown, id, () => unknown.some(narrows))) return true;
    const [more, fewer] = mode === 'always' ? [fresh, old] : [old, fresh];
    return (
      doubtsIn(more).some((doubt) => !doubtsIn(fewer).includes(doubt)) ||
      differs(old.grant, fresh.grant).includes('unknown')
    );
  };
}
