import { backoffMs } from '../../common/clock.ts';
import { Refusal } from '../../common/errors.ts';
import { kindOf } from '../../http/failure.ts';
import { storeRevision } from '../../project/stored.ts';
import type { Attempt } from '../../providers/contract.ts';
import { identityOfPair } from '../../providers/desired.ts';
import { providerOf } from '../../providers/registry.ts';
import { diffStates } from '../plan/diff.ts';
import { nextWave, type Wave } from '../plan/order.ts';
import type { Step } from '../plan/step.ts';
import { readRequest } from '../read/inputs.ts';
import type { Context } from './context.ts';
import { intentFor } from './entries.ts';
import {
  BROKEN_OFF,
  isWorthRepeating,
  judgeWrite,
  type Outcome,
  outcomeOfFailure,
  outcomeUnread,
  STOPPED,
  UNTRIED,
} from './outcome.ts';
import { note, noteRead, openSteps, type Progress, save, settle, skipDependants, startProgress } from './progress.ts';
import { openingPatch } from './record.ts';
import type { Written } from './results.ts';

// Writes go in waves. After each, the target is read and diffed again, and only that decides what is done:
// a reply proves nothing, and nothing builds on an object that has not been read back.

const MOST_MOVES = 4;
const MOST_RENAMES = 16;
const DEADLOCKED: Outcome = {
  result: 'failed',
  message: 'These changes wait for each other: apply them one at a time.',
};

async function moveAside(progress: Progress, { key, pair: { actual } }: Step): Promise<void> {
  const tally = progress.tallies.get(key) ?? UNTRIED;
  const retries = tally.retries + 1;
  progress.tallies.set(key, { ...tally, retries });
  try {
    if (actual) await progress.context.connection.rename?.(actual, `${actual.vendorName} (${actual.id.slice(-6)})`);
    if (retries > MOST_RENAMES) throw new Error('The vendor accepts a new name for it, but keeps the old one.');
  } catch (error) {
    if (!isWorthRepeating(error, retries)) settle(progress, key, outcomeOfFailure(error));
  }
}

async function send(progress: Progress, steps: Step[]): Promise<Attempt[]> {
  const { context, diff, objects, writes, tallies } = progress;
  const wave = steps.map(({ pair }) => pair);
  const attempts = wave.length > 0 ? await context.connection.write(diff.pairs, wave) : [];
  for (const { key, id, error } of attempts) {
    const intent = objects.get(key);
    if (id !== undefined && intent) note(progress, [[key, { ...intent, id }]]);
    if (error === undefined) writes.set(key, (writes.get(key) ?? 0) + 1);
  }
  // The pause also lets a write whose reply was lost land before we look for it.
  const uncertain = attempts.filter(({ error }) => kindOf(error) === 'uncertain');
  const retries = uncertain.reduce((most, { key }) => Math.max(most, tallies.get(key)?.retries ?? 0), 0);
  if (uncertain.length > 0) await context.clock.sleep(backoffMs(retries, 50, 2000, context.clock));
  return attempts;
}

async function readBack(progress: Progress): Promise<void> {
  const { context, objects, writes, held } = progress;
  const { connection, lease, goal, plan } = context;
  const [{ desired, earlier }, { naming }] = [plan, providerOf(plan.target)];
  const inventory = new Map([...objects, ...plan.diff.lent]);
  const actual = await connection.read(readRequest(desired, inventory, lease.record, goal));
  const diff = diffStates({ naming, desired, inventory, actual, earlier, writes, reassert: goal.consent.reassert });
  const fresh = diff.faults.filter(({ key }) => !plan.diff.faults.some((known) => known.key === key));
  if (fresh.length > 0) throw new Refusal(fresh.map(({ problem }) => problem));
  progress.diff = diff;
  // An object that was not in the plan is not adopted on the way.
  const unplanned = progress.diff.pairs.map(({ key }) => key).filter((key) => !plan.diff.steps.has(key));
  noteRead(progress, new Set([...held, ...unplanned]), false);
}

/** Our writes can push a neighbour out of its place. Putting it back was not planned, but changes nothing else. */
function approveDisplaced({ diff, objects, tallies, approved, outcomes, writes }: Progress): void {
  const writtenDrafts = new Set([...tallies.keys()].map((key) => objects.get(key)?.scope));
  for (const step of diff.steps.values()) {
    const { key, comparison, pair } = step;
    const isOurDoing = comparison.displaced && !comparison.hold && writtenDrafts.has(identityOfPair(pair).scope);
    const isAtRest = !approved.has(key) && (outcomes.get(key)?.result ?? 'done') === 'done';
    if (isOurDoing && isAtRest && (writes.get(key) ?? 0) < MOST_MOVES) approved.set(key, { step, access: 'none' });
  }
}

async function writeWave(progress: Progress, wave: Wave): Promise<void> {
  const { context, tallies, writes, diff: before } = progress;
  for (const step of [...wave.writes, ...wave.renames]) {
    if (!tallies.has(step.key)) tallies.set(step.key, UNTRIED);
    if (step.action === 'create') note(progress, [[step.key, intentFor(step) ?? null]]);
  }
  await save(progress);
  await Promise.all(wave.renames.map((step) => moveAside(progress, step)));
  const attempts = await send(progress, wave.writes);
  await readBack(progress).catch((readError: unknown) => {
    for (const { key, error } of attempts) settle(progress, key, outcomeUnread(error, readError));
    throw readError;
  });
  approveDisplaced(progress);
  for (const { key, error } of attempts) {
    if (context.stop?.aborted && kindOf(error) === 'unsent') {
      if (!writes.has(key)) tallies.delete(key);
      continue;
    }
    const [sent, left] = [before.steps.get(key) as Step, progress.diff.steps.get(key)];
    const verdict = judgeWrite(sent, error, left, tallies.get(key) ?? UNTRIED);
    if ('result' in verdict) settle(progress, key, verdict);
    else tallies.set(key, verdict);
  }
}

/** Writes a plan's steps, each intent recorded before it is sent. Every step gets an outcome. */
export async function write(context: Context): Promise<Written> {
  const { ledger, connection, goal, plan, permit, stop } = context;
  // After a crash the target may have to heal to this revision. Storing it is slow, and would hold up a scoped reconcile.
  if (!permit.isVerified && goal.scope === 'all') await storeRevision(ledger, goal.revision);
  const progress = startProgress(context, openingPatch(context));
  let error: unknown;
  try {
    for (let open = openSteps(progress); open.size > 0 && !stop?.aborted; open = openSteps(progress)) {
      const waveOf = (lastResort: boolean): Wave | undefined => {
        const wave = nextWave(open, progress.diff.steps, plan.sequence, connection.rename !== undefined, lastResort);
        return wave.writes.length + wave.renames.length > 0 ? wave : undefined;
      };
      const clear = waveOf(false);
      if (!clear && skipDependants(progress, open)) continue;
      const wave = clear ?? waveOf(true);
      if (!wave) break;
      await writeWave(progress, wave);
    }
  } catch (thrown) {
    error = thrown;
  }
  const unwritten = error !== undefined ? BROKEN_OFF : stop?.aborted ? STOPPED : DEADLOCKED;
  for (const key of progress.approved.keys()) settle(progress, key, unwritten);
  await save(progress).catch((thrown: unknown) => {
    error ??= thrown;
  });
  return { outcomes: progress.outcomes, drafts: progress.diff.drafts, error };
}
