import type { Rollout } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { type Outline, outlineOf, readOutline } from '../../project/outline.ts';
import type { Revision } from '../../project/revision.ts';
import type { LoggedCommit } from '../../source/git.ts';
import type { Goal } from '../goal.ts';
import type { Link } from '../ownership/lineage.ts';
import type { Inventory } from '../ownership/ownership.ts';
import type { DeleteAllowance } from '../plan/guard.ts';
import { deletesAllowedBy, descendantsIn } from '../rollout/trailers.ts';

// What the commits between a target's revision and the goal's have to say.

/** The commits after `since`, parents first. Uncommitted edits have no trailers, so they have no log either. */
export async function readLog({ history, revision }: Goal, since: string | undefined): Promise<LoggedCommit[]> {
  const head = revision.snapshot.commit?.sha;
  return history && head ? history.log(head, since) : [];
}

/** Returns a function that gives a commit's outline. One that cannot be read is taken to change nothing. */
function outlineReader({ history, revision }: Goal, log: readonly LoggedCommit[]) {
  const bySha = new Map(log.map((commit) => [commit.sha, commit]));
  return async (sha: string): Promise<Outline | undefined> => {
    for (let at: string | undefined = sha; history && at !== undefined; at = bySha.get(at)?.parents[0]) {
      const outline = bySha.get(at)?.mayChangePolicies === false ? undefined : await readOutline(history, at, revision);
      if (outline) return outline;
    }
    return undefined;
  };
}

async function readOutlines(goal: Goal, log: readonly LoggedCommit[], shas: readonly string[]): Promise<Outline[]> {
  const [read, outlines] = [outlineReader(goal, log), new Set<Outline>()];
  for (const sha of shas) {
    const outline = await read(sha);
    if (outline) outlines.add(outline);
  }
  return [...outlines];
}

export async function readAllowances(
  goal: Goal,
  { good, current, spentTrailers = [] }: Rollout,
): Promise<DeleteAllowance[]> {
  const log = await readLog(goal, goal.base?.commit.sha ?? (good ?? current)?.commit);
  const allowances: DeleteAllowance[] = [];
  for (const commit of log.filter((each) => deletesAllowedBy(each) > 0 && !spentTrailers.includes(each.sha))) {
    const line = descendantsIn(log, commit.sha).map(({ sha }) => sha);
    allowances.push({ count: deletesAllowedBy(commit), outlines: await readOutlines(goal, log, line) });
  }
  return allowances;
}

/** With one step to the goal, only a rename matters, or its undoing. */
function mayBeRenamed(inventory: Inventory, { catalog: { manifests } }: Revision): boolean {
  const gone = [...inventory.values()].filter((owned) => !manifests.has(identityOf(owned)));
  if (gone.length === 0) return false;
  return gone.some(({ formerly }) => formerly) || [...manifests.values()].some(({ metadata }) => metadata.renamedFrom);
}

/**
 * The way from the commit `since` to the goal's revision, as far as it bears on the inventory. Where Git does not know
 * it, it is one step from `readEarlier`'s revision.
 */
export async function readLinks(
  goal: Goal,
  inventory: Inventory,
  since: string | undefined,
  readEarlier: () => Promise<Revision | undefined>,
): Promise<Link[]> {
  const { history, revision } = goal;
  if (inventory.size === 0) return [];
  const head = since && (revision.snapshot.commit ?? (await history?.resolve('HEAD').catch(() => undefined)))?.sha;
  const whole = history && head && since ? await history.log(head, since) : [];
  const log = whole.some(({ parents }) => since && parents.includes(since)) ? whole : [];
  const changing = log.filter(({ sha, mayChangePolicies }) => mayChangePolicies || sha === head);
  if (changing.every(({ sha }) => sha === revision.snapshot.commit?.sha)) {
    if (!mayBeRenamed(inventory, revision)) return [];
    const earlier = await readEarlier();
    return [{ outline: outlineOf(revision), parents: earlier ? [outlineOf(earlier)] : [] }];
  }
  const links: Link[] = [];
  for (const { sha, parents } of changing) {
    const [outline] = await readOutlines(goal, log, [sha]);
    if (outline) links.push({ outline, parents: await readOutlines(goal, log, parents) });
  }
  const last = links.at(-1)?.outline;
  return revision.snapshot.commit ? links : [...links, { outline: outlineOf(revision), parents: last ? [last] : [] }];
}
