import { groupBy, unique } from '../../common/collections.ts';
import type { Rollout } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import { readRevisionAt } from '../../project/outline.ts';
import type { Revision } from '../../project/revision.ts';
import { manifestKeyOf, wishOf } from '../../providers/desired.ts';
import type { LoggedCommit } from '../../source/git.ts';
import type { Goal } from '../goal.ts';
import { descendantsIn, lineTo } from '../rollout/ancestry.ts';
import { baselineOf, urgentOver, verifiedAtFor } from '../rollout/state.ts';
import { isUrgent } from '../rollout/trailers.ts';
import type { Services } from '../services.ts';
import { readLog } from './commits.ts';
import { readEnforced, recall } from './earlier.ts';
import { readRecency } from './gates.ts';

// Which revisions a person has said are urgent, and which of a target's manifests that covers.

interface Asked {
  readonly revision: Revision;
  /** For a commit on a branch: that commit and where it set out. What the merge brings in besides is not covered. */
  readonly branch?: readonly [Revision, Revision];
  /** The commits after it. */
  readonly later?: readonly LoggedCommit[];
}

/** The keys of the manifests of which two revisions want something else. */
function differing(target: string, ...sides: readonly [Revision, Revision]): Set<string> {
  const [one, other] = sides.map(({ desired }) => groupBy(desired.get(target) ?? [], manifestKeyOf));
  const keys = unique([...(one?.keys() ?? []), ...(other?.keys() ?? [])]);
  return new Set(keys.filter((key) => one?.get(key)?.map(wishOf).join() !== other?.get(key)?.map(wishOf).join()));
}

async function validAt({ history, revision: head }: Goal, sha: string | undefined): Promise<Revision | undefined> {
  if (sha === head.snapshot.commit?.sha) return head;
  const { revision, errors } =
    history && sha ? await readRevisionAt(history, sha, head) : { revision: undefined, errors: [] };
  return errors.length === 0 ? revision : undefined;
}

/** A trailer covers the changes up to its commit. The first valid commit that has those, and the target's, is applied. */
async function askedBy(
  goal: Goal,
  commit: LoggedCommit,
  log: LoggedCommit[],
  since: string | undefined,
): Promise<Asked[]> {
  const ours = descendantsIn(log, since ?? '');
  const line = descendantsIn(log, commit.sha).filter((each) => ours.length === 0 || ours.includes(each));
  const isOnBranch = ours.length > 0 && !ours.includes(commit);
  const [tip, fork] = isOnBranch
    ? [await validAt(goal, commit.sha), await validAt(goal, lineTo(log, commit.sha)[0]?.parents[0])]
    : [];
  for (const { sha } of line) {
    const revision = await validAt(goal, sha);
    if (revision) return [{ revision, branch: tip && fork && [tip, fork], later: descendantsIn(log, sha).slice(1) }];
  }
  return [];
}

async function readAsked(services: Services, goal: Goal, rollout: Rollout): Promise<Asked[]> {
  const { urgent = [], current } = rollout;
  const since = goal.base?.commit.sha ?? current?.commit;
  const log = await readLog(goal, since);
  const isDone = (sha: string): boolean => urgent.some(({ revision, done }) => done && revision.commit === sha);
  const asked: Asked[] = [];
  // What a crash or a refusal left unfinished is still urgent, though its flag or its trailer is out of sight.
  for (const { revision: mark, over } of urgent.filter(({ done }) => !done)) {
    const revision = over === baselineOf(rollout, mark.id)?.id ? await recall(services, goal, mark) : undefined;
    if (revision) asked.push({ revision });
  }
  for (const commit of log.filter((each) => isUrgent(each) && !isDone(each.sha)))
    asked.push(...(await askedBy(goal, commit, log, since)));
  if (goal.consent.urgent) asked.push({ revision: goal.revision });
  return [...new Map(asked.map((each) => [each.revision.id, each])).values()];
}

/** The manifests that the urgent revision changes. What a later commit has put back as it was is no longer wanted. */
async function readCovered(goal: Goal, target: string, earlier: Revision, asked: Asked): Promise<Set<string>> {
  const { revision, branch, later = [] } = asked;
  const limits = [differing(target, earlier, goal.revision), ...(branch ? [differing(target, ...branch)] : [])];
  for (const { sha } of later.filter(({ mayChangePolicies }) => mayChangePolicies)) {
    const valid = await validAt(goal, sha);
    if (valid) limits.push(differing(target, earlier, valid));
  }
  return new Set([...differing(target, earlier, revision)].filter((key) => limits.every((keys) => keys.has(key))));
}

/** Whether a person has said that anything on the way to the goal is urgent. */
export async function isUrgencyAsked(goal: Goal, rollout: Rollout): Promise<boolean> {
  const log = await readLog(goal, goal.base?.commit.sha ?? rollout.current?.commit);
  return goal.consent.urgent === true || log.some(isUrgent) || (rollout.urgent?.some(({ done }) => !done) ?? false);
}

/** The goals for the urgent changes that are yet to be made, the oldest first. */
export async function readUrgentGoals(
  services: Services,
  goal: Goal,
  target: Target,
  rollout: Rollout,
): Promise<Goal[]> {
  const { revision: head, base, consent } = goal;
  if (!(await isUrgencyAsked(goal, rollout)) || (await readRecency(services, goal, target, rollout)) !== 'newer')
    return [];
  const goals: Goal[] = [];
  for (const asked of await readAsked(services, goal, rollout)) {
    const { revision } = asked;
    const mark = baselineOf(rollout, revision.id);
    const entry = urgentOver(rollout, mark).find((each) => each.revision.id === revision.id);
    const isOver = verifiedAtFor(rollout, revision.id) !== undefined || (entry?.done && !consent.urgent);
    if (isOver || revision.config.targets.get(target.name)?.type !== target.type) continue;
    const earlier = (await readEnforced(services, goal, target.name, rollout, mark, revision.id)) ?? base?.revision;
    const covered = earlier && (await readCovered(goal, target.name, earlier, asked));
    goals.push({
      ...goal,
      revision: { ...revision, now: head.now },
      urgency: { covered, enforced: entry?.keys ?? [] },
    });
  }
  return goals;
}
