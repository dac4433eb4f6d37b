import { isoTime } from '../../common/clock.ts';
import { messageOf } from '../../common/errors.ts';
import { runProbes } from '../../http/probe.ts';
import type { RevisionMark, Rollout } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import { addressOf } from '../../providers/connect.ts';
import type { Goal, Recency } from '../goal.ts';
import { barrier, type GateFacts, mustPassGates, type Predecessor, predecessorGate } from '../rollout/gates.ts';
import { newestTaken, stateOf, verifiedAtFor } from '../rollout/state.ts';
import { skipsGates } from '../rollout/trailers.ts';
import type { Services } from '../services.ts';
import { readLog } from './commits.ts';
import { readEnforced } from './earlier.ts';

// The facts that the gates go by: from the commits, the ledger, and the probes of the targets that come first.

export async function descends(
  { history }: Goal,
  older: string | undefined,
  newer: string | undefined,
): Promise<boolean> {
  return Boolean(history && older && newer && older !== newer && (await history.isAncestor(older, newer)));
}

/** All that there is to go by when nobody can ask the source which revision is its newest. */
export async function isDatedLater(goal: Goal, other: RevisionMark): Promise<boolean> {
  const { time, commit } = goal.revision.snapshot;
  return time > other.time && !(await descends(goal, commit?.sha, other.commit));
}

/** Writers learn of a commit at different times, and one that lags must not undo what another has applied. */
export async function readRecency(
  { ledger }: Services,
  goal: Goal,
  { name }: Target,
  rollout: Rollout,
): Promise<Recency> {
  const taken = newestTaken(rollout);
  if (!taken || taken.id === goal.revision.id) return 'newer';
  const byDate = async (): Promise<Recency> =>
    !ledger.shared || (await isDatedLater(goal, taken)) ? 'newer' : 'older';
  const recency = await (goal.recency?.(name, rollout) ?? byDate());
  return recency === 'newer' || (await descends(goal, taken.commit, goal.revision.snapshot.commit?.sha))
    ? 'newer'
    : recency;
}

/** It asks only the ledger. */
export function readPredecessors({ ledger, env }: Services, goal: Goal, { after }: Target): Promise<Predecessor[]> {
  const { revision, trusted } = goal;
  const read = async (target: Target): Promise<Predecessor> => {
    const { rollout } = await ledger.read(target.name, await addressOf(target, trusted, env));
    return { target, verifiedAt: verifiedAtFor(rollout, revision.id) };
  };
  const targets = after.flatMap((name) => revision.config.targets.get(name) ?? []);
  return Promise.all(targets.map((target) => read(target).catch((error) => ({ target, error: messageOf(error) }))));
}

/** `complete` adds to a predecessor what the ledger cannot tell. Nothing is read beyond the first gate that is closed. */
async function readFacts(
  services: Services,
  goal: Goal,
  target: Target,
  rollout: Rollout,
  complete: (predecessor: Predecessor, now: number) => Predecessor | Promise<Predecessor>,
): Promise<GateFacts> {
  const { current, hasWindow } = rollout;
  // Format 1 of the ledger did not remember the head's own trailer, which counts until its rollout has ended.
  const isUnderWay = stateOf(rollout) === 'applying' && current?.commit === goal.revision.snapshot.commit?.sha;
  const since = goal.base?.commit.sha ?? (isUnderWay ? undefined : current?.commit);
  const log = goal.origin === 'source' ? await readLog(goal, since) : [];
  const wasAsked = current?.id === goal.revision.id && rollout.skipsGates === true;
  const isSkipAsked = goal.consent.skipGates || wasAsked || log.some(skipsGates);
  const predecessors: Predecessor[] = [];
  const known = { now: services.clock.now(), isSkipAsked, predecessors };
  if (!mustPassGates(rollout, goal) || barrier(rollout, goal)) return known;
  const facts = { ...known, recency: await readRecency(services, goal, target, rollout) };
  if (facts.recency === 'older') return facts;
  for (const recorded of await readPredecessors(services, goal, target)) {
    const predecessor = await complete(recorded, facts.now);
    predecessors.push(predecessor);
    if (predecessorGate(predecessor, facts.now)) return facts;
  }
  if (!current) return { ...facts, applied: goal.base?.revision };
  return { ...facts, applied: hasWindow && (await readEnforced(services, goal, target.name, rollout, current)) };
}

export function readGates(services: Services, goal: Goal, target: Target, rollout: Rollout): Promise<GateFacts> {
  // A soak is for faults that take time to show, so the probes run again at its end.
  return readFacts(services, goal, target, rollout, async (each, now) => {
    const hasSoaked = each.target.soakSeconds > 0 && !predecessorGate(each, now);
    return hasSoaked ? { ...each, probeFailure: await runProbes(each.target, services) } : each;
  });
}

/** The facts as an apply would meet them if the targets that come first succeed now. It sends no probe. */
export function expectGates(services: Services, goal: Goal, target: Target, rollout: Rollout): Promise<GateFacts> {
  // A pull request is not older than what it will be merged into.
  const merged = goal.base ? { ...goal, recency: async () => 'newer' as const } : goal;
  return readFacts(services, merged, target, rollout, (each, now) => ({
    ...each,
    verifiedAt: each.verifiedAt ?? isoTime(now),
  }));
}
