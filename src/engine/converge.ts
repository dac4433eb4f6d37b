import { setTimeout as sleep } from 'node:timers/promises';
import { remember } from '../common/collections.ts';
import { messageOf } from '../common/errors.ts';
import { backoffMs, kindOf } from '../http/failure.ts';
import type { AuditEntry, Lease, Owned, Patch } from '../ledger/contract.ts';
import { identityOf } from '../manifest/manifests.ts';
import { identityOfPair } from '../providers/desired.ts';
import {
  type Attempt,
  isWorthRepeating,
  judgeAttempt,
  type Outcome,
  outcomeOfFailure,
  type Tally,
} from './attempts.ts';
import { auditOfStep, type Entries, entriesToRecord, entryAfter, intentFor } from './bookkeeping.ts';
import { readEstate, type TargetPlan } from './plan.ts';
import type { Change } from './report.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';
import { type Step, type Survey, survey } from './survey.ts';
import { nextWave, type Wave } from './waves.ts';

// Writes go in waves. After each, the target is read and compared again, and only that decides what is done:
// a reply proves nothing, and nothing builds on an object that has not been read back.

export interface Convergence {
  /** Of the last reading. */
  survey: Survey;
  /** By key, for the plan's steps and any that its writes made necessary. */
  outcomes: Map<string, Outcome & { step: Step }>;
  /** What kept the run from going on. */
  error?: unknown;
}

interface State extends Convergence {
  run: Run;
  session: Session;
  lease: Lease;
  plan: TargetPlan;
  /** The steps that may still be written, as first planned. */
  approved: Map<string, { step: Step; change: Pick<Change, 'target' | 'access'> }>;
  held: Set<string>;
  /** Of the steps that have been sent at least once. */
  tallies: Map<string, Tally>;
  writes: Map<string, number>;
  /** The ledger as it will be after the next commit. */
  objects: Map<string, Owned>;
  unsaved: { objects: Entries; audit: AuditEntry[] };
}

function note(state: State, entries: Iterable<[string, Owned | null]>): void {
  for (const [key, entry] of entries) {
    state.unsaved.objects.set(key, entry);
    if (entry) state.objects.set(key, entry);
    else state.objects.delete(key);
  }
}

/** One durable write carries the last wave's results and the next one's intents. */
async function save(state: State, extra: Patch = {}): Promise<void> {
  const { run, lease, approved, tallies, unsaved } = state;
  const underWay = [...approved].filter(([key]) => tallies.has(key));
  const inflight = underWay.map(([, { step, change }]) =>
    auditOfStep(run, step, change, 'unknown', 'The run stopped before it knew the result.'),
  );
  state.unsaved = { objects: new Map(), audit: [] };
  await lease.commit({
    ...extra,
    ...unsaved,
    inflight: inflight.length + lease.record.inflight.length > 0 ? inflight : undefined,
  });
}

function settle(state: State, key: string, outcome: Outcome): void {
  const approved = state.approved.get(key);
  if (!approved) return;
  const { step, change } = approved;
  state.approved.delete(key);
  state.outcomes.set(key, { ...outcome, step });
  if (state.tallies.has(key) || step.action === 'adopt')
    state.unsaved.audit.push(auditOfStep(state.run, step, change, outcome.result, outcome.message));
  const entry = state.objects.get(key);
  if (entry && state.tallies.has(key)) note(state, [[key, entryAfter(entry, step, outcome, state.writes.has(key))]]);
  state.run.onProgress?.();
}

/** The steps that are left, after giving up on those whose prerequisites did not succeed. */
function openSteps(state: State): Map<string, Step> {
  const open = new Map<string, Step>();
  for (const key of state.approved.keys()) {
    const step = state.survey.steps.get(key);
    if (step && step.action !== 'adopt') open.set(key, step);
    else settle(state, key, { result: 'done' });
  }
  for (let before = Infinity; open.size < before; ) {
    before = open.size;
    for (const [key, { needs, nameHeldBy = '' }] of open) {
      const cause = [...needs, nameHeldBy]
        .map((other) => state.outcomes.get(other))
        .find((outcome) => outcome && outcome.result !== 'done');
      if (!cause) continue;
      const result = cause.result === 'held' ? 'held' : 'skipped';
      settle(state, key, {
        result,
        message: `It waits for ${identityOf(identityOfPair(cause.step.pair))}, which is not done.`,
      });
      open.delete(key);
    }
  }
  return open;
}

