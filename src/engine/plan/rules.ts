import { counterexampleInWords, lineOf, ruleResult } from '../../access/counterexample.ts';
import { judgePolicies, type PolicyEffect } from '../../access/judge.ts';
import type { Transition } from '../../access/model.ts';
import { problemsWith, type Rule } from '../../access/rule.ts';
import { type Counterexample, checkRule, newBreaks } from '../../access/violations.ts';
import { mayWiden } from '../../common/access.ts';
import { Refusal } from '../../common/errors.ts';
import type { Target } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Pair } from '../../providers/contract.ts';
import type { Report } from '../report.ts';
import { type PlannedChange, withHold } from './changes.ts';
import { holdDrafts } from './holds.ts';
import { prerequisitesOf, type Sequence } from './order.ts';
import { pairsWritten, writing } from './step.ts';

// Holds the changes that would newly break an AccessRule. A break that is there already holds nothing.

export interface RuleCheck {
  readonly target: Target;
  readonly rules: readonly Rule[];
  /** The access before and after these pairs are written. */
  transitionOf(changing: Pair[]): Transition;
  readonly sequence: Sequence;
  readonly now: number;
}

/** What admits nobody new does not wait for a mere tie, so that a revocation goes ahead. */
function awaitedBy({ change, steps }: PlannedChange, sequence: Sequence): string[] {
  return writing(steps).flatMap((step) => [
    ...prerequisitesOf(step, sequence),
    ...(step.comparison.references?.coming ?? []),
    ...((mayWiden(change.access) && step.comparison.order?.tiedTo) || []),
  ]);
}

/** Holds whole what waits for a held change. Left to the apply, a part of it might be written that no rule was checked on. */
function holdDependants(planned: readonly PlannedChange[], sequence: Sequence): PlannedChange[] {
  const held = new Map(
    planned.flatMap(({ change, steps }) =>
      change.hold ? writing(steps).map(({ key }) => [key, change] as const) : [],
    ),
  );
  const changes = holdDrafts(planned).map((each) => {
    const [cause] = held.size > 0 ? awaitedBy(each, sequence).flatMap((key) => held.get(key) ?? []) : [];
    return withHold(each, cause && `It waits for ${identityOf(cause)}, which is held.`);
  });
  return changes.every((each, place) => each === planned[place]) ? changes : holdDependants(changes, sequence);
}

/** What will be written: not a held change, nor one that waits for it. */
export function pairsGoingAhead(changes: readonly PlannedChange[], sequence: Sequence): Pair[] {
  return pairsWritten(holdDependants(changes, sequence).flatMap(({ change, steps }) => (change.hold ? [] : steps)));
}

/** The keys to blame, from the narrowest suspicion to the widest. A break is never let through for want of a cause. */
function culprits({ mode }: Rule, example: Counterexample, effects: PolicyEffect[], going: Pair[]): Set<string> {
  const harmless = mode === 'always' ? 'widens' : 'narrows';
  const harmful = effects.filter(({ access }) => access !== harmless && access !== 'none');
  const here = harmful.filter(({ resources }) => resources.length === 0 || resources.includes(example.resource.id));
  const policies = new Set(
    [...example.routes, ...example.formerRoutes].flatMap(({ entitlement }) =>
      entitlement.via.map(({ policy }) => policy),
    ),
  );
  const keys = new Set(going.map(({ key }) => key));
  const suspects = [
    here.filter(({ name }) => policies.has(name)),
    here,
    effects.filter(({ name }) => policies.has(name)),
  ];
  const blamed = suspects.map((some) => some.flatMap(({ causes }) => causes).filter((key) => keys.has(key)));
  return new Set(blamed.find((some) => some.length > 0) ?? keys);
}

function holdsFor(check: RuleCheck, transition: Transition, going: Pair[]): Map<string, string> {
  const { target, rules, now } = check;
  const breaks = rules.flatMap((rule) =>
    newBreaks(rule, transition.before, transition.after, now).map((example) => ({ rule, example })),
  );
  const effects = breaks.length > 0 ? judgePolicies(transition, now) : [];
  const holds = breaks.flatMap(({ rule, example }) => {
    const cause = counterexampleInWords(rule, example, target.timeZone);
    const hold = `It ${example.isSure ? 'would' : 'might'} break AccessRule/${rule.name} (${lineOf(rule.cursor)}): ${cause}. Mend the change, or the rule.`;
    return [...culprits(rule, example, effects, going)].map((key) => [key, hold] as const);
  });
  return new Map(holds.reverse());
}

/** `desired` is the transition with every change made. The results say how each rule stands before the plan. */
export function holdRuleBreakers(
  planned: PlannedChange[],
  desired: Transition,
  check: RuleCheck,
): { changes: PlannedChange[]; results: Report['rules'] } {
  const { target, rules, transitionOf, sequence, now } = check;
  const problems = rules.flatMap((rule) => problemsWith(rule, desired.before, desired.after));
  if (problems.length > 0) throw new Refusal(problems);
  // Holding one change can leave another to break a rule, so what is left is checked again.
  for (let changes = planned; ; ) {
    const going = pairsGoingAhead(changes, sequence);
    const transition = changes.some(({ change }) => change.hold) ? transitionOf(going) : desired;
    const holds = going.length > 0 ? holdsFor(check, transition, going) : new Map<string, string>();
    if (holds.size === 0) {
      const results = rules.map((rule) => {
        const example = checkRule(rule, transition.before, now);
        const isMended = (example && going.length > 0 && !checkRule(rule, transition.after, now)) || undefined;
        return { ...ruleResult(target, rule, example), isMended };
      });
      return { changes: holdDependants(changes, sequence), results };
    }
    const held = changes.map((each): PlannedChange => {
      const hold = each.steps.map(({ key }) => holds.get(key)).find(Boolean);
      return hold ? { steps: each.steps, change: { ...withHold(each, hold).change, breaksRule: true } } : each;
    });
    changes = holdDrafts(held);
  }
}
