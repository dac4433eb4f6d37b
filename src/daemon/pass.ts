import { forecast } from '../engine/forecast.ts';
import type { Change } from '../engine/report.ts';
import { mergeReports } from '../engine/report.ts';
import type { Run } from '../engine/run.ts';
import { addressOf } from '../engine/session.ts';
import { failureReport, healWhileWaiting, type Locked, prepare, type Turn, takeTurn } from '../engine/turn.ts';
import type { Target } from '../manifest/config.ts';
import type { Pass } from './status.ts';

function isObjectChange({ action, reverts }: Change): boolean {
  return action !== 'deploy' && action !== 'adopt' && !reverts;
}

async function turnOf(run: Run, locked: Locked): Promise<Turn> {
  const prepared = await prepare(run, locked).catch(async (error: unknown): Promise<Turn> => {
    const report = failureReport(locked.target, error);
    // A revision that names a door or an API that is not there is a bad commit for this target, so the last one is enforced.
    const isAtFault =
      report.errors.some(({ position }) => position) && locked.lease.record.rollout.current?.id !== run.revision.id;
    const healed = isAtFault ? await healWhileWaiting(run, locked).catch(() => undefined) : undefined;
    return { report: healed ? mergeReports([report, healed]) : report, healed: healed?.changes };
  });
  return 'session' in prepared ? takeTurn(run, prepared).finally(prepared.session.close) : prepared;
}

/** Brings one target to the revision, as far as its gates allow. Undefined while another writer has the target. */
export async function reconcile(run: Run, target: Target): Promise<Pass | undefined> {
  try {
    const address = await addressOf(run, target);
    const lease = await run.ledger.acquire(target.name, address);
    if (!lease) return undefined;
    try {
      const wasApplied = lease.record.rollout.good?.id === run.revision.id;
      const turn = await turnOf(run, { target, address, lease });
      return {
        ...turn,
        record: lease.record,
        drift: (turn.healed ?? (wasApplied ? turn.report.changes : [])).filter(isObjectChange),
      };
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
