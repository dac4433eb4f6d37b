import { count } from '../common/words.ts';
import type { Rollout } from '../ledger/contract.ts';
import type { Group } from './changes.ts';
import { isRemoval } from './report.ts';
import { type Run, settingsOf } from './run.ts';
import { groupKeyOf, type Survey } from './survey.ts';
import { deleteAllowance } from './trailers.ts';

export interface Verdict {
  /** Why the target's deletes are held. */
  hold?: string;
  /** The commits whose trailers let them through. */
  trailers?: string[];
}

function excess(run: Run, deletes: number, survey: Survey): string | undefined {
  const { maxDeletes, maxDeletePercent } = settingsOf(run).safety;
  if (run.revision.catalog.manifests.size === 0) return 'the directory has no manifest left';
  if (deletes > maxDeletes) return `the limit is ${maxDeletes} (safety.maxDeletes)`;
  if (deletes < 2) return undefined;
  const owned = new Set(
    [...survey.pairs, ...survey.released].filter(({ remote, adopts }) => remote && !adopts).map(groupKeyOf),
  ).size;
  const percent = (deletes * 100) / Math.max(owned, deletes);
  return percent > maxDeletePercent
    ? `that is ${Math.round(percent)}% of the ${owned} owned, and the limit is ${maxDeletePercent}% (safety.maxDeletePercent)`
    : undefined;
}

/** The mass-delete guard. A manifest counts once, whatever parts it has; a replacement counts too. */
export async function guardDeletes(run: Run, groups: Group[], survey: Survey, rollout: Rollout): Promise<Verdict> {
  const deletes = groups.filter(({ change }) => isRemoval(change) && !change.hold).length;
  // A revert removes only what the failed revision created.
  const reason = deletes > 0 && !run.reverting ? excess(run, deletes, survey) : undefined;
  if (!reason || deletes <= (run.consent.allowDeletes ?? 0)) return {};
  const allowance = await deleteAllowance(run, rollout);
  if (deletes <= allowance.count) return { trailers: allowance.commits };
  return {
    hold: `${count(deletes, 'delete is', 'deletes are')} held: ${reason}. To go ahead, pass --allow-deletes ${deletes}, or commit with the trailer "Gatehouse-Allow-Deletes: ${deletes}".`,
  };
}
