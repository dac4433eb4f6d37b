import { count } from '../../common/words.ts';
import { identityOfPair, manifestKeyOf } from '../../providers/desired.ts';
import type { Goal } from '../goal.ts';
import { isRemoval } from '../report.ts';
import type { DeleteAllowance } from '../rollout/trailers.ts';
import type { PlannedChange } from './changes.ts';
import type { Diff } from './diff.ts';

// The delete guard, which holds all of a target's deletes when there are suspiciously many.

export interface Guard {
  /** Why the deletes are held. */
  readonly hold?: string;
  /** The commits whose trailers let them through. */
  readonly trailers?: readonly string[];
}

function excess(deletes: number, { pairs, released }: Diff, { trusted, revision }: Goal): string | undefined {
  const { maxDeletes, maxDeletePercent } = trusted.safety;
  if (revision.catalog.manifests.size === 0) return 'the directory has no manifest left';
  if (deletes > maxDeletes) return `the limit is ${maxDeletes} (safety.maxDeletes)`;
  if (deletes < 2) return undefined;
  const ours = [...pairs, ...released].filter(({ actual, adopts }) => actual && !adopts);
  const owned = new Set(ours.map((pair) => manifestKeyOf(identityOfPair(pair)))).size;
  const percent = (deletes * 100) / Math.max(owned, deletes);
  return percent > maxDeletePercent
    ? `that is ${Math.round(percent)}% of the ${owned} owned, and the limit is ${maxDeletePercent}% (safety.maxDeletePercent)`
    : undefined;
}

/** A manifest counts once, whatever parts it has; a replacement counts too. */
export function guardDeletes(changes: PlannedChange[], diff: Diff, goal: Goal, allowance: DeleteAllowance): Guard {
  const deletes = changes.filter(({ change }) => isRemoval(change) && !change.hold).length;
  const reason = deletes > (goal.consent.allowDeletes ?? 0) ? excess(deletes, diff, goal) : undefined;
  if (!reason) return {};
  if (deletes <= allowance.count) return { trailers: allowance.commits };
  return {
    hold: `${count(deletes, 'delete is', 'deletes are')} held: ${reason}. To go ahead, pass --allow-deletes ${deletes}, or commit with the trailer "Gatehouse-Allow-Deletes: ${deletes}".`,
  };
}
