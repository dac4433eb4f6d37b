import { isoTime } from '../../common/clock.ts';
import { messageOf } from '../../common/errors.ts';
import { verify } from '../../http/probe.ts';
import type { RevisionMark, Rollout } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Revision } from '../../project/revision.ts';
import { recallRevision } from '../../project/stored.ts';
import { addressOf } from '../../providers/connect.ts';
import type { Goal } from '../goal.ts';
import { barrier, type GateFacts, meetsGates, type Predecessor, soakGate } from '../rollout/gates.ts';
import { verifiedOn } from '../rollout/state.ts';
import { saysSkipGates, skipsCountAfter } from '../rollout/trailers.ts';
import type { Services } from '../services.ts';
import { readTrailers } from './state.ts';

// The facts that the gates go by: from the commits, the ledger, and the probes of the targets that come first.

/** The first of these revisions that the ledger still has. */
export async function readEarlier(
  { ledger }: Services,
  { revision }: Goal,
  ...marks: (RevisionMark | undefined)[]
): Promise<Revision | undefined> {
  for (const mark of marks) {
    const recalled = mark && (await recallRevision(ledger, mark, revision.snapshot, revision.now, revision.cache));
    if (recalled) return recalled;
  }
  return undefined;
}

async function descends({ history }: Goal, older: string | undefined, newer: string | undefined): Promise<boolean> {
  return Boolean(history && older && newer && older !== newer && (await history.isAncestor(older, newer)));
}

/** All that there is to go by when nobody can ask the source which revision is its newest. */
export async function isDatedLater(goal: Goal, other: RevisionMark): Promise<boolean> {
  const { time, commit } = goal.revision.snapshot;
  return time > other.time && !(await descends(goal, commit?.sha, other.commit));
}

/** Writers learn of a commit at different times, and one that lags must not undo what another has applied. */
async function isOlder({ ledger }: Services, goal: Goal, { name }: Target, { current }: Rollout): Promise<boolean> {
  if (!current) return false;
  const isNewer = await (goal.supersedes?.(name, current) ?? (!ledger.shared || isDatedLater(goal, current)));
  return !isNewer && !(await descends(goal, current.commit, goal.revision.snapshot.commit?.sha));
}

/** It asks only the ledger. */
export function readPredecessors({ ledger, env }: Services, goal: Goal, { after }: Target): Promise<Predecessor[]> {
  const { revision, trusted } = goal;
  const read = async (target: Target): Promise<Predecessor> => {
    const { rollout } = await ledger.read(target.name, await addressOf(target, trusted, env));
    return { target, verifiedAt: verifiedOn(rollout, revision.id) };
  };
  const targets = after.flatMap((name) => revision.config.targets.get(name) ?? []);
  return Promise.all(targets.map((target) => read(target).catch((error) => ({ target, error: messageOf(error) }))));
}

async function readFacts(services: Services, goal: Goal, target: Target, rollout: Rollout): Promise<GateFacts> {
  const since = skipsCountAfter(rollout, goal.revision.snapshot.commit?.sha);
  const skipGates = goal.consent.skipGates || saysSkipGates(await readTrailers(goal, since));
  if (!meetsGates(rollout, goal) || barrier(rollout, goal)) return { skipGates };
  if (await isOlder(services, goal, target, rollout)) return { skipGates, isOlder: true };
  const { current, good, hasWindow } = rollout;
  const applied = hasWindow ? await readEarlier(services, goal, current, good) : undefined;
  const predecessors = await readPredecessors(services, goal, target);
  return { skipGates, predecessors, applied: current ? applied : goal.base?.revision };
}

export async function readGates(services: Services, goal: Goal, target: Target, rollout: Rollout): Promise<GateFacts> {
  const facts = await readFacts(services, goal, target, rollout);
  // A soak is for faults that take time to show, so the probes run again at its end.
  const probed = (facts.predecessors ?? []).map(async (each) => {
    const { target: other, verifiedAt } = each;
    const hasSoaked = other.soakSeconds > 0 && !soakGate(other, verifiedAt, services.clock.now());
    return hasSoaked ? { ...each, probeFailure: await verify(other, services) } : each;
  });
  return { ...facts, predecessors: await Promise.all(probed) };
}

/** The facts as an apply would meet them if the targets that come first succeed now. It sends no probe. */
export async function expectGates(
  services: Services,
  goal: Goal,
  target: Target,
  rollout: Rollout,
): Promise<GateFacts> {
  // A pull request is not older than what it will be merged into.
  const facts = await readFacts(
    services,
    goal.base ? { ...goal, supersedes: async () => true } : goal,
    target,
    rollout,
  );
  const now = isoTime(services.clock.now());
  return {
    ...facts,
    predecessors: facts.predecessors?.map((each) => ({ ...each, verifiedAt: each.verifiedAt ?? now })),
  };
}
