import { sameJson } from '../../../common/json.ts';
import { identityOfPair } from '../../desired.ts';
import { comparePolicy, standingOf, wantedOf } from '../diff/compare.ts';
import type { Layout, Subject } from '../diff/match.ts';
import { plainPolicy } from '../diff/normal-form.ts';
import type { Entry, Standing } from '../model.ts';

/** A policy in its shortest spelling, at its 1-based position in its list. */
export interface Side extends Standing {
  position: number;
}

/** Why one of our policies is written. */
export interface Cause {
  keys: string[];
  kind: string;
  name: string;
  /** It is deleted and added, so it loses its counters. */
  isReplaced?: boolean;
  /** The write may overwrite something that cannot be seen. */
  isBlind?: boolean;
}

/** One policy of a proxy, before and after a plan. */
export interface Transition {
  before?: Side;
  after?: Side;
  cause?: Cause;
}

function sideOf(standing: Standing | undefined, position = 0): Side | undefined {
  return standing && { ...standing, policy: plainPolicy(standing.policy), position };
}

function writesBlindly(subject: Subject, layout: Layout): boolean {
  const { desired } = subject.pair;
  if (!desired) return false;
  if (!subject.entry) {
    const couldBeIt = ({ name, policy }: Entry): boolean => name === '' && policy.type === desired.body.policy.type;
    return desired.placed.manifest.metadata.adopt === true && layout.foreign.some(couldBeIt);
  }
  // Only --reassert writes a policy that seems to be right.
  const { want, have } = comparePolicy(subject, layout);
  return sameJson(want, have);
}

/** Every policy of the proxy, if the pairs with the keys in `changing` are written. */
export function transitionsOf(layout: Layout, changing: Set<string>): Transition[] {
  const { subjects, foreign, seats } = layout;
  const unchanged = (entry: Entry, standing: Standing | undefined): Transition => {
    const [seat, before] = [seats.get(entry), sideOf(standing)];
    return before && seat
      ? { before: { ...before, position: seat.position }, after: { ...before, position: seat.finalPosition } }
      : {};
  };

  function changed(subject: Subject): Transition[] {
    const { pair, predecessor } = subject;
    const former = predecessor ?? subject;
    const cause: Cause = {
      ...identityOfPair(pair),
      keys: predecessor ? [pair.key, predecessor.pair.key] : [pair.key],
      isReplaced: predecessor !== undefined,
      isBlind: writesBlindly(subject, layout),
    };
    const before = sideOf(standingOf(former), former.entry && seats.get(former.entry)?.position);
    const after = sideOf(wantedOf(subject), seats.get(subject)?.finalPosition);
    return [{ before, after, cause }, ...former.strays.map((stray) => ({ before: sideOf(stray), cause }))];
  }

  const replaced = new Set(subjects.map(({ predecessor }) => predecessor));
  return [
    ...foreign.map((entry) => unchanged(entry, entry)),
    ...subjects.flatMap((subject) => {
      if (replaced.has(subject)) return [];
      if (changing.has(subject.pair.key)) return changed(subject);
      return subject.entry ? unchanged(subject.entry, standingOf(subject)) : [];
    }),
  ];
}
