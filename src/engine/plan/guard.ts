import { without } from '../../common/collections.ts';
import { sameJson } from '../../common/json.ts';
import { count } from '../../common/words.ts';
import type { DeleteRecord } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Outline } from '../../project/outline.ts';
import { manifestKeyOfPair } from '../../providers/desired.ts';
import type { Goal } from '../goal.ts';
import { isRemoval } from '../report.ts';
import { keyOfChange, type PlannedChange } from './changes.ts';
import type { Diff } from './diff.ts';

// The delete guard, which holds a target's deletes when there are suspiciously many. Consent covers what its giver saw.

/** A `Gatehouse-Allow-Deletes` trailer. */
export interface DeleteAllowance {
  readonly count: number;
  /** Of its commit and all that descend from it, of those on other branches, and if there are such, of its ancestors. */
  readonly after: readonly Outline[];
  readonly beside: readonly Outline[];
  readonly before: readonly Outline[];
}

export interface Guard {
  /** Why the deletes in `record.held` are held. */
  readonly hold?: string;
  /** What the ledger is to remember. Absent where nothing is to be deleted. */
  readonly record?: DeleteRecord;
}

function countOwned({ pairs, released }: Diff): number {
  const ours = [...pairs, ...released].filter(({ actual, adopts }) => actual && !adopts);
  return new Set(ours.map(manifestKeyOfPair)).size;
}

function excess(deletes: number, owned: number, { trusted, revision }: Goal): string | undefined {
  const { maxDeletes, maxDeletePercent } = trusted.safety;
  if (deletes === 0) return undefined;
  if (revision.catalog.manifests.size === 0) return 'the directory has no manifest left';
  if (deletes > maxDeletes) return `the limit is ${maxDeletes} (safety.maxDeletes)`;
  const percent = (deletes * 100) / Math.max(owned, deletes);
  return deletes > 1 && percent > maxDeletePercent
    ? `that is ${Math.round(percent)}% of the ${owned} owned, and the limit is ${maxDeletePercent}% (safety.maxDeletePercent)`
    : undefined;
}

/** A trailer has seen a removal that its commit had made already, and that no commit since has taken back. */
function hasSeen({ before, beside, after }: DeleteAllowance, planned: PlannedChange, { revision }: Goal): boolean {
  const { change } = planned;
  const spec = revision.catalog.manifests.get(identityOf(change))?.spec;
  const isMadeIn = ({ manifests, vendorNames }: Outline): boolean =>
    change.action === 'replace'
      ? sameJson(manifests.get(identityOf(change))?.spec, spec)
      : !vendorNames.get(change.target)?.has(keyOfChange(planned));
  // A branch that never had the manifest has not removed it.
  return after.every(isMadeIn) && (beside.every(isMadeIn) || !before.every(isMadeIn));
}

/** A trailer whose count falls short is added to the next. What one has to spare is lost. */
function afterTrailers(removals: PlannedChange[], allowances: readonly DeleteAllowance[], goal: Goal): PlannedChange[] {
  let [left, count] = [removals, 0];
  for (const allowance of allowances) {
    const seen = left.filter((planned) => hasSeen(allowance, planned, goal));
    count += allowance.count;
    if (seen.length <= count) [left, count] = [without(left, seen), 0];
  }
  return left;
}

function holdOf(deletes: number, reason: string): string {
  return `${count(deletes, 'delete is', 'deletes are')} held: ${reason}. To go ahead, pass --allow-deletes ${deletes}, or commit with the trailer "Gatehouse-Allow-Deletes: ${deletes}".`;
}

/** A manifest counts once, whatever parts it has; a replacement counts too. `known` is what the ledger remembers. */
export function guardDeletes(
  changes: readonly PlannedChange[],
  diff: Diff,
  goal: Goal,
  allowances: readonly DeleteAllowance[],
  known: DeleteRecord | undefined,
): Guard {
  const removals = changes.filter(({ change }) => isRemoval(change) && !change.hold);
  if (removals.length === 0) return {};
  // What the revision creates must not dilute its deletes.
  const [owned, wasAllowed] = [known?.owned ?? countOwned(diff), new Set(known?.allowed)];
  const asked = removals.filter((planned) => !wasAllowed.has(keyOfChange(planned)));
  const unconsented = asked.length <= (goal.consent.allowDeletes ?? 0) ? [] : afterTrailers(asked, allowances, goal);
  const reason = excess(unconsented.length, owned, goal);
  const [held, allowed] = [reason ? unconsented : [], without(removals, unconsented)].map((some) =>
    some.map(keyOfChange),
  );
  return {
    hold: reason && holdOf(unconsented.length, reason),
    record: { owned, held: held ?? [], allowed: allowed ?? [] },
  };
}

/** A revert deletes what the failed revision created, unasked. What was held before it stays held. */
export function guardRevert(changes: readonly PlannedChange[], known: DeleteRecord | undefined): Guard {
  const held = changes
    .filter(({ change }) => isRemoval(change))
    .map(keyOfChange)
    .filter((key) => known?.held.includes(key));
  if (!known || held.length === 0) return {};
  return { hold: holdOf(held.length, 'they were before the revision that failed'), record: { ...known, held } };
}