async function writeLanes(state: State, lanes: Step[][]): Promise<Attempt[]> {
  const { study } = state.survey;
  const attempts: Attempt[] = [];
  const writeLane = async (lane: Step[]): Promise<void> => {
    for (const step of lane) {
      const attempt: Attempt = { step };
      attempts.push(attempt);
      try {
        const [id, intent] = [await study.write(step.pair), state.objects.get(step.key)];
        if (id !== undefined && intent) note(state, [[step.key, { ...intent, id }]]);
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
    if (attempt.error === undefined) state.writes.set(attempt.step.key, (state.writes.get(attempt.step.key) ?? 0) + 1);
  }
  return attempts;
}

async function moveAside(state: State, holders: Step[]): Promise<void> {
  const moves = holders.map(async ({ key, pair: { remote } }) => {
    const tally = state.tallies.get(key) as Tally;
    try {
      if (remote) await state.session.connection.rename?.(remote, `${remote.vendorName} (${remote.id.slice(-6)})`);
      if (++tally.faults > 16) throw new Error('The vendor accepts a new name for it, but keeps the old one.');
    } catch (error) {
      if (!isWorthRepeating(error, ++tally.faults)) settle(state, key, outcomeOfFailure(error));
    }
  });
  await Promise.all(moves);
}

async function readBack(state: State): Promise<void> {
  const { run, session, lease, plan, objects, writes } = state;
  const estate = await readEstate(session, plan.desired, objects, lease.record);
  state.survey = survey(session.provider, plan.desired, objects, estate, {
    reassert: run.consent.reassert,
    reverting: run.reverting,
    writes,
  });
  // An object that was not in the plan is not adopted on the way.
  const unplanned = state.survey.pairs.filter(({ key }) => !plan.survey.steps.has(key)).map(({ key }) => key);
  note(state, entriesToRecord(state.survey, objects, new Set([...state.held, ...unplanned]), false));
  const writtenScopes = new Set([...state.tallies.keys()].map((key) => objects.get(key)?.scope));
  for (const step of state.survey.steps.values()) {
    const isOurDoing =
      step.comparison.displaced && !step.comparison.hold && writtenScopes.has(identityOfPair(step.pair).scope);
    if (!isOurDoing || state.approved.has(step.key) || (state.outcomes.get(step.key)?.result ?? 'done') !== 'done')
      continue;
    if ((writes.get(step.key) ?? 0) < 4)
      state.approved.set(step.key, { step, change: { target: session.target.name, access: 'none' } });
  }
}

async function runWave(state: State, wave: Wave, opening: Patch): Promise<void> {
  const steps = [...wave.lanes.flat(), ...wave.stepAside];
  for (const { key, action, pair } of steps) {
    remember(state.tallies, key, () => ({ faults: 0, differences: [] }));
    if (action === 'create') note(state, [[key, intentFor(pair, state.survey) ?? null]]);
  }
  await save(state, opening);
  await moveAside(state, wave.stepAside);
  const attempts = wave.lanes.length > 0 ? await writeLanes(state, wave.lanes) : [];
  const faults = attempts
    .filter(({ error }) => kindOf(error) === 'uncertain')
    .map(({ step }) => state.tallies.get(step.key)?.faults ?? 0);
  // The pause also lets a write whose reply was lost land before we look for it.
  if (faults.length > 0)
    await sleep(
      backoffMs(
        faults.reduce((most, each) => Math.max(most, each)),
        50,
        2000,
      ),
    );
  try {
    await readBack(state);
  } catch (error) {
    for (const { step, error: own } of attempts) {
      const didNotLand = own !== undefined && ['refused', 'unsent'].includes(kindOf(own));
      settle(
        state,
        step.key,
        didNotLand
          ? outcomeOfFailure(own)
          : { result: 'unknown', message: `It was sent, but cannot be read back. ${messageOf(error)}`, passing: true },
      );
    }
    throw error;
  }
  for (const attempt of attempts) {
    const { key } = attempt.step;
    const wasStopped = state.run.stop?.aborted && kindOf(attempt.error) === 'unsent';
    const outcome = wasStopped
      ? undefined
      : judgeAttempt(attempt, state.survey.steps.get(key), state.tallies.get(key) as Tally);
    if (wasStopped && !state.writes.has(key)) state.tallies.delete(key);
    if (outcome) settle(state, key, outcome);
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
  const state: State = {
    run,
    session,
    lease,
    plan,
    survey: plan.survey,
    outcomes: new Map(),
    approved: new Map(
      plan.groups.flatMap(({ change, steps }) => steps.map((step) => [step.key, { step, change }] as const)),
    ),
    held: new Set(plan.groups.flatMap(({ change, steps }) => (change.hold ? steps.map(({ key }) => key) : []))),
    tallies: new Map(),
    writes: new Map(),
    objects: new Map(lease.record.objects),
    unsaved: { objects: new Map(), audit: [...lease.record.inflight, ...(opening.audit ?? [])] },
  };
  for (const { change, steps } of plan.groups) {
    for (const step of change.hold ? steps : []) {
      state.approved.delete(step.key);
      state.outcomes.set(step.key, { result: 'held', message: change.hold, step });
    }
  }
  note(state, entriesToRecord(plan.survey, state.objects, state.held, true));

  let unrecorded = opening;
  let error: unknown;
  try {
    for (let open = openSteps(state); open.size > 0 && !run.stop?.aborted; open = openSteps(state)) {
      const wave = nextWave(open, session.connection.rename !== undefined);
      if (wave.lanes.length + wave.stepAside.length === 0) break;
      await runWave(state, wave, unrecorded);
      unrecorded = {};
    }
  } catch (thrown) {
    error = thrown;
  }
  const message =
    error !== undefined
      ? 'The run could not go on.'
      : run.stop?.aborted
        ? 'The run was stopped.'
        : 'These changes wait for each other: apply them one at a time.';
  const result = error === undefined && !run.stop?.aborted ? 'failed' : 'skipped';
  for (const key of state.approved.keys()) settle(state, key, { result, message, passing: result === 'skipped' });
  await save(state, unrecorded).catch((thrown: unknown) => {
    error ??= thrown;
  });
  return { survey: state.survey, outcomes: state.outcomes, error };
}
