import { judgePolicies } from '../../access/judge.ts';
import { type Access, combineAccess, mayWiden } from '../../common/access.ts';
import { groupBy, unique } from '../../common/collections.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { AccessOf } from '../../providers/contract.ts';
import { keyOf, manifestKeyOfPair, nameInKey } from '../../providers/desired.ts';
import type { Urgency } from '../goal.ts';
import { isOwed } from '../rollout/environments.ts';
import { keyOfChange, type PlannedChange, setAside } from './changes.ts';
import { type Diff, earlierDiff } from './diff.ts';
import type { PlanInputs } from './inputs.ts';
import type { Step } from './step.ts';

// Picks the changes that may pass every gate: a revision's own, and only those that give nobody anything.

export interface UrgentPlan {
  /** The keys of the manifests that are enforced ahead of the rest, whether or not they need a write. */
  readonly keys: string[];
  /** The keys that those had before a rename. */
  readonly formerKeys: string[];
  /** Changes that take access away, and yet have to wait. */
  readonly keptBack: readonly { change: PlannedChange['change']; reason: string }[];
  /** The drafts that may be deployed. */
  readonly drafts: ReadonlySet<string>;
}

const WIDENS_TOO = 'it may also give access';

function formerKeyOf({ change, steps }: PlannedChange): string | undefined {
  const keys = steps.map(({ pair }) => pair.formerKey ?? pair.owned?.renamedFrom);
  const key = keys.find(Boolean);
  return key && keyOf({ ...change, name: nameInKey(key) });
}

/** Those in which nothing waits to go live but what we have taken away. */
function cleanDrafts({ drafts }: Diff, { record }: PlanInputs): Set<string> {
  const clean = drafts.filter(({ name, liveness, others }) => {
    const pending = record.deploys.get(name);
    if (pending?.stages.some(isOwed)) return pending.onlyNarrows && pending.others === others;
    return [...liveness.values()].every((each) => each === 'live' || each === 'unknown');
  });
  return new Set(clean.map(({ name }) => name));
}

export function planUrgent(
  planned: readonly PlannedChange[],
  { covered }: Urgency,
  inputs: PlanInputs,
  diff: Diff,
  accessOf: AccessOf | undefined,
  now: number,
): { changes: PlannedChange[]; urgent: UrgentPlan } {
  const pairsOf = (steps: readonly Step[] = []) =>
    steps.filter(({ action }) => action !== 'adopt').map(({ pair }) => pair);
  const [before, drafts] = [earlierDiff(inputs), cleanDrafts(diff, inputs)];
  const drift = groupBy(before?.steps.values() ?? [], ({ pair }) => manifestKeyOfPair(pair));

  /** Where the vendor has drifted, a write may narrow although the manifest has widened, and the other way round. */
  function ownAccess(key: string, steps?: readonly Step[]): Access | undefined {
    if (!before || !accessOf || pairsOf(drift.get(key)).length === 0) return undefined;
    const [was, is] = [accessOf(before.pairs, pairsOf(drift.get(key))), accessOf(diff.pairs, pairsOf(steps))];
    const effects = judgePolicies({ before: was.after, after: is.after, sideEffects: [] }, now);
    return combineAccess(effects.map(({ access }) => access));
  }

  const own = planned.filter(
    (each) => !covered || covered.has(keyOfChange(each)) || covered.has(formerKeyOf(each) ?? ''),
  );
  const reasons = new Map<PlannedChange, string>();
  const chosen = new Set<PlannedChange>();
  for (const each of own) {
    const { change, steps } = each;
    const access = combineAccess([change.access, ownAccess(formerKeyOf(each) ?? keyOfChange(each), steps) ?? 'none']);
    if (access === 'widens' || access === 'none') continue;
    if (mayWiden(access)) reasons.set(each, WIDENS_TOO);
    else if (change.hold) reasons.set(each, 'it is held');
    else if (change.scope !== undefined && !drafts.has(change.scope))
      reasons.set(each, `the draft of ${change.scope} holds something else that is not live`);
    else chosen.add(each);
  }

  const changeOf = new Map(planned.flatMap((each) => each.steps.map(({ key }) => [key, each] as const)));
  const needsOf = ({ steps }: PlannedChange): PlannedChange[] =>
    steps
      .flatMap(({ needs, pair, comparison }) => [
        ...needs,
        ...(pair.desired ? (comparison.references?.coming ?? []) : []),
      ])
      .flatMap((key) => changeOf.get(key) ?? []);
  const isHarmless = (each: PlannedChange): boolean =>
    own.includes(each) && each.change.access === 'none' && !each.change.hold;

  /** With the harmless changes that they need, such as a new schedule. */
  function closure(): Set<PlannedChange> {
    const all = new Set(chosen);
    for (const each of all) for (const need of needsOf(each)) if (isHarmless(need)) all.add(need);
    return all;
  }

  // Each was judged as a part of the whole revision. Without the rest it may need, or do, something else.
  let going = closure();
  for (let size = Infinity; going.size < size; going = closure()) {
    size = going.size;
    const pairs = pairsOf([...going].flatMap(({ steps }) => steps));
    const effects = accessOf && pairs.length > 0 ? judgePolicies(accessOf(diff.pairs, pairs), now) : [];
    const widening = effects.filter(({ access }) => mayWiden(access));
    const culprits = new Set(widening.flatMap(({ causes }) => causes).map((key) => changeOf.get(key)));
    const isUnexplained = widening.length > 0 && ![...chosen].some((each) => culprits.has(each));
    for (const each of chosen) {
      const missing = needsOf(each).find((need) => !going.has(need));
      const reason = missing
        ? `it needs ${identityOf(missing.change)}`
        : (culprits.has(each) || isUnexplained) && WIDENS_TOO;
      if (reason && chosen.delete(each)) reasons.set(each, reason);
    }
  }

  const written = new Set(planned.map(keyOfChange));
  const isThereAlready = (key: string): boolean => !written.has(key) && ownAccess(key) === 'narrows';
  const renamedAway = new Set(planned.map(formerKeyOf));
  const settled = [...(covered ?? [])].filter((key) => !renamedAway.has(key) && isThereAlready(key));
  return {
    changes: planned.map((each) => (going.has(each) ? each : setAside(each, 'It is not urgent.'))),
    urgent: {
      keys: unique([...[...going].map(keyOfChange), ...settled]),
      formerKeys: [...going].flatMap((each) => formerKeyOf(each) ?? []),
      keptBack: [...reasons].map(([{ change }, reason]) => ({ change, reason })),
      drafts,
    },
  };
}
