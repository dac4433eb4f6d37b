import { problemsOf } from '../common/errors.ts';
import type { Lease, Owned } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import { recallRevision } from '../project/stored.ts';
import { auditEntry } from './bookkeeping.ts';
import { execute } from './execute.ts';
import { admit, enforcedRevision, type Gate } from './gates.ts';
import { planTarget, type TargetPlan } from './plan.ts';
import { type Change, emptyReport, mergeReports, type Report } from './report.ts';
import type { Run } from './run.ts';
import { openSession, type Session } from './session.ts';

// One target's turn, the same for `apply` and the daemon: plan under the lock, pass the gates, apply, and revert if need be.

export interface Locked {
  target: Target;
  address: string;
  lease: Lease;
}

/** A plan, with the connection that it was made on. */
export interface Prepared extends Locked {
  session: Session;
  plan: TargetPlan;
}

export interface Turn {
  report: Report;
  /** Why the revision was not taken. */
  gate?: Gate;
  reverted?: boolean;
  /** The changes that healed the target to its own revision while the new one was not taken. */
  healed?: Change[];
  /** When a soak ends or a window opens. */
  wakeAt?: number;
}

export function failureReport(target: Target, error: unknown): Report {
  return emptyReport({ errors: problemsOf(error).map((problem) => ({ ...problem, target: target.name })) });
}

/** The caller closes the session. */
export async function prepare(run: Run, locked: Locked): Promise<Prepared> {
  const { target, address, lease } = locked;
  const halt = new AbortController();
  const abort = (): void => halt.abort();
  const signals = [lease.lost, ...(run.stop ? [run.stop] : [])];
  for (const signal of signals) signal.aborted ? abort() : signal.addEventListener('abort', abort);
  const release = (): void => {
    for (const signal of signals) signal.removeEventListener('abort', abort);
  };
  const opened = await openSession(run, target, halt.signal).catch((error: unknown) => {
    release();
    throw error;
  });
  const session = { ...opened, close: () => opened.close().finally(release) };
  // While nothing has been written, there is nothing to wait for on the way out.
  halt.signal.onabort = () => void session.close();
  try {
    return {
      ...locked,
      session,
      plan: await planTarget(run, session, { address, record: lease.record, mayWrite: true }),
    };
  } catch (error) {
    await session.close();
    throw error;
  } finally {
    halt.signal.onabort = null;
  }
}

/** Brings the target back to an earlier revision, through today's address and credentials. */
async function enforce(run: Run, locked: Locked, revision: Revision, reverting: boolean): Promise<Report> {
  const former = revision.config.targets.get(locked.target.name);
  if (former?.type !== locked.target.type) return emptyReport();
  const { secrets, ...today } = run.revision.config;
  const trusted = { ...today, secrets: new Map([...revision.config.secrets, ...secrets]) };
  const earlier: Run = { ...run, revision, trusted, reverting, base: undefined, consent: {} };
  const { session, plan, lease } = await prepare(earlier, { ...locked, target: former });
  await execute(earlier, session, lease, plan).finally(session.close);
  for (const change of reverting ? plan.report.changes : []) change.reverts = true;
  return { ...plan.report, accessSummary: reverting ? [] : plan.report.accessSummary, warnings: [] };
}

async function revert(run: Run, locked: Locked, reason: string): Promise<Turn> {
  const { target, lease } = locked;
  const { rollout } = lease.record;
  const { revision, ledger } = run;
  const good =
    rollout.good && (await recallRevision(ledger, rollout.good, revision.snapshot, revision.now, revision.cache));
  if (!good) {
    const message = 'There is no good revision to revert to, so the rollout halts here.';
    return { report: emptyReport({ warnings: [{ target: target.name, message }] }) };
  }
  const hasWindow = good.config.targets.get(target.name)?.settings.changeWindow !== undefined || undefined;
  await lease.commit({
    rollout: {
      ...rollout,
      current: rollout.good,
      hasWindow,
      verifiedAt: undefined,
      rejected: { id: revision.id, reason },
    },
    audit: [
      auditEntry(run, { action: 'revert', target: target.name, kind: 'Target', name: target.name }, 'done', reason),
    ],
  });
  const report = await enforce(run, locked, good, true);
  report.warnings.push({
    target: target.name,
    message: `The revision failed, so the last good one (${rollout.good?.commit?.slice(0, 12) ?? good.id}) is put back.`,
  });
  return { report, reverted: true };
}

/** While a new revision waits, the daemon still heals the target to its own. Anyone finishes a revert that was cut short. */
export async function healWhileWaiting(run: Run, locked: Locked): Promise<Report> {
  const { rollout } = locked.lease.record;
  const reverting = rollout.rejected !== undefined && rollout.verifiedAt === undefined;
  const own = run.unattended || reverting ? await enforcedRevision(run, rollout) : undefined;
  return own ? enforce(run, locked, own, reverting) : emptyReport();
}

export function holdAll({ changes }: Report, reason: string): void {
  for (const change of changes) Object.assign(change, { result: 'held', message: change.hold ?? reason });
}

function keysToKeep({ desired }: TargetPlan, { record }: Lease): string[] {
  const recorded = [...record.objects].filter(([, { keep }]) => keep).map(([key]) => key);
  return [...recorded, ...desired.filter(({ placed }) => placed.manifest.metadata.keep).map(({ key }) => key)];
}

/** `keep` waits at no gate: the manifest may be gone by the time that it opens. */
async function recordKept(keys: string[], lease: Lease): Promise<void> {
  const entries = keys.flatMap((key): [string, Owned][] => {
    const entry = lease.record.objects.get(key);
    return entry && !entry.keep ? [[key, { ...entry, keep: true }]] : [];
  });
  if (entries.length > 0) await lease.commit({ objects: new Map(entries) });
}

export async function takeTurn(run: Run, prepared: Prepared): Promise<Turn> {
  const { target, lease, session, plan } = prepared;
  const { gate, skipped } = await admit(run, target, lease.record.rollout);
  const orFailure = (error: unknown): Report => failureReport(target, error);
  if (gate) {
    holdAll(plan.report, gate.reason);
    const kept = keysToKeep(plan, lease);
    const healing = await healWhileWaiting(run, prepared).catch(orFailure);
    await recordKept(kept, lease);
    return { report: mergeReports([plan.report, healing]), healed: healing.changes, gate, wakeAt: gate.wakeAt };
  }
  const { failure, isUrgent, wakeAt } = await execute(run, session, lease, plan, skipped);
  const isNew = lease.record.rollout.good?.id !== run.revision.id;
  // Reverting an urgent revocation would hand the access back.
  const reverts = target.settings.onFailure === 'revert' && isNew && !isUrgent && !run.stop?.aborted;
  if (failure === undefined || !reverts) return { report: plan.report, wakeAt };
  const undone = await revert(run, prepared, failure).catch((error: unknown): Turn => ({ report: orFailure(error) }));
  return { ...undone, report: mergeReports([plan.report, undone.report]) };
}
