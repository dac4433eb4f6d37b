import type { Effect, Named } from '../../../common/access.ts';
import { groupBy, unique } from '../../../common/collections.ts';
import { canonicalJson, type JsonObject, sameJson } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import { isCounter, isFilter, isPlainFilter, policyType } from '../api/policy-types.ts';
import { calledInWords, listKey, TIME_RESTRICTION } from '../model.ts';
import { addressJudge, type FilterJudge, timeJudge } from './judge-filters.ts';
import { judgeLimits, limitInWords } from './judge-limits.ts';
import { isActive, zoneOf } from './semantics.ts';
import type { Side, Transition } from './transitions.ts';

// A call must pass every policy on its way. So one that gets in anew was refused by a policy that changes, and it
// is enough to judge each changed policy beside those that all of its calls meet as well.

function namedEffects(effects: Effect[], transitions: Transition[]): (Named & Effect)[] {
  const causes = transitions.flatMap(({ cause }) => cause ?? []);
  const [first] = causes;
  const keys = unique(causes.flatMap((cause) => cause.keys));
  return first ? effects.map((effect) => ({ ...effect, kind: first.kind, name: first.name, causes: keys })) : [];
}

function sidesOf({ before, after }: Transition): Side[] {
  return [before ?? [], after ?? []].flat();
}

function conditionOf({ policy }: Side): string {
  return policy.policyCondition === undefined ? '' : canonicalJson(policy.policyCondition);
}

/** True where every call that `reference` sees is seen by `other` too. */
function covers(other: Side, reference: Side): boolean {
  return (
    other.pipeline === reference.pipeline &&
    [undefined, reference.endpoint].includes(other.endpoint) &&
    ['', conditionOf(reference)].includes(conditionOf(other))
  );
}

function qualifiersOf(reference: Side): string[] {
  return [
    ...(conditionOf(reference) === '' ? [] : ['where its condition holds']),
    ...(reference.pipeline === 'request' ? [] : [`in the ${reference.pipeline} pipeline`]),
  ];
}

function judgeTogether(proxy: string, judge: FilterJudge, transitions: Transition[]): (Named & Effect)[] {
  const changed = transitions
    .filter(({ cause }) => cause)
    .flatMap((transition) => sidesOf(transition).map((side) => ({ side, transition, basis: judge.basis(side.policy) })))
    .filter(({ basis }) => basis !== undefined);
  const hasSeveralBases = unique(changed.map(({ basis }) => basis)).length > 1;
  const groups = groupBy(changed, ({ side, basis }) => `${basis} ${listKey(side)} ${conditionOf(side)}`);
  return [...groups.values()].flatMap((members) => {
    const { side: reference, basis } = members[0] as (typeof members)[number];
    const policies = (when: 'before' | 'after'): JsonObject[] =>
      transitions.flatMap(({ [when]: side }) =>
        side && covers(side, reference) && judge.basis(side.policy) === basis ? [side.policy] : [],
      );
    const zone =
      hasSeveralBases && reference.policy.type === TIME_RESTRICTION ? [`in ${zoneOf(reference.policy)} time`] : [];
    const effects = judge.compare(policies('before'), policies('after')).map(({ access, text }) => ({
      access,
      text: [`${calledInWords(proxy, reference)} ${text}`, ...zone, ...qualifiersOf(reference)].join(', '),
    }));
    return namedEffects(
      effects,
      members.map(({ transition }) => transition),
    );
  });
}

function judgePresence(proxy: string, side: Side, isNew: boolean): Effect {
  const { policy } = side;
  const [called, { inWords }] = [calledInWords(proxy, side), policyType(policy.type)];
  if (!isFilter(policy.type)) {
    const text = `${inWords} ${isNew ? 'now runs' : 'no longer runs'} on ${called}, and its effect cannot be judged`;
    return { access: 'unknown', text };
  }
  const isLimit = isCounter(policy.type) && typeof policy.messageCountForInterval === 'number';
  const what = isLimit ? `limited to ${limitInWords(policy)}` : `behind ${inWords}`;
  const text = [`${called} is ${isNew ? 'now' : 'no longer'} ${what}`, ...qualifiersOf(side)].join(', ');
  return { access: isNew ? 'narrows' : 'widens', text };
}

/** For a policy that cannot be judged together with others. */
function judgeAlone(proxy: string, transition: Transition): Effect[] {
  const { before, after, cause } = transition;
  if (!before || !after || listKey(before) !== listKey(after) || before.policy.type !== after.policy.type)
    return sidesOf(transition).map((side) => judgePresence(proxy, side, side === after));
  const [called, { type }] = [calledInWords(proxy, after), after.policy];
  const content = ({ policy }: Side): JsonObject => ({ ...policy, description: undefined });
  const text = `${policyType(type).inWords} on ${called} changes in a way that cannot be judged`;
  const limits = isCounter(type) ? judgeLimits(called, before.policy, after.policy) : undefined;
  const edit = sameJson(content(before), content(after)) ? [] : (limits ?? [{ access: 'unknown', text } as const]);
  const reset: Effect = { access: 'widens', text: `the counters of the limit on ${called} probably start again` };
  return cause?.isReplaced && isCounter(type) ? [...edit, reset] : edit;
}

/** A script may change or answer a request before a filter sees it, and a limit counts what a later filter refuses. */
function judgeOrder(proxy: string, moved: Transition, transitions: Transition[]): Effect[] {
  const { before, after } = moved;
  if (!before || !after || listKey(before) !== listKey(after)) return [];
  const passed = transitions.flatMap((other) => {
    if (!other.before || !other.after || sidesOf(other).some((side) => listKey(side) !== listKey(after))) return [];
    const swaps = other.before.position < before.position !== other.after.position < after.position;
    const matters = [...sidesOf(moved), ...sidesOf(other)].some(({ policy }) => !isPlainFilter(policy.type));
    return swaps && matters ? [policyType(other.after.policy.type).inWords] : [];
  });
  const text = `it changes places with ${listInWords(unique(passed))} on ${calledInWords(proxy, after)}, which cannot be judged`;
  return passed.length > 0 ? [{ access: 'unknown', text }] : [];
}

function judgeOverwrite(proxy: string, { after, cause }: Transition): Effect[] {
  if (!after || !cause?.overwritesHidden) return [];
  return [
    { access: 'unknown', text: `it may overwrite settings on ${calledInWords(proxy, after)} that cannot be seen` },
  ];
}

export function judgeProxy(proxy: string, all: Transition[], now: number): (Named & Effect)[] {
  const judges = [timeJudge(now), addressJudge];
  const inForce = (side: Side | undefined): Side | undefined => (side && isActive(side.policy) ? side : undefined);
  const transitions = all.map(({ before, after, cause }) => ({
    before: inForce(before),
    after: inForce(after),
    cause,
  }));
  const judgedTogether = transitions.filter((each) =>
    sidesOf(each).every(({ policy }) => judges.some((judge) => judge.basis(policy))),
  );
  const alone = transitions.flatMap((each, index) => {
    if (!each.cause) return [];
    const effects = [
      ...(judgedTogether.includes(each) ? [] : judgeAlone(proxy, each)),
      ...judgeOrder(proxy, each, transitions),
      // What an inactive policy overwrites may have been active.
      ...judgeOverwrite(proxy, all[index] ?? each),
    ];
    return namedEffects(effects, [each]);
  });
  return [...judges.flatMap((judge) => judgeTogether(proxy, judge, judgedTogether)), ...alone];
}
