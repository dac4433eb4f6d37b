import { judgePolicies } from '../../access/judge.ts';
import { type Access, combineAccess, mayNarrow, mayWiden } from '../../common/access.ts';
import { groupBy, unique } from '../../common/collections.ts';
import type { UrgentChanges } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { AccessOf } from '../../providers/contract.ts';
import { keyOf, manifestKeyOfPair, nameInKey } from '../../providers/desired.ts';
import type { Urgency } from '../goal.ts';
import { isOwed } from '../rollout/environments.ts';
import { keyOfChange, type PlannedChange, setAside } from './changes.ts';
import { type Diff, earlierDiff } from './diff.ts';
import type { PlanInputs } from './inputs.ts';
import { pairsWritten, type Step } from './step.ts';

// Picks the changes that may pass every gate: a revision's own, and only those that give nobody anything.

/** Its `keys` are of all the manifests that are enforced ahead of the rest, whether or not they need a write. */
export interface UrgentPlan extends Required<Pick<UrgentChanges, 'keys' | 'formerKeys'>> {
  /** The keys, old and new, of the manifests that are written. */
  readonly written: ReadonlySet<string>;
  /** Changes that take access away, and yet have to wait. */
  readonly keptBack: readonly { change: PlannedChange['change']; reason: string }[];
  /** The drafts that may be deployed. */
  readonly drafts: ReadonlySet<string>;
}

/** What the choice goes by. */
interface Judging {
  readonly inputs: PlanInputs;
  readonly diff: Diff;
  readonly accessOf: AccessOf | undefined;
  readonly now: number;
}

const WIDENS_TOO = 'it may also give access';

function formerKeyOf({ change, steps }: PlannedChange): string | undefined {
  const key = steps.map(({ pair }) => pair.formerKey ?? pair.owned?.renamedFrom).find(Boolean);
  return key && keyOf({ ...change, name: nameInKey(key) });
}

/** Those in which nothing waits to go live but what we have taken away. */
function cleanDrafts({ diff, inputs }: Judging): Set<string> {
  const clean = diff.drafts.filter(({ name, liveness, others }) => {
    const pending = inputs.record.deploys.get(name);
    if (pending?.stages.some(isOwed)) return pending.onlyNarrows && pending.others === others;
    return [...liveness.values()].every((each) => each === 'live' || each === 'unknown');
  });
  return new Set(clean.map(({ name }) => name));
}

/**
 * Where the vendor has drifted, a write may narrow although its manifest has widened, and the other way round. Returns a
 * function that compares the two manifests instead. It gives `none` for an object that has not drifted.
 */
function manifestJudge({ inputs, diff, accessOf, now }: Judging): (key: string, steps?: readonly Step[]) => Access {
  const before = earlierDiff(inputs);
  const drift = groupBy(before?.steps.values() ?? [], ({ pair }) => manifestKeyOfPair(pair));
  return (key, steps) => {
    if (!before || !accessOf || pairsWritten(drift.get(key)).length === 0) return 'none';
    const [was, is] = [accessOf(before.pairs, pairsWritten(drift.get(key))), accessOf(diff.pairs, pairsWritten(steps))];
    const effects = judgePolicies({ before: was.after, after: is.after, sideEffects: [] }, now);
    return combineAccess(effects.map(({ access }) => access));
  };
}

/** Why a change that takes access away cannot go, taken by itself. */
function obstacleOf(
  planned: PlannedChange,
  access: Access,
  drafts: Set<string>,
  { inputs }: Judging,
): string | undefined {
  const { hold, scope } = planned.change;
  const takesKey = planned.steps.some(({ key, pair: { owned } }) => {
    const recorded = owned?.renamedFrom ? inputs.record.objects.get(key) : undefined;
    return recorded !== undefined && recorded.id !== owned?.id;
  });
  if (mayWiden(access)) return WIDENS_TOO;
  if (hold) return 'it is held';
  if (takesKey) return 'it is renamed to a name that another object has yet to give up';
  return scope === undefined || drafts.has(scope)
    ? undefined
    : `the draft of ${scope} holds something else that is not live`;
}

