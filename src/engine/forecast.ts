import { unique } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import { quote, suggest } from '../common/words.ts';
import type { Rollout, TargetRecord } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import { compareParameterPolicies } from '../parameters/compare.ts';
import { onlyHeals, soakEnd, soakInWords } from './deploy-plan.ts';
import { admit } from './gates.ts';
import { planTarget, type TargetPlan } from './plan.ts';
import { type AccessNote, type Change, emptyReport, mergeReports, type Report } from './report.ts';
import type { Run } from './run.ts';
import { addressOf, withSession } from './session.ts';
import { skipsGates } from './trailers.ts';
import { failureReport } from './turn.ts';

// Planning without the lock. Nothing here writes, not even to the ledger.

export interface Forecast {
  target: Target;
  report: Report;
  plan?: TargetPlan;
  record?: TargetRecord;
}

export function chooseTargets({ revision }: Pick<Run, 'revision'>, names: string[]): Target[] {
  const { targets } = revision.config;
  const unknown = names.find((name) => !targets.has(name));
  if (unknown !== undefined)
    throw new Refusal(`There is no target ${quote(unknown)}.`, suggest(unknown, targets.keys()));
  return [...targets.values()].filter(({ name }) => names.length === 0 || names.includes(name));
}

/** Warnings of the holds that an apply would meet now. */
export async function comingHolds(
  run: Run,
  target: Target,
  { report, shipments, guard }: TargetPlan,
  rollout: Rollout,
): Promise<Report['warnings']> {
  if (report.changes.length === 0) return [];
  const { gate } = await admit(run, target, rollout, true);
  const gated = onlyHeals(rollout.current?.id === run.revision.id && rollout.verifiedAt !== undefined, shipments)
    ? []
    : target.environments.slice(0, -1);
  const soaks = gated.flatMap((stage, index) => {
    const waiting = shipments.find(({ changes }) => changes.has(target.environments[index + 1]?.name ?? ''));
    const end = waiting && soakEnd(stage, waiting.pending.stages[index]?.deployedAt);
    return end === undefined ? [] : [`The deploys after ${stage.name} will be held. ${soakInWords(stage, end)}`];
  });
  const holds = report.changes.flatMap(({ hold, kind, name }) =>
    hold === undefined ? [] : [hold === guard.hold ? hold : `${kind}/${name} will be held. ${hold}`],
  );
  const gates = [
    ...(gate ? [`Its changes will be held. ${gate.reason}`] : []),
    ...(soaks.length > 0 && !(await skipsGates(run, rollout)) ? soaks : []),
  ];
  return unique([...holds, ...gates]).map((message) => ({ target: target.name, message }));
}

/** A target that only the pull request defines has an address that nobody has reviewed yet. */
function unvisited(run: Run, target: Target): Report {
  const changes = (run.revision.desired.get(target.name) ?? [])
    .filter(({ part }) => !part)
    .map(
      ({ kind, name, scope }): Change => ({
        action: 'create',
        target: target.name,
        kind,
        name,
        scope,
        fields: [],
        access: 'unknown',
        origin: 'change',
      }),
    );
  const message =
    'The target is new in this change, so its address is not contacted. Its manifests are listed as creates, unchecked.';
  const text = 'nothing is known of this new target before the merge';
  const accessSummary: AccessNote[] =
    changes.length > 0 ? [{ target: target.name, kind: 'Target', name: target.name, access: 'unknown', text }] : [];
  // With no base config at all, the run only validates. It still does not vouch for who gains access.
  if (!run.base?.revision) return emptyReport({ accessSummary });
  return emptyReport({ changes, accessSummary, warnings: [{ target: target.name, message }] });
}

export async function forecast(run: Run, target: Target): Promise<Forecast> {
  if (run.trusted && run.trusted.targets.get(target.name)?.type !== target.type)
    return { target, report: unvisited(run, target) };
  try {
    const address = await addressOf(run, target);
    const record = await run.ledger.read(target.name, address);
    const plan = await withSession(run, target, (session) =>
      planTarget(run, session, { address, record, mayWrite: false }),
    );
    const warnings = [...plan.report.warnings, ...(await comingHolds(run, target, plan, record.rollout))];
    return { target, plan, record, report: { ...plan.report, warnings } };
  } catch (error) {
    return { target, report: failureReport(target, error) };
  }
}

/** Parameter policies have no vendor to read, so only a base shows what a change does to them. */
function parameterNotes({ base, revision }: Run): AccessNote[] {
  const [before, after] = [base?.revision?.parameterPolicies, revision.parameterPolicies];
  if (!before) return [];
  const names = unique([...before.keys(), ...after.keys()]).filter(
    (name) => !base?.newer.has(`ParameterPolicy/${name}`),
  );
  return names.flatMap((name) =>
    compareParameterPolicies(before.get(name), after.get(name))
      .filter(({ access }) => access !== 'none')
      .map((effect) => ({ ...effect, target: '/v1/decide', kind: 'ParameterPolicy', name })),
  );
}

/** The targets' reports, and what concerns the revision as a whole. */
export function wholeReport(run: Run, reports: Report[]): Report {
  const general = (run.base?.warnings ?? []).map((message) => ({ message }));
  return mergeReports([
    emptyReport({ warnings: [...general, ...run.revision.warnings] }),
    ...reports,
    emptyReport({ accessSummary: parameterNotes(run) }),
  ]);
}
