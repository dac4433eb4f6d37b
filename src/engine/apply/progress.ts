import type { Access } from '../../common/access.ts';
import type { AuditEntry, Owned, Patch } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { identityOfPair, manifestKeyOf } from '../../providers/desired.ts';
import { withinScope } from '../goal.ts';
import type { Diff } from '../plan/diff.ts';
import { prerequisitesOf } from '../plan/order.ts';
import type { Step, Steps } from '../plan/step.ts';
import { auditEntry, type Context } from './context.ts';
import { entriesFollowed, entriesFrom, entryAfter } from './entries.ts';
import type { Outcome, Tally } from './outcome.ts';

interface Approved {
  readonly step: Step;
  readonly access: Access;
}

/** Where one apply's writes stand, and what the ledger is yet to be told. */
export interface Progress {
  readonly context: Context;
  /** Of the last read. */
  diff: Diff;
  /** The steps that may still be written, as first planned. */
  readonly approved: Map<string, Approved>;
  readonly held: ReadonlySet<string>;
  readonly outcomes: Map<string, Outcome & { step: Step }>;
  /** Of the steps that have been sent at least once. */
  readonly tallies: Map<string, Tally>;
  /** How many writes the vendor has accepted. */
  readonly writes: Map<string, number>;
  /** The ledger's objects as they will be after the next save. */
  readonly objects: Map<string, Owned>;
  unsaved: Patch & Required<Pick<Patch, 'objects' | 'audit'>>;
}

/** Held changes have their outcome from the start. `opening` goes into the first save. */
export function startProgress(context: Context, opening: Patch): Progress {
  const { plan, goal, lease } = context;
  const [approved, outcomes]: [Progress['approved'], Progress['outcomes']] = [new Map(), new Map()];
  for (const { change, steps } of plan.changes) {
    for (const step of steps) {
      if (change.hold) outcomes.set(step.key, { result: 'held', message: change.hold, step });
      else approved.set(step.key, { step, access: change.access });
    }
  }
  const stored = withinScope(lease.record.objects, goal.scope);
  const [held, objects] = [new Set(outcomes.keys()), new Map(stored)];
  // What a writer that died left in flight is logged now, as unknown.
  const unsaved = { ...opening, objects: new Map(), audit: [...lease.record.inflight, ...(opening.audit ?? [])] };
  const [tallies, writes] = [new Map(), new Map()];
  const progress = { context, diff: plan.diff, approved, held, outcomes, tallies, writes, objects, unsaved };
  note(progress, entriesFollowed(stored, plan.recorded));
  noteRead(progress, held, true);
  return progress;
}

/** Notes what the last diff shows. Nothing is adopted, renamed or replaced under the `untouched` keys. */
export function noteRead(progress: Progress, untouched: ReadonlySet<string>, isFirstRead: boolean): void {
  const { origin, urgency } = progress.context.goal;
  const keepsKept = origin === 'ledger' || urgency !== undefined;
  note(progress, entriesFrom(progress.diff, progress.objects, untouched, { isFirstRead, keepsKept }));
}

export function note({ context, unsaved, objects }: Progress, entries: Iterable<[string, Owned | null]>): void {
  const { urgent } = context.plan;
  for (const [key, entry] of entries) {
    const owned = entry ?? objects.get(key);
    // The target has not taken the rest of an urgent revision, so the ledger learns nothing of that.
    if (!urgent || (owned && urgent.written.has(manifestKeyOf(owned)))) unsaved.objects.set(key, entry);
    if (entry) objects.set(key, entry);
    else objects.delete(key);
  }
}

function auditOf({ context }: Progress, { step, access }: Approved, { result, message }: Outcome): AuditEntry {
  const { action, fields, pair } = step;
  return auditEntry(context, { ...identityOfPair(pair), action, access, fields }, result, message);
}

/** One durable write carries the last wave's results and the next one's intents. */
export async function save(progress: Progress): Promise<void> {
  const { context, approved, tallies, unsaved } = progress;
  const unknown: Outcome = { result: 'unknown', message: 'The run stopped before it knew the result.' };
  const inflight = [...approved]
    .filter(([key]) => tallies.has(key))
    .map(([, each]) => auditOf(progress, each, unknown));
  const differs = inflight.length + context.lease.record.inflight.length > 0;
  progress.unsaved = { objects: new Map(), audit: [] };
  await context.lease.commit({ ...unsaved, inflight: differs ? inflight : undefined });
}

export function settle(progress: Progress, key: string, outcome: Outcome): void {
  const { context, approved, outcomes, tallies, writes, objects, unsaved } = progress;
  const [settled, entry] = [approved.get(key), objects.get(key)];
  if (!settled) return;
  const { step } = settled;
  approved.delete(key);
  outcomes.set(key, { ...outcome, step });
  if (tallies.has(key) || step.action === 'adopt') unsaved.audit.push(auditOf(progress, settled, outcome));
  if (tallies.has(key) && entry)
    note(progress, [[key, entryAfter(entry, step, outcome, writes.has(key) ? context.clock.now() : undefined)]]);
  context.onProgress?.();
}

/** The steps that may still be written. */
export function openSteps(progress: Progress): Steps {
  const open = new Map<string, Step>();
  for (const key of progress.approved.keys()) {
    const step = progress.diff.steps.get(key);
    if (step && step.action !== 'adopt') open.set(key, step);
    else settle(progress, key, { result: 'done' });
  }
  return open;
}

/** Gives up on the steps whose prerequisites have not succeeded. Returns whether there were any. */
export function skipDependants(progress: Progress, open: Steps): boolean {
  const { context, outcomes, approved, writes } = progress;
  const before = approved.size;
  for (const [key, step] of open) {
    const awaited = prerequisitesOf(step, context.plan.sequence).map((other) => outcomes.get(other));
    const cause = awaited.find((outcome) => outcome && outcome.result !== 'done' && outcome.step.action !== 'adopt');
    if (!cause) continue;
    const part = writes.has(key) ? 'A part of it is written. The rest' : 'It';
    const message = `${part} waits for ${identityOf(identityOfPair(cause.step.pair))}, which is not done.`;
    settle(progress, key, { result: cause.result === 'held' ? 'held' : 'skipped', message });
  }
  return approved.size < before;
}
