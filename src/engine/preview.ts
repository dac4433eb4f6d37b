import { unique } from '../common/collections.ts';
import type { Rollout, TargetRecord } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import { addressOf, isTrusted, withConnection } from '../providers/connect.ts';
import { desiredAt, type Goal } from './goal.ts';
import { type Plan, planTarget } from './plan/plan.ts';
import { readAccess } from './read/access.ts';
import { expectGates } from './read/gates.ts';
import { readDiff } from './read/inputs.ts';
import { isUrgencyAsked } from './read/urgency.ts';
import { type Change, emptyReport, failureReport, mergeReports, type Report, warningReport } from './report.ts';
import { onlyHeals } from './rollout/environments.ts';
import { admit, soakGate } from './rollout/gates.ts';
import { verifiedAtFor } from './rollout/state.ts';
import { dialFor, type Services } from './services.ts';

// Planning without the lock, for `plan` and for a daemon that only observes. Nothing here writes, not even to the ledger.

export interface Preview {
  readonly target: Target;
  readonly report: Report;
  /** Absent where the target was not read. */
  readonly plan?: Plan;
  readonly record?: TargetRecord;
}

function comingSoaks({ target: { environments }, deploys }: Plan, now: number): string[] {
  return environments.slice(1).flatMap((next, index) => {
    const [environment = next] = environments.slice(index);
    const waiting = deploys.find(({ changes }) => changes.some((change) => change.environment === next.name));
    const soak = waiting && soakGate(environment, waiting.pending.stages[index]?.deployedAt, now);
    return soak ? [`The deploys after ${environment.name} will be held. ${soak.reason}`] : [];
  });
}

/** Warns of the holds that an apply would meet now. */
async function comingHolds(services: Services, goal: Goal, plan: Plan, rollout: Rollout): Promise<Report> {
  const { target, report, deploys, guard } = plan;
  if (report.changes.length === 0) return emptyReport();
  const facts = await expectGates(services, goal, target, rollout);
  const isUrgent = await isUrgencyAsked(goal, rollout);
  const { gate } = admit(rollout, goal, plan, facts);
  const holds = report.changes.flatMap(({ hold, kind, name }) =>
    hold === undefined ? [] : [hold === guard.hold ? hold : `${kind}/${name} will be held. ${hold}`],
  );
  const skipsSoaks = facts.isSkipAsked || onlyHeals(verifiedAtFor(rollout, goal.revision.id) !== undefined, deploys);
  const gates = [
    ...(gate ? [`Its changes will be held${isUrgent ? ', but for the urgent ones' : ''}. ${gate.reason}`] : []),
    ...(skipsSoaks ? [] : comingSoaks(plan, facts.now)),
  ];
  return warningReport(target.name, unique([...holds, ...gates]));
}

/** A target that only the pull request defines has an address that nobody has reviewed yet. */
function uncontacted(goal: Goal, target: Target): Report {
  const unchecked = { target: target.name, access: 'unknown' } as const;
  const changes = desiredAt(target, goal)
    .filter(({ part }) => !part)
    .map(
      ({ kind, name, scope }): Change => ({
        action: 'create',
        ...unchecked,
        kind,
        name,
        scope,
        fields: [],
        origin: 'change',
      }),
    );
  const text = 'nothing is known of this new target before the merge';
  const accessSummary = changes.length > 0 ? [{ ...unchecked, kind: 'Target', name: target.name, text }] : [];
  // With no base config at all, the plan only validates. It still does not vouch for who gains access.
  if (!goal.base?.revision) return emptyReport({ accessSummary });
  const message =
    'The target is new in this change, so its address is not contacted. Its manifests are listed as creates, unchecked.';
  return { ...warningReport(target.name, [message]), changes, accessSummary };
}

export async function preview(services: Services, goal: Goal, target: Target): Promise<Preview> {
  if (!isTrusted(target, goal.trusted)) return { target, report: uncontacted(goal, target) };
  try {
    const address = await addressOf(target, goal.trusted, services.env);
    const record = await services.ledger.read(target.name, address);
    const plan = await withConnection(target, dialFor(services, target, goal), async (connection) => {
      const { inputs, diff } = await readDiff(services, connection, goal, { target, address, record });
      return planTarget(goal, inputs, diff, await readAccess(connection, goal, target, diff), services.clock.now());
    });
    const holds = await comingHolds(services, goal, plan, plan.standing?.patch.rollout ?? record.rollout);
    return { target, plan, record, report: mergeReports([plan.report, holds]) };
  } catch (error) {
    return { target, report: failureReport(target.name, error) };
  }
}
