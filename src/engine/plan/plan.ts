import { judgePolicies } from '../../access/judge.ts';
import { Refusal } from '../../common/errors.ts';
import type { AccessOf, Pair } from '../../providers/contract.ts';
import { type Goal, rulesAt } from '../goal.ts';
import type { Fault } from '../ownership/match.ts';
import { mergeReports, type Report, warningReport } from '../report.ts';
import type { DeployTerms } from '../rollout/environments.ts';
import { isRevert } from '../rollout/state.ts';
import { accessReport, judgementOf } from './access.ts';
import { backoffOf } from './backoff.ts';
import { groupSteps, keyOfChange, type PlannedChange, withHold } from './changes.ts';
import { type Deploy, deployChanges, factsOfDrafts, planDeploy } from './deploys.ts';
import { type Diff, earlierDiff } from './diff.ts';
import { type Guard, guardDeletes, guardRevert } from './guard.ts';
import { holdDrafts, holdFaulty, holdPaused, spareOutdated } from './holds.ts';
import type { PlanInputs } from './inputs.ts';
import type { Sequence } from './order.ts';
import { withOrigins } from './origin.ts';
import { holdRuleBreakers } from './rules.ts';
import { sequenceOf } from './sequence.ts';
import { pairsWritten, type Step } from './step.ts';
import { planUrgent, type UrgentPlan } from './urgent.ts';
import { accessWarnings, diffWarnings, draftWarnings, ledgerWarnings } from './warnings.ts';

/** What one target needs. It is plain data, and nothing edits it: the results of applying it are another value. */
export interface Plan extends Pick<PlanInputs, 'target' | 'address' | 'desired' | 'earlier' | 'recorded' | 'standing'> {
  readonly diff: Diff;
  readonly changes: readonly PlannedChange[];
  readonly sequence: Sequence;
  readonly guard: Guard;
  readonly deploys: readonly Deploy[];
  readonly deployTerms: DeployTerms;
  readonly urgent?: UrgentPlan;
  /** It only edits recorded objects in place. Taking a name, or another object, needs a look at all the others. */
  readonly onlyEdits: boolean;
  /** The plan as people and programs are shown it. */
  readonly report: Report;
}

const MOVED = 'The base had this target at another address, so what it declared does not count as ours here.';

function isEdit({ action, pair: { desired, owned, actual }, comparison }: Step): boolean {
  const isSameObject = actual?.id === owned?.id && actual?.vendorName === desired?.vendorName;
  return action === 'update' && isSameObject && !comparison.hold;
}

function withBackoff(planned: PlannedChange, now: number): PlannedChange {
  const backoff = backoffOf(planned);
  return backoff && now < backoff.until ? withHold(planned, backoff.warning) : planned;
}

/** A fault that the revision brings in stops it whole. One that came from the console must not stop a revocation. */
function refuseNewFaults({ origin, revision }: Goal, inputs: PlanInputs, { faults, pairs }: Diff): void {
  if (faults.length === 0 || origin === 'ledger' || inputs.record.rollout.current?.id === revision.id) return;
  const known = new Set(earlierDiff(inputs)?.faults.map(({ key, problem }) => `${key}\t${problem.message}`));
  const formerKeys = new Map(pairs.map(({ key, formerKey }) => [key, formerKey]));
  const isOld = ({ key, problem }: Fault): boolean => known.has(`${formerKeys.get(key) ?? key}\t${problem.message}`);
  if (!faults.every(isOld)) throw new Refusal(faults.map(({ problem }) => problem));
}

