import { setTimeout as sleep } from 'node:timers/promises';
import { remember } from '../common/collections.ts';
import { messageOf } from '../common/errors.ts';
import { backoffMs, kindOf } from '../http/failure.ts';
import type { Lease, Patch } from '../ledger/contract.ts';
import { identityOfPair } from '../providers/desired.ts';
import {
  type Attempt,
  isWorthRepeating,
  judgeAttempt,
  type Outcome,
  outcomeOfFailure,
  type Tally,
} from './attempts.ts';
import { entriesToRecord, intentFor } from './bookkeeping.ts';
import { readEstate, type TargetPlan } from './plan.ts';
import { type Convergence, note, openSteps, type Progress, save, settle, startProgress } from './progress.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';
import { type Step, survey } from './survey.ts';
import { nextWave, type Wave } from './waves.ts';

// Writes go in waves. After each, the target is read and compared again, and only that decides what is done:
// a reply proves nothing, and nothing builds on an object that has not been read back.

const MOST_MOVES = 4;
const MOST_RENAMES = 16;

async function writeLanes(progress: Progress, lanes: Step[][]): Promise<Attempt[]> {
  const { study } = progress.survey;
  const attempts: Attempt[] = [];
  const writeLane = async (lane: Step[]): Promise<void> => {
    for (const step of lane) {
      const attempt: Attempt = { step };
      attempts.push(attempt);
      try {
        const [id, intent] = [await study.write(step.pair), progress.objects.get(step.key)];
        if (id !== undefined && intent) note(progress, [[step.key, { ...intent, id }]]);
      } catch (error) {
        // The rest of the lane was worked out from a list that this write may or may not have changed.
        attempt.error = error;
        return;
      }
    }
  };
  await Promise.all(lanes.map(writeLane));
  const failures = await study
    .finish?.()
    .catch((error: unknown) => new Map(attempts.map(({ step }) => [step.key, error])));
  for (const attempt of attempts) {
    attempt.error ??= failures?.get(attempt.step.key);
    if (attempt.error === undefined)
      progress.writes.set(attempt.step.key, (progress.writes.get(attempt.step.key) ?? 0) + 1);
  }
  return attempts;
}

async function moveAside(progress: Progress, holders: Step[]): Promise<void> {
  const moves = holders.map(async ({ key, pair: { remote } }) => {
    const tally = progress.tallies.get(key) as Tally;
    try {
      if (remote) await progress.session.connection.rename?.(remote, `${remote.vendorName} (${remote.id.slice(-6)})`);
      if (++tally.faults > MOST_RENAMES)
        throw new Error('The vendor accepts a new name for it, but keeps the old one.');
    } catch (error) {
      if (!isWorthRepeating(error, ++tally.faults)) settle(progress, key, outcomeOfFailure(error));
    }
  });
  await Promise.all(moves);
}

async function readBack(progress: Progress): Promise<void> {
  const { run, session, lease, plan, objects, writes } = progress;
  const estate = await readEstate(session, plan.desired, objects, lease.record);
  progress.survey = survey(session.provider, plan.desired, objects, estate, {
    reassert: run.consent.reassert,
    reverting: run.reverting,
    writes,
  });
  // An object that was not in the plan is not adopted on the way.
  const unplanned = progress.survey.pairs.filter(({ key }) => !plan.survey.steps.has(key)).map(({ key }) => key);
  note(progress, entriesToRecord(progress.survey, objects, new Set([...progress.held, ...unplanned]), false));
  approveDisplaced(progress);
}

/** Our writes can push a neighbour out of its place. Putting it back was not planned, but changes nothing else. */
function approveDisplaced({
  survey: { steps },
  session,
  objects,
  tallies,
  approved,
  outcomes,
  writes,
}: Progress): void {
  const writtenScopes = new Set([...tallies.keys()].map((key) => objects.get(key)?.scope));
  for (const step of steps.values()) {
    const { key, comparison, pair } = step;
    const isOurDoing = comparison.displaced && !comparison.hold && writtenScopes.has(identityOfPair(pair).scope);
    const isAtRest = !approved.has(key) && (outcomes.get(key)?.result ?? 'done') === 'done';
    if (isOurDoing && isAtRest && (writes.get(key) ?? 0) < MOST_MOVES)
      approved.set(key, { step, change: { target: session.target.name, access: 'none' } });
  }
}

