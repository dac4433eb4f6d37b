import type { Lease, PendingDeploy } from '../ledger/contract.ts';
import { identityOfPair } from '../providers/desired.ts';
import type { Outcome } from './attempts.ts';
import { DRAFT_MOVED, isDue, type Shipment } from './deploy-plan.ts';
import type { TargetPlan } from './plan.ts';
import type { Convergence } from './progress.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';

// Between the writes and the deploys: which drafts are not fit to ship.

/** A draft is deployed only if all its writes succeeded. Deletes that the guard holds do not keep the rest back. */
export function unfinishedDrafts({ guard }: TargetPlan, { outcomes }: Convergence): Map<string, Outcome> {
  const stopped = new Map<string, Outcome>();
  for (const { step, result, message } of outcomes.values()) {
    const { kind, name, scope } = identityOfPair(step.pair);
    if (scope === undefined || result === 'done' || (result === 'held' && message === guard.hold)) continue;
    stopped.set(scope, {
      result: result === 'held' ? 'held' : 'skipped',
      message: `The draft is not deployed, because ${kind}/${name} is not done.`,
    });
  }
  return stopped;
}

/** No lock keeps other people out of a draft while we write, but their edits to its policies show in our read-back. */
export async function holdMovedDrafts(
  run: Run,
  { target }: Session,
  lease: Lease,
  shipments: Shipment[],
  { survey }: Convergence,
): Promise<void> {
  const ships = run.consent.redeploy || target.settings.foreignEdits === 'ship';
  const deploys = new Map<string, PendingDeploy>();
  for (const shipment of shipments) {
    const { others, tookOver } = survey.study.drafts?.get(shipment.scope) ?? {};
    if (others === undefined || others === shipment.pending.others || shipment.changes.size === 0) continue;
    const hold = tookOver ? undefined : DRAFT_MOVED;
    shipment.pending = {
      others,
      stages: shipment.pending.stages.map((stage) => (isDue(stage) ? { ...stage, hold: stage.hold ?? hold } : stage)),
    };
    deploys.set(shipment.scope, shipment.pending);
    for (const change of hold ? shipment.changes.values() : [])
      Object.assign(change, { access: 'unknown', hold: change.hold ?? (ships ? undefined : hold) });
  }
  await lease.commit({ deploys });
}
