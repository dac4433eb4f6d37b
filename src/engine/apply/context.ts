import { isoTime } from '../../common/clock.ts';
import type { AuditEntry, Lease, Result, TargetAction } from '../../ledger/contract.ts';
import type { Connection } from '../../providers/contract.ts';
import type { Goal } from '../goal.ts';
import type { Plan } from '../plan/plan.ts';
import type { Permit } from '../rollout/gates.ts';
import type { Services } from '../services.ts';

/** A plan that has been admitted, and the means to apply it. */
export interface Context extends Services {
  readonly goal: Goal;
  readonly plan: Plan;
  readonly permit: Permit;
  readonly connection: Connection;
  readonly lease: Lease;
}

type Audited = Pick<AuditEntry, 'action' | 'kind' | 'name' | 'scope' | 'environment' | 'access'> &
  Partial<Pick<AuditEntry, 'fields'>>;

export function auditEntry(
  { goal, plan, clock }: Context,
  what: Audited,
  result: Result,
  message?: string,
): AuditEntry {
  const { action, kind, name, scope, environment, access, fields = [] } = what;
  const { id: revision, snapshot } = goal.revision;
  const subject = { time: isoTime(clock.now()), target: plan.target.name, action, kind, name, scope, environment };
  const { sha: commit, author } = snapshot.commit ?? {};
  return { ...subject, access, fields, result, message, revision, commit, author };
}

/** An entry about the target as a whole. */
export function rolloutEntry(context: Context, action: TargetAction, message: string): AuditEntry {
  return auditEntry(context, { action, kind: 'Target', name: context.plan.target.name }, 'done', message);
}

/** Whether a person's word passes over a soak or a probe of some environment. */
export function skipsStages({ plan, permit }: Context): boolean {
  return (
    permit.checks === 'skipped' && plan.target.environments.some((each) => each.soakSeconds + each.probes.length > 0)
  );
}