/** The pause also lets a write whose reply was lost land before we look for it. */
async function pauseAfterFaults({ tallies }: Progress, attempts: Attempt[]): Promise<void> {
  const uncertain = attempts.filter(({ error }) => kindOf(error) === 'uncertain');
  const faults = uncertain.reduce((most, { step }) => Math.max(most, tallies.get(step.key)?.faults ?? 0), 0);
  if (uncertain.length > 0) await sleep(backoffMs(faults, 50, 2000));
}

function outcomeUnread({ error }: Attempt, readError: unknown): Outcome {
  if (error !== undefined && ['refused', 'unsent'].includes(kindOf(error))) return outcomeOfFailure(error);
  return { result: 'unknown', message: `It was sent, but cannot be read back. ${messageOf(readError)}`, passing: true };
}

/** For the steps that are left when no more can be written. */
function outcomeUnwritten({ stop }: Run, error: unknown): Outcome {
  if (error !== undefined) return { result: 'skipped', message: 'The run could not go on.', passing: true };
  if (stop?.aborted) return { result: 'skipped', message: 'The run was stopped.', passing: true };
  return { result: 'failed', message: 'These changes wait for each other: apply them one at a time.' };
}

async function runWave(progress: Progress, wave: Wave, opening: Patch): Promise<void> {
  const steps = [...wave.lanes.flat(), ...wave.stepAside];
  for (const { key, action, pair } of steps) {
    remember(progress.tallies, key, () => ({ faults: 0, differences: [] }));
    if (action === 'create') note(progress, [[key, intentFor(pair, progress.survey) ?? null]]);
  }
  await save(progress, opening);
  await moveAside(progress, wave.stepAside);
  const attempts = wave.lanes.length > 0 ? await writeLanes(progress, wave.lanes) : [];
  await pauseAfterFaults(progress, attempts);
  try {
    await readBack(progress);
  } catch (error) {
    for (const attempt of attempts) settle(progress, attempt.step.key, outcomeUnread(attempt, error));
    throw error;
  }
  for (const attempt of attempts) {
    const { key } = attempt.step;
    const wasStopped = progress.run.stop?.aborted && kindOf(attempt.error) === 'unsent';
    const outcome = wasStopped
      ? undefined
      : judgeAttempt(attempt, progress.survey.steps.get(key), progress.tallies.get(key) as Tally);
    if (wasStopped && !progress.writes.has(key)) progress.tallies.delete(key);
    if (outcome) settle(progress, key, outcome);
  }
}

/** Applies a plan's steps. `opening` is recorded before the first write. Every step gets an outcome. */
export async function converge(
  run: Run,
  session: Session,
  lease: Lease,
  plan: TargetPlan,
  opening: Patch,
): Promise<Convergence> {
  const progress = startProgress(run, session, lease, plan, opening.audit);
  let unrecorded = opening;
  let error: unknown;
  try {
    for (let open = openSteps(progress); open.size > 0 && !run.stop?.aborted; open = openSteps(progress)) {
      const wave = nextWave(open, session.connection.rename !== undefined);
      if (wave.lanes.length + wave.stepAside.length === 0) break;
      await runWave(progress, wave, unrecorded);
      unrecorded = {};
    }
  } catch (thrown) {
    error = thrown;
  }
  for (const key of progress.approved.keys()) settle(progress, key, outcomeUnwritten(run, error));
  await save(progress, unrecorded).catch((thrown: unknown) => {
    error ??= thrown;
  });
  return { survey: progress.survey, outcomes: progress.outcomes, error };
}
