import { forecast } from '../engine/forecast.ts';
import { headStart } from '../engine/head-start.ts';
import { type Change, mergeReports } from '../engine/report.ts';
import type { Run } from '../engine/run.ts';
import { addressOf } from '../engine/session.ts';
import { failureReport, healWhileWaiting, type Locked, prepare, type Turn, takeTurn } from '../engine/turn.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import type { Precedence } from './precedence.ts';
import type { Pass } from './status.ts';

function isObjectChange({ action, reverts }: Change): boolean {
  return action !== 'deploy' && action !== 'adopt' && !reverts;
}

/** A revision that names a door or an API that is not there is a bad commit for this target, so its own is enforced. */
async function unplannedTurn(run: Run, locked: Locked, error: unknown): Promise<Turn> {
  const report = failureReport(locked.target, error);
  const isNew = locked.lease.record.rollout.current?.id !== run.revision.id;
  const isAtFault = isNew && report.errors.some(({ position }) => position);
  const healed = isAtFault ? await healWhileWaiting(run, locked).catch(() => undefined) : undefined;
  return { report: healed ? mergeReports([report, healed]) : report, healed: healed?.changes };
}

async function lockedPass(run: Run, locked: Locked, settled: Revision | undefined): Promise<Pass> {
  const { record } = locked.lease;
  const before = record.rollout;
  // If it fails, the full turn meets the same fault and reports it.
  const early = settled && (await headStart(run, locked, settled).catch(() => undefined));
  const turn = await prepare(run, locked).then(
    (prepared) => takeTurn(run, prepared).finally(prepared.session.close),
    (error: unknown) => unplannedTurn(run, locked, error),
  );
  const wasSettled = before.verifiedAt !== undefined && before.current?.id === record.rollout.current?.id;
  const drift = wasSettled && !turn.reverted ? (turn.healed ?? turn.report.changes).filter(isObjectChange) : [];
  return { ...turn, report: early ? mergeReports([early, turn.report]) : turn.report, record, drift };
}

/**
 * Brings one target to the revision, as far as its gates allow. Undefined while another writer has the target.
 * `settled` is the revision on which it last converged.
 */
export async function reconcile(
  run: Run,
  target: Target,
  precedence: Precedence,
  settled?: Revision,
): Promise<Pass | undefined> {
  try {
    const address = await addressOf(run, target);
    const lease = await run.ledger.acquire(target.name, address);
    if (!lease) return undefined;
    try {
      const { current } = lease.record.rollout;
      const isNewest = async (): Promise<boolean> => !current || precedence.supersedes(run, target.name, current);
      const pass = await lockedPass({ ...run, isNewest }, { target, address, lease }, settled);
      const enforced = lease.record.rollout.current;
      if (enforced && (pass.reverted || enforced.id === run.revision.id))
        precedence.noteOwn(run, target.name, enforced);
      return pass;
    } finally {
      await lease.release();
    }
  } catch (error) {
    return { report: failureReport(target, error), drift: [] };
  }
}

/** Writes nothing, not even to the ledger. */
export async function observe(run: Run, target: Target): Promise<Pass> {
  const { report, record } = await forecast(run, target);
  const changes = report.changes.filter(({ action }) => action !== 'adopt');
  return { report: { ...report, changes }, record, drift: changes.filter(isObjectChange) };
}