/** The holds that need no look at access. */
function withHolds(planned: PlannedChange[], goal: Goal, inputs: PlanInputs, diff: Diff, now: number) {
  const { target, record, allowances, twins } = inputs;
  const { rollout } = record;
  const undoes = isRevert(rollout, goal);
  const sound = holdFaulty(planned, diff.faults);
  const guard = undoes
    ? guardRevert(sound, rollout.deletes)
    : guardDeletes(sound, diff, goal, allowances, rollout.deletes);
  const held = new Set(guard.record?.held);
  const guarded = sound.map((each) => (held.has(keyOfChange(each)) ? withHold(each, guard.hold) : each));
  if (goal.urgency) return { guard, changes: guarded };
  const paced = goal.consent.skipBackoff ? guarded : guarded.map((each) => withBackoff(each, now));
  const paused = holdPaused(paced, inputs, now);
  const newest = undoes ? undefined : goal.newest?.desired.get(target.name);
  return { guard, changes: newest ? spareOutdated(paused, newest, twins) : paused };
}

/** Judges what a diff does to access, holds what needs consent or breaks a rule, and works out the deploys. */
export function planTarget(
  goal: Goal,
  inputs: PlanInputs,
  diff: Diff,
  accessOf: AccessOf | undefined,
  now: number,
): Plan {
  const { target, address, record, desired, inBase, earlier, recorded, standing } = inputs;
  const { base, consent, revision, urgency } = goal;
  refuseNewFaults(goal, inputs, diff);

  const steps = [...diff.steps.values()];
  const transitionOf = accessOf && ((changing: Pair[]) => accessOf(diff.pairs, changing));
  const transition = transitionOf?.(pairsWritten(steps));
  const effects = transition ? judgePolicies(transition, revision.now) : [];
  const grouped = groupSteps(target.name, diff.steps, effects);
  const traced = base ? withOrigins(grouped, inBase && earlierDiff(inputs)) : grouped;

  const { guard, changes: held } = withHolds(traced, goal, inputs, diff, now);
  const { changes: chosen, urgent } = urgency
    ? planUrgent(held, urgency, { inputs, diff, accessOf, now: revision.now })
    : { changes: holdDrafts(held), urgent: undefined };
  const wanted = chosen.filter(({ isAside }) => !isAside);
  const going = pairsWritten(wanted.flatMap((each) => each.steps));
  const told = wanted.length < chosen.length ? transitionOf?.(going) : transition;
  const toldEffects = told && told !== transition ? judgePolicies(told, revision.now) : effects;
  const judgement = judgementOf(told, toldEffects, revision.now);
  const sequence = sequenceOf(wanted, diff, toldEffects, judgement.impact);

  const check = transitionOf && { target, rules: rulesAt(target, goal), transitionOf, sequence, now: revision.now };
  const { changes, results } =
    transition && check?.rules.length ? holdRuleBreakers(chosen, transition, check) : { changes: chosen, results: [] };
  const shown = changes.filter(({ isAside }) => !isAside);

  const redeploy = consent.redeploy === true;
  const shipsForeign = !urgent && (redeploy || target.settings.foreignEdits === 'ship');
  const deployTerms = { redeploy, shipsForeign, isRevert: isRevert(record.rollout, goal) };
  const isTaken = record.rollout.current?.id === revision.id;
  const drafts = factsOfDrafts(diff, shown, inputs, isTaken).filter(
    ({ draft }) => urgent?.drafts.has(draft.name) ?? true,
  );
  const deploys = drafts.map((facts) => planDeploy(target, facts, deployTerms, now));
  const deploying = deployChanges(target, deploys);

  const warnings = [
    ...(standing?.warnings ?? []),
    ...ledgerWarnings(record),
    ...diffWarnings(diff, changes),
    ...draftWarnings(drafts, deploys),
  ];
  const hasMoved = !inBase && base?.revision?.config.targets.has(target.name);
  const report = {
    ...mergeReports([
      warningReport(target.name, hasMoved ? [...warnings, MOVED] : warnings),
      accessWarnings(target, revision, diff, results),
    ]),
    changes: [...shown.map(({ change }) => change), ...deploying],
    ...accessReport(target.name, judgement, shown, deploying),
    rules: results,
    errors: diff.faults.map(({ problem }) => ({ ...problem, target: target.name })),
  };
  const [onlyEdits, given] = [steps.every(isEdit), { target, address, desired, earlier, recorded, standing }];
  return { ...given, diff, changes, sequence, guard, deploys, deployTerms, urgent, onlyEdits, report };
}
