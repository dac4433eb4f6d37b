import type { Action, RuleList } from './rules.ts';

/** A set of texts, never empty, that each of two rule lists treats in one way. */
export interface Region {
  before: Action;
  after: Action;
  /** The longer of the two deciding patterns, or `*` where both lists fall back. */
  pattern: string;
}

/** A position within a pattern. At the pattern's end, `wants` is undefined. */
interface Spot {
  wants: string | undefined;
  pattern: string;
  owner: 'before' | 'after' | 'excluded';
  action: Action;
}

/** Patterns such as `*a????????????` have exponentially many states. */
const MOST_STEPS = 2_000_000;

/** Stands for every character that no pattern wants at that point. */
const OTHER = '';

/**
 * Every way in which two rule lists treat one text, apart from the `excluded` texts. It runs all patterns at once
 * as one automaton and visits each state. Undefined when there are too many states to tell.
 */
export function patternRegions(
  before: RuleList<string>,
  after: RuleList<string>,
  excluded: readonly string[],
): Region[] | undefined {
  const exclusions: RuleList<string> = { rules: [{ action: 'deny', values: [...excluded] }], fallback: 'deny' };
  const spots = [...spotsOf(before, 'before'), ...spotsOf(after, 'after'), ...spotsOf(exclusions, 'excluded')];
  const starts = [...spots.keys()].filter((at) => spots[at - 1]?.wants === undefined);
  const pending = [skipStars(spots, starts)];
  const seen = new Set<string>();
  const regions = new Map<string, Region>();
  let steps = 0;
  for (let state = pending.pop(); state; state = pending.pop()) {
    for (const character of charactersWanted(spots, state)) {
      steps += state.length + 1;
      if (steps > MOST_STEPS) return undefined;
      const next = advance(spots, state, character);
      const key = next.join();
      if (seen.has(key)) continue;
      seen.add(key);
      pending.push(next);
      const matched = next.flatMap((at) => spots[at] ?? []).filter((spot) => spot.wants === undefined);
      const region = regionOf(matched, before.fallback, after.fallback);
      if (region) regions.set(`${region.before} ${region.after} ${region.pattern}`, region);
    }
  }
  return [...regions.values()].sort((left, right) => (left.pattern < right.pattern ? -1 : 1));
}

function spotsOf({ rules }: RuleList<string>, owner: Spot['owner']): Spot[] {
  return rules.flatMap(({ action, values }) =>
    values.flatMap((pattern) => [...pattern, undefined].map((wants) => ({ wants, pattern, owner, action }))),
  );
}

function charactersWanted(spots: Spot[], state: number[]): Set<string> {
  const wanted = state.map((at) => spots[at]?.wants ?? OTHER);
  return new Set([OTHER, ...wanted.filter((character) => character !== '*' && character !== '?')]);
}

function advance(spots: Spot[], state: number[], character: string): number[] {
  const moved: number[] = [];
  for (const at of state) {
    const wants = spots[at]?.wants;
    if (wants === '*') moved.push(at);
    else if (wants === '?' || wants === character) moved.push(at + 1);
  }
  return skipStars(spots, moved);
}

/** A star may match nothing, so to be at one is also to be past it. */
function skipStars(spots: Spot[], state: number[]): number[] {
  const reached = new Set(state);
  for (const at of reached) if (spots[at]?.wants === '*') reached.add(at + 1);
  return [...reached].sort((left, right) => left - right);
}

/** `matched` is in rule order, so the last of each list decides. */
function regionOf(matched: Spot[], fallbackBefore: Action, fallbackAfter: Action): Region | undefined {
  if (matched.some((spot) => spot.owner === 'excluded')) return undefined;
  const before = matched.findLast((spot) => spot.owner === 'before');
  const after = matched.findLast((spot) => spot.owner === 'after');
  const [old, current] = [before?.pattern ?? '', after?.pattern ?? ''];
  return {
    before: before?.action ?? fallbackBefore,
    after: after?.action ?? fallbackAfter,
    pattern: (old.length > current.length ? old : current) || '*',
  };
}
