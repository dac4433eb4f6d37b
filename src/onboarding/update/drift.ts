import { groupBy } from '../../common/collections.ts';
import { type JsonObject, objectOf, sameJson } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import type { Diff } from '../../engine/plan/diff.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revision } from '../../project/revision.ts';
import type { Actual, ActualState, Desired, Exported, Pair } from '../../providers/contract.ts';
import { manifestKeyOfPair } from '../../providers/desired.ts';
import { providerOf } from '../../providers/registry.ts';

/** One object that a manifest calls for, beside what the vendor has. The two may agree. */
export interface Drift {
  readonly desired: Desired;
  /** In the diff's normal form. With no `have`, the object is not there. */
  readonly want: JsonObject;
  readonly have?: JsonObject;
  readonly hidden: readonly string[];
  /** What `import` would make of it. */
  readonly exported?: Exported;
  /** The normal form that the object would have with these fields in its spec. It tells what a spelling means. */
  meaningOf(fields: JsonObject): JsonObject;
  /** How this manifest can refer to another object, given its id and its name at the vendor. */
  referenceTo(kind: string, id: string, name: string): string;
}

export interface Reading {
  readonly diff: Diff;
  readonly exports: readonly Exported[];
  readonly actual: ActualState;
}

/** A policy in a draft has no id but its name. */
function slotOf({ type, scope, id, vendorName }: Exported | Actual): string {
  return `${type}\t${scope === undefined ? id : normalName(`${scope}\t${vendorName}`)}`;
}

function listOf({ scope, spec }: Exported): string {
  return `${scope}\t${spec?.endpoint}\t${spec?.pipeline}`;
}

/** A diff names only the fewest policies that must move. To say the new order, their neighbours need new numbers too. */
function withPositions(drifts: Drift[], exports: readonly Exported[]): Drift[] {
  const lists = groupBy(exports, listOf);
  const hasMoved = ({ want, have }: Drift): boolean =>
    ['order', 'pipeline', 'endpoint'].some((field) => have && !sameJson(want[field], have[field]));
  const shuffled = new Set(drifts.filter(hasMoved).map(({ exported }) => exported && listOf(exported)));
  return drifts.map((drift) => {
    const { want, have, exported } = drift;
    if (!have || !exported || typeof want.order !== 'number' || !shuffled.has(listOf(exported))) return drift;
    const list = lists.get(listOf(exported)) ?? [];
    const position = list.indexOf(exported) + 1;
    const isStillLast = position === list.length && want.order > position;
    return { ...drift, have: { ...have, order: isStillLast ? want.order : position } };
  });
}

export function driftsIn(revision: Revision, target: Target, { diff, exports, actual }: Reading): Drift[] {
  const { catalog, now } = revision;
  const { pairs, comparisons } = diff;
  const exportsBySlot = new Map(exports.map((exported) => [slotOf(exported), exported]));
  const desiredById = new Map(pairs.map((pair) => [pair.actual?.id, pair.desired]));
  // An object that would be replaced is in a pair of its own.
  const retired = new Map(
    pairs.filter((pair) => pair.replacement && pair.actual).map((pair) => [manifestKeyOfPair(pair), pair]),
  );

  function meaningOf(pair: Pair, { placed, key }: Desired, fields: JsonObject): JsonObject {
    const spec = { ...objectOf(placed.spec as JsonObject), ...fields };
    const compiled = providerOf(target).compile({ ...placed, spec }, { catalog, now });
    const desired = compiled.find((each) => each.key === key);
    const compared = actual.compare(pairs.map((each) => (each === pair ? { ...each, desired } : each)));
    return compared.comparisons[pairs.indexOf(pair)]?.want ?? {};
  }

  function referenceTo(kind: string, id: string, name: string): string {
    const desired = desiredById.get(id);
    if (desired && !desired.part) return desired.name;
    // A manifest's name comes before the vendor's.
    return catalog.place(catalog.find(kind, name), target) ? id : name;
  }

  const drifts = pairs.flatMap((pair): Drift[] => {
    const { desired, key } = pair;
    if (!desired) return [];
    const present = pair.actual ? pair : retired.get(key);
    const { have, hidden = [] } = (present && comparisons.get(present.key)) ?? {};
    const exported = present?.actual && exportsBySlot.get(slotOf(present.actual));
    const want = comparisons.get(key)?.want ?? {};
    return [
      { desired, want, have, hidden, exported, referenceTo, meaningOf: (fields) => meaningOf(pair, desired, fields) },
    ];
  });
  return withPositions(drifts, exports);
}

export function differingFields({ want, have }: Pick<Drift, 'want' | 'have'>): string[] {
  return Object.keys({ ...want, ...have }).filter((field) => !sameJson(want[field], have?.[field]));
}
