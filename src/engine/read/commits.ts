import { unique, without } from '../../common/collections.ts';
import type { Rollout } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { type Outline, outlineOf, readOutline } from '../../project/outline.ts';
import type { Revision } from '../../project/revision.ts';
import type { LoggedCommit } from '../../source/git.ts';
import type { Goal } from '../goal.ts';
import type { Inventory } from '../ownership/ownership.ts';
import type { Link } from '../ownership/trace.ts';
import type { DeleteAllowance } from '../plan/guard.ts';
import { ancestorsIn, commitIn, descendantsIn, type Log, lineTo } from '../rollout/ancestry.ts';
import { deletesAllowedBy } from '../rollout/trailers.ts';

// What the commits between a target's revision and the goal's have to say.

/** The commits after `since`, parents first. Uncommitted edits have no trailers, so they have no log either. */
export async function readLog({ history, revision }: Goal, since: string | undefined): Promise<LoggedCommit[]> {
  const head = revision.snapshot.commit?.sha;
  return history && head ? history.log(head, since) : [];
}

/** A commit with no usable config is taken to change nothing. */
async function outlineAt({ history, revision }: Goal, log: Log, sha: string | undefined): Promise<Outline | undefined> {
  for (let at = sha; history && at !== undefined; at = commitIn(log, at)?.parents[0]) {
    const outline =
      commitIn(log, at)?.mayChangePolicies === false ? undefined : await readOutline(history, at, revision);
    if (outline) return outline;
  }
  return undefined;
}

/** One after another, since each starts Git. */
async function readOutlines(goal: Goal, log: Log, shas: readonly string[]): Promise<Outline[]> {
  const outlines = new Set<Outline | undefined>();
  for (const sha of unique(shas)) outlines.add(await outlineAt(goal, log, sha));
  return [...outlines].filter((outline) => outline !== undefined);
}

const shasOf = (commits: Log): string[] => commits.map(({ sha }) => sha);

async function readAllowance(
  goal: Goal,
  log: Log,
  commit: LoggedCommit,
  since: string | undefined,
): Promise<DeleteAllowance> {
  const [before, after] = [ancestorsIn(log, commit.sha), descendantsIn(log, commit.sha)];
  const [seen, line] = [before.flatMap(({ parents }) => parents), new Set([...before, ...after])];
  const isBeside = since !== undefined && !seen.includes(since) && descendantsIn(log, since).length > 0;
  const beside = [...shasOf(log.filter((each) => !line.has(each))), ...(isBeside ? [since] : [])];
  return {
    count: deletesAllowedBy(commit),
    after: await readOutlines(goal, log, shasOf(after)),
    beside: await readOutlines(goal, log, beside),
    before: await readOutlines(goal, log, beside.length > 0 ? seen : []),
  };
}

export async function readAllowances(
  goal: Goal,
  { good, current, spentTrailers = [] }: Rollout,
): Promise<DeleteAllowance[]> {
  const since = goal.base?.commit.sha ?? (good ?? current)?.commit;
  const [log, allowances]: [Log, DeleteAllowance[]] = [await readLog(goal, since), []];
  for (const commit of log.filter((each) => deletesAllowedBy(each) > 0 && !spentTrailers.includes(each.sha)))
    allowances.push(await readAllowance(goal, log, commit, since));
  return allowances;
}

/** For each of `tips`, the way through the commits of `part` that `from` does not have. */
async function readBranches(
  goal: Goal,
  log: Log,
  part: Log,
  from: string | undefined,
  tips: readonly string[],
): Promise<Link[][]> {
  const [known, branches]: [Set<LoggedCommit>, Link[][]] = [new Set(tips[0] ? ancestorsIn(part, from) : []), []];
  for (const tip of tips) {
    const [own, links]: [Log, Link[]] = [ancestorsIn(part, tip).filter((each) => !known.has(each)), []];
    for (const { sha, parents, mayChangePolicies } of lineTo(own, tip)) {
      const outline = mayChangePolicies ? await outlineAt(goal, log, sha) : undefined;
      if (!outline) continue;
      const parent = await outlineAt(goal, log, parents[0]);
      links.push({ outline, parent, branches: await readBranches(goal, log, own, parents[0], parents.slice(1)) });
    }
    branches.push(links);
  }
  return branches;
}

/** A link for each commit that descends from `since`, and that is a merge or may change a manifest. */
async function linksFrom(goal: Goal, log: Log, since: string): Promise<Link[]> {
  const reached = new Map<string | undefined, Link | 'start'>([[since, 'start']]);
  for (const { sha, parents, mayChangePolicies } of descendantsIn(log, since)) {
    const [ours, sides]: [string[], Link[]] = [parents.filter((parent) => reached.has(parent)), []];
    const outline = mayChangePolicies || parents.length > 1 ? await outlineAt(goal, log, sha) : undefined;
    for (const from of ours) {
      if (!outline) break;
      const branches = await readBranches(goal, log, log, from, without(parents, ours));
      sides.push({ outline, parent: await outlineAt(goal, log, from), after: reached.get(from), branches });
    }
    const [first, ...otherSides] = sides;
    reached.set(sha, first ? { ...first, otherSides } : (reached.get(ours[0]) ?? 'start'));
  }
  return unique([...reached.values()]).filter((link) => link !== 'start');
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
  const { commit } = revision.snapshot;
  if (inventory.size === 0) return [];
  const head = since && (commit ?? (await history?.resolve('HEAD').catch(() => undefined)))?.sha;
  const log = history && head && since ? await history.log(head, since) : [];
  const isBetween = ({ sha, mayChangePolicies }: LoggedCommit): boolean => mayChangePolicies && sha !== commit?.sha;
  if (!head || !since || descendantsIn(log, since).length === 0 || !log.some(isBetween)) {
    if (!mayBeRenamed(inventory, revision)) return [];
    const earlier = await readEarlier();
    return [{ outline: outlineOf(revision), parent: earlier && outlineOf(earlier) }];
  }
  const links = await linksFrom(goal, log, since);
  return commit ? links : [...links, { outline: outlineOf(revision), parent: await outlineAt(goal, log, head) }];
}
