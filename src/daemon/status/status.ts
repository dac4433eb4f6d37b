import { unique } from '../../common/collections.ts';
import type { Reconciled } from '../../engine/reconcile.ts';
import { type Change, hasFailed, type Report, type TargetProblem } from '../../engine/report.ts';
import { pauseInWords, pausesAt } from '../../engine/rollout/pauses.ts';
import { stateOf } from '../../engine/rollout/state.ts';
import type { Pause, RevisionMark, TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import { problemInWords } from '../../report/wording.ts';

// What the daemon knows of a target after a reconcile. It is served as JSON, so fields may be added but not changed.

/**
 * - `pending`: no reconcile of the newest revision has run to its end yet;
 * - `waiting`: a newer revision, or a deploy, waits for another target, a soak, a change window, a lock or the source;
 * - `held`: something needs a person's consent, or is paused;
 * - `reverted`: the newest revision failed here, and the last good one is enforced;
 * - `drifted`: with `--observe`, the vendor differs.
 */
export type TargetState = 'pending' | 'converged' | 'waiting' | 'held' | 'failed' | 'reverted' | 'drifted';

export interface EnvironmentStatus {
  name: string;
  state: 'live' | 'pending' | 'held' | 'failed' | 'verifying';
  /** The drafts that are yet to be deployed there. */
  pendingDeploys: number;
}

export interface TargetStatus {
  name: string;
  type: string;
  state: TargetState;
  /** Why it is not converged. */
  reason?: string;
  after: string[];
  environments: EnvironmentStatus[];
  /** The revision that it enforces, and the last one that converged and passed its probes. */
  revision?: RevisionMark;
  goodRevision?: RevisionMark;
  verifiedAt?: string;
  /** The id of the source's revision at the last reconcile, whether or not the target took it. */
  offeredRevision?: string;
  /** When a soak ends or a window opens. */
  waitsUntil?: string;
  objects: number;
  /** Of the last reconcile. `drift` counts what differed from a revision that had already been applied. */
  counts: { applied: number; drift: number; held: number; failed: number; pendingDeploys: number };
  /** The first of the changes that are not done. */
  outstanding: Change[];
  /** The last drift that was found, which may be long healed. */
  lastDrift?: { at: string; count: number; changes: Change[] };
  /** The rules that are broken or undecided after the last reconcile that could check them. */
  rules?: { rule: string; status: 'broken' | 'undecided'; text: string }[];
  pauses?: Pause[];
  warnings: string[];
  errors: string[];
  lastRunAt?: string;
  /** The end of the last reconcile in which nothing failed. */
  lastSuccessAt?: string;
  replica?: string;
}

export interface TargetResult extends Reconciled {
  /** Absent where the ledger could not be read. */
  record?: TargetRecord;
  /** The changes that undo drift, as opposed to carrying out a new revision. */
  drift: Change[];
}

const MOST_LISTED = 100;
const MOST_FIELDS = 20;

export function pendingStatus({ name, type, after, environments }: Target): TargetStatus {
  return {
    name,
    type,
    state: 'pending',
    after,
    environments: environments.map((stage) => ({ name: stage.name, state: 'pending', pendingDeploys: 0 })),
    objects: 0,
    counts: { applied: 0, drift: 0, held: 0, failed: 0, pendingDeploys: 0 },
    outstanding: [],
    warnings: [],
    errors: [],
  };
}

function withoutTarget(problem: TargetProblem): string {
  return problemInWords({ ...problem, target: undefined });
}

function abridge(changes: Change[]): Change[] {
  return changes.slice(0, MOST_LISTED).map((change) => ({ ...change, fields: change.fields.slice(0, MOST_FIELDS) }));
}

function verdictOf(last: TargetResult, outstanding: Change[], pauses: Pause[]): Pick<TargetStatus, 'state' | 'reason'> {
  const { report, gate, reverted, wakeAt, record } = last;
  const rollout = record?.rollout ?? {};
  const isReverted = reverted || (gate?.cause === 'reverted' && !hasFailed(report));
  if (isReverted && stateOf(rollout) === 'reverted') return { state: 'reverted', reason: rollout.rejected?.reason };
  if (hasFailed(report)) {
    const failure = outstanding.find(({ result }) => result === 'failed' || result === 'unknown');
    return { state: 'failed', reason: report.errors[0] ? withoutTarget(report.errors[0]) : failure?.message };
  }
  if (pauses[0]) return { state: 'held', reason: pauseInWords(pauses[0]) };
  if (gate) return { state: 'waiting', reason: gate.reason };
  const [first] = outstanding;
  if (!first) return { state: 'converged' };
  if (first.result === undefined)
    return { state: 'drifted', reason: 'The daemon only observes, so it writes nothing.' };
  const needsConsent = outstanding.find(({ hold }) => hold);
  if (needsConsent) return { state: 'held', reason: needsConsent.hold };
  if (wakeAt !== undefined) return { state: 'waiting', reason: first.message };
  // With nothing failed and nothing held, the reconcile was cut short by stopping.
  const held = outstanding.find(({ result }) => result === 'held');
  return { state: held ? 'held' : 'pending', reason: (held ?? first).message };
}

function environmentStatus(name: string, { changes }: Report, record: TargetRecord | undefined): EnvironmentStatus {
  const open = changes.filter(({ environment, result }) => environment === name && result !== 'done');
  const stages = [...(record?.deploys.values() ?? [])].flatMap((pending) =>
    pending.stages.filter((stage) => stage.name === name && !stage.idle),
  );
  const owed = stages.filter(({ deployedAt }) => deployedAt === undefined).length;
  const isReverted = changes.some(({ reverts }) => reverts);
  const pendingDeploys = isReverted ? owed : Math.max(owed, unique(open.map((change) => change.name)).length);
  if (pendingDeploys === 0)
    return { name, pendingDeploys, state: stages.every(({ verified }) => verified) ? 'live' : 'verifying' };
  if (open.some(({ result }) => result === 'failed')) return { name, pendingDeploys, state: 'failed' };
  return { name, pendingDeploys, state: open.some(({ hold }) => hold) ? 'held' : 'pending' };
}

/** A break is over only once the changes that mend it are done. */
function rulesAfter({ rules, changes }: Report): TargetStatus['rules'] {
  const isDone = changes.every(({ result, hold }) => result === 'done' || hold);
  const byName = new Map(rules.map((result) => [result.rule, result]));
  return [...byName.values()].flatMap(({ rule, status, text = '', isMended }) =>
    status === 'holds' || (isMended && isDone) ? [] : [{ rule, status, text }],
  );
}

export function statusAfter(last: TargetResult, target: Target, previous: TargetStatus, at: string): TargetStatus {
  const { report, record, drift, wakeAt } = last;
  const outstanding = report.changes.filter(({ result }) => result !== 'done');
  const pauses = record ? pausesAt(record.rollout, Date.parse(at)) : (previous.pauses ?? []);
  const withResult = (...results: Change['result'][]): number =>
    report.changes.filter(({ result }) => results.includes(result)).length;
  const environments = target.environments.map(({ name }) => environmentStatus(name, report, record));
  const pendingDeploys = environments.reduce((total, each) => total + each.pendingDeploys, 0);
  return {
    ...pendingStatus(target),
    ...verdictOf(last, outstanding, pauses),
    environments,
    revision: record ? record.rollout.current : previous.revision,
    goodRevision: record ? record.rollout.good : previous.goodRevision,
    verifiedAt: record ? record.rollout.verifiedAt : previous.verifiedAt,
    waitsUntil: wakeAt === undefined ? undefined : new Date(wakeAt).toISOString(),
    objects: record?.objects.size ?? previous.objects,
    counts: {
      applied: withResult('done'),
      drift: drift.length,
      held: withResult('held'),
      failed: withResult('failed', 'unknown'),
      pendingDeploys,
    },
    outstanding: abridge(outstanding),
    lastDrift: drift.length > 0 ? { at, count: drift.length, changes: abridge(drift) } : previous.lastDrift,
    rules: report.rules.length > 0 || report.errors.length === 0 ? rulesAfter(report) : previous.rules,
    pauses: pauses.length > 0 ? pauses : undefined,
    warnings: report.warnings.slice(0, MOST_LISTED).map(withoutTarget),
    errors: report.errors.slice(0, MOST_LISTED).map(withoutTarget),
    lastRunAt: at,
    lastSuccessAt: hasFailed(report) ? previous.lastSuccessAt : at,
  };
}