/**
 * Each change was judged as a part of the whole revision. Without the rest it may need something, or do something else.
 * Returns the changes that can go together, with the `harmless` ones that they need, and why the others cannot.
 */
function byThemselves(
  chosen: readonly PlannedChange[],
  harmless: ReadonlySet<PlannedChange>,
  changeOf: ReadonlyMap<string, PlannedChange>,
  judging: Judging,
): { going: Set<PlannedChange>; dropped: [PlannedChange, string][] } {
  const { diff, accessOf, now } = judging;
  const needsOf = ({ steps }: PlannedChange): PlannedChange[] =>
    steps
      .flatMap(({ needs, pair, comparison }) => [...needs, ...((pair.desired && comparison.references?.coming) ?? [])])
      .flatMap((key) => changeOf.get(key) ?? []);
  const going = new Set(chosen);
  for (const each of going) for (const need of needsOf(each)) if (harmless.has(need)) going.add(need);

  const pairs = pairsWritten([...going].flatMap(({ steps }) => steps));
  const effects = accessOf && pairs.length > 0 ? judgePolicies(accessOf(diff.pairs, pairs), now) : [];
  const widening = effects.filter(({ access }) => mayWiden(access));
  const culprits = new Set(widening.flatMap(({ causes }) => causes).map((key) => changeOf.get(key)));
  const isUnexplained = widening.length > 0 && !chosen.some((each) => culprits.has(each));
  const dropped = new Map<PlannedChange, string>();
  for (const each of chosen) {
    const missing = needsOf(each).find((need) => !going.has(need));
    if (missing) dropped.set(each, `it needs ${identityOf(missing.change)}`);
    else if (isUnexplained || culprits.has(each)) dropped.set(each, WIDENS_TOO);
  }
  if (dropped.size === 0) return { going, dropped: [] };
  const rest = byThemselves(
    chosen.filter((each) => !dropped.has(each)),
    harmless,
    changeOf,
    judging,
  );
  return { going: rest.going, dropped: [...dropped, ...rest.dropped] };
}

export function planUrgent(
  planned: readonly PlannedChange[],
  { covered, enforced }: Urgency,
  judging: Judging,
): { changes: PlannedChange[]; urgent: UrgentPlan } {
  const [accessOfManifest, drafts] = [manifestJudge(judging), cleanDrafts(judging)];
  const own = planned.filter(
    (each) => !covered || covered.has(keyOfChange(each)) || covered.has(formerKeyOf(each) ?? ''),
  );
  const taking = own.flatMap((each) => {
    const ofManifest = accessOfManifest(formerKeyOf(each) ?? keyOfChange(each), each.steps);
    const access = combineAccess([each.change.access, ofManifest]);
    return mayNarrow(access) ? { each, obstacle: obstacleOf(each, access, drafts, judging) } : [];
  });
  const { going, dropped } = byThemselves(
    taking.flatMap(({ each, obstacle }) => (obstacle ? [] : each)),
    new Set(own.filter(({ change }) => change.access === 'none' && !change.hold)),
    new Map(planned.flatMap((each) => each.steps.map(({ key }) => [key, each] as const))),
    judging,
  );
  const blocked = taking.flatMap(({ each, obstacle }): typeof dropped => (obstacle ? [[each, obstacle]] : []));

  // What the console has taken away already needs no write, but must not be healed back either.
  const accounted = new Set([...enforced, ...planned.flatMap((each) => [keyOfChange(each), formerKeyOf(each)])]);
  const settled = [...(covered ?? [])].filter((key) => !accounted.has(key) && accessOfManifest(key) === 'narrows');
  const keys = [...going].map(keyOfChange);
  const renames = [...going].flatMap((each) => {
    const former = formerKeyOf(each);
    return former === undefined ? [] : [[keyOfChange(each), former] as const];
  });
  return {
    changes: planned.map((each) => (going.has(each) ? each : setAside(each, 'It is not urgent.'))),
    urgent: {
      keys: unique([...keys, ...settled]),
      formerKeys: Object.fromEntries(renames),
      written: new Set([...keys, ...renames.map(([, former]) => former)]),
      keptBack: [...blocked, ...dropped].map(([{ change }, reason]) => ({ change, reason })),
      drafts,
    },
  };
}
