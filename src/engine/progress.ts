import type { AuditEntry, Lease, Owned, Patch } from '../ledger/contract.ts';
import { identityOf } from '../manifest/manifests.ts';
import { identityOfPair } from '../providers/desired.ts';
import type { Outcome, Tally } from './attempts.ts';
import { auditOfStep, type Entries, entriesToRecord, entryAfter } from './bookkeeping.ts';
import type { TargetPlan } from './plan.ts';
import type { Change } from './report.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';
import type { Step, Survey } from './survey.ts';

export interface Convergence {
  /** Of the last reading. */
  survey: Survey;
  /** By key, for the plan's steps and any that its writes made necessary. */
  outcomes: Map<string, Outcome & { step: Step }>;
  /** What kept the run from going on. */
  error?: unknown;
}

/** Where one target's writes stand, and what the ledger is yet to be told. */
export interface Progress extends Convergence {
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

export function note(progress: Progress, entries: Iterable<[string, Owned | null]>): void {
  for (const [key, entry] of entries) {
    progress.unsaved.objects.set(key, entry);
    if (entry) progress.objects.set(key, entry);
    else progress.objects.delete(key);
  }
}

/** One durable write carries the last wave's results and the next one's intents. */
export async function save(progress: Progress, extra: Patch = {}): Promise<void> {
  const { run, lease, approved, tallies, unsaved } = progress;
  const underWay = [...approved].filter(([key]) => tallies.has(key));
  const inflight = underWay.map(([, { step, change }]) =>
    auditOfStep(run, step, change, 'unknown', 'The run stopped before it knew the result.'),
  );
  progress.unsaved = { objects: new Map(), audit: [] };
  await lease.commit({
    ...extra,
    ...unsaved,
    inflight: inflight.length + lease.record.inflight.length > 0 ? inflight : undefined,
  });
}

export function settle(progress: Progress, key: string, outcome: Outcome): void {
  const approved = progress.approved.get(key);
  if (!approved) return;
  const { step, change } = approved;
  progress.approved.delete(key);
  progress.outcomes.set(key, { ...outcome, step });
  if (progress.tallies.has(key) || step.action === 'adopt')
    progress.unsaved.audit.push(auditOfStep(progress.run, step, change, outcome.result, outcome.message));
  const entry = progress.objects.get(key);
  if (entry && progress.tallies.has(key))
    note(progress, [[key, entryAfter(entry, step, outcome, progress.writes.has(key))]]);
  progress.run.onProgress?.();
}

/** The steps that are left, after giving up on those whose prerequisites did not succeed. */
export function openSteps(progress: Progress): Map<string, Step> {
  const open = new Map<string, Step>();
  for (const key of progress.approved.keys()) {
    const step = progress.survey.steps.get(key);
    if (step && step.action !== 'adopt') open.set(key, step);
    else settle(progress, key, { result: 'done' });
  }
  for (let before = Infinity; open.size < before; ) {
    before = open.size;
    for (const [key, { needs, nameHeldBy = '' }] of open) {
      const cause = [...needs, nameHeldBy]
        .map((other) => progress.outcomes.get(other))
        .find((outcome) => outcome && outcome.result !== 'done');
      if (!cause) continue;
      const result = cause.result === 'held' ? 'held' : 'skipped';
      settle(progress, key, {
        result,
        message: `It waits for ${identityOf(identityOfPair(cause.step.pair))}, which is not done.`,
      });
      open.delete(key);
    }
  }
  return open;
}

/** Held changes have their outcome from the start. `audit` is to be logged with the first commit. */
export function startProgress(
  run: Run,
  session: Session,
  lease: Lease,
  plan: TargetPlan,
  audit: AuditEntry[] = [],
): Progress {
  const progress: Progress = {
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
    unsaved: { objects: new Map(), audit: [...lease.record.inflight, ...audit] },
  };
  for (const { change, steps } of plan.groups) {
    for (const step of change.hold ? steps : []) {
      progress.approved.delete(step.key);
      progress.outcomes.set(step.key, { result: 'held', message: change.hold, step });
    }
  }
  note(progress, entriesToRecord(plan.survey, progress.objects, progress.held, true));

  return progress;
}
