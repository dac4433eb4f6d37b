import type { Effect } from '../../common/access.ts';
import { groupBy } from '../../common/collections.ts';
import { canonicalJson, type JsonObject, sameJson } from '../../common/json.ts';
import type { Finding } from '../contract.ts';
import { addressSieve, type Sieve, timeSieve } from './judge-filters.ts';
import { judgeLimits, limitInWords } from './judge-limits.ts';
import { isActive, zoneOf } from './meaning.ts';
import { listKey, type Place, TIME_RESTRICTION } from './model.ts';
import { isFilter, QUOTA, THROTTLING } from './policy-types.ts';

/** A policy in its place, in normal form. */
export interface Standing extends Place {
  policy: JsonObject;
}

/** One policy of a proxy, before and after. `change` is set where it is ours and is being written. */
export interface Transition {
  before?: Standing;
  after?: Standing;
  change?: { key: string; kind: string; name: string; reordered: boolean };
}

function subjectOf(proxy: string, { endpoint }: Place): string {
  return endpoint ? `${endpoint} on ${proxy}` : proxy;
}

function findingsOf(effects: Effect[], transitions: Transition[]): Finding[] {
  const changes = transitions.flatMap(({ change }) => change ?? []);
  const [first] = changes;
  return first
    ? effects.map((effect) => ({
        ...effect,
        kind: first.kind,
        name: first.name,
        causes: changes.map(({ key }) => key),
      }))
    : [];
}

/** Judges each changed policy together with those that every one of its calls must pass as well. */
function judgeTogether(proxy: string, sieve: Sieve, transitions: Transition[]): Finding[] {
  const conditionOf = ({ policy }: Standing): string => canonicalJson(policy.policyCondition);
  const changed = transitions.flatMap((transition) =>
    [transition.before, transition.after].flatMap((side) =>
      side && transition.change && sieve.basis(side.policy) ? [{ side, transition }] : [],
    ),
  );
  const cases = groupBy(changed, ({ side }) => `${sieve.basis(side.policy)} ${listKey(side)} ${conditionOf(side)}`);
  return [...cases.values()].flatMap((members) => {
    const scene = members[0]?.side as Standing;
    const basis = sieve.basis(scene.policy);
    const applies = (side: Standing | undefined): side is Standing =>
      side?.pipeline === scene.pipeline &&
      [undefined, scene.endpoint].includes(side.endpoint) &&
      ['null', conditionOf(scene)].includes(conditionOf(side)) &&
      sieve.basis(side.policy) === basis;
    const policies = (which: 'before' | 'after'): JsonObject[] =>
      transitions
        .map((each) => each[which])
        .filter(applies)
        .map(({ policy }) => policy);
    const notes = [
      ...(conditionOf(scene) === 'null' ? [] : ['where its condition holds']),
      ...(cases.size > 1 &&
      scene.policy.type === TIME_RESTRICTION &&
      new Set(changed.map(({ side }) => zoneOf(side.policy))).size > 1
        ? [`in ${zoneOf(scene.policy)} time`]
        : []),
      ...(scene.pipeline === 'request' ? [] : [`judged in the ${scene.pipeline} pipeline`]),
    ];
    const effects = sieve.compare(policies('before'), policies('after'));
    const worded = effects.map(({ access, text }) => ({
      access,
      text: [`${subjectOf(proxy, scene)} ${text}`, ...notes].join(', '),
    }));
    return findingsOf(worded, [...new Set(members.map(({ transition }) => transition))]);
  });
}

function isCounter({ type }: JsonObject): boolean {
  return type === THROTTLING || type === QUOTA;
}

function judgePresence(proxy: string, side: Standing, isNew: boolean): Effect {
  const { policy } = side;
  const subject = subjectOf(proxy, side);
  if (!isFilter(policy.type))
    return {
      access: 'unknown',
      text: `a ${policy.type} ${isNew ? 'now runs' : 'no longer runs'} on ${subject}, and its effect cannot be judged`,
    };
  const what =
    isCounter(policy) && typeof policy.messageCountForInterval === 'number'
      ? `limited to ${limitInWords(policy)}`
      : `behind a ${policy.type}`;
  return isNew
    ? { access: 'narrows', text: `${subject} is now ${what}` }
    : { access: 'widens', text: `${subject} is no longer ${what}` };
}

/** For a policy that no sieve can take along with others. */
function judgeAlone(proxy: string, { before, after }: Transition): Effect[] {
  if (!before || !after)
    return [before, after].flatMap((side) => (side ? [judgePresence(proxy, side, side === after)] : []));
  const content = ({ policy }: Standing): JsonObject => ({ ...policy, description: undefined });
  const isSame = sameJson(content(before), content(after));
  if (listKey(before) !== listKey(after) && isSame)
    return [judgePresence(proxy, before, false), judgePresence(proxy, after, true)];
  if (isSame) return [];
  const subject = subjectOf(proxy, after);
  const limits =
    isCounter(after.policy) && listKey(before) === listKey(after)
      ? judgeLimits(subject, before.policy, after.policy)
      : undefined;
  return (
    limits ?? [
      { access: 'unknown', text: `the ${after.policy.type} on ${subject} changes in a way that cannot be judged` },
    ]
  );
}

export function judgeProxy(proxy: string, all: Transition[], now: number): Finding[] {
  const sieves = [timeSieve(now), addressSieve];
  const inForce = (side: Standing | undefined): Standing | undefined =>
    side && isActive(side.policy) ? side : undefined;
  const transitions = all.map(({ before, after, change }) => ({
    before: inForce(before),
    after: inForce(after),
    change,
  }));
  const isSieved = ({ before, after }: Transition): boolean =>
    [before, after].every((side) => !side || sieves.some((sieve) => sieve.basis(side.policy)));
  const findings = [
    ...sieves.flatMap((sieve) => judgeTogether(proxy, sieve, transitions.filter(isSieved))),
    ...transitions
      .filter((each) => each.change && !isSieved(each))
      .flatMap((each) => findingsOf(judgeAlone(proxy, each), [each])),
  ];
  // A script that runs earlier may change the request, or answer it before a filter has seen it.
  const reordered = transitions.filter(({ change, after }) => {
    const neighbours = transitions.flatMap((other) =>
      after && other.after && listKey(other.after) === listKey(after) ? [other.after] : [],
    );
    return change?.reordered && neighbours.some(({ policy }) => !isFilter(policy.type));
  });
  const doubt: Effect = {
    access: 'unknown',
    text: `it moves among policies of ${proxy} whose effect cannot be judged`,
  };
  return [...findings, ...reordered.flatMap((each) => findingsOf([doubt], [each]))];
}
