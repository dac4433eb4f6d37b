import { judgePolicies } from '../../access/judge.ts';
import type { TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { AccessOf, Desired, Pair } from '../../providers/contract.ts';
import { type Goal, rulesAt } from '../goal.ts';
import { isRemoval, mergeReports, type Report, warningReport } from '../report.ts';
import type { DeployTerms } from '../rollout/environments.ts';
import { isRevert } from '../rollout/state.ts';
import type { DeleteAllowance } from '../rollout/trailers.ts';
import { accessReport } from './access.ts';
import { backoffOf } from './backoff.ts';
import { groupSteps, type PlannedChange, withHold } from './changes.ts';
import { type Deploy, deployChanges, factsOfDrafts, planDeploy } from './deploys.ts';
import type { Diff, DiffInput } from './diff.ts';
import { type Guard, guardDeletes } from './guard.ts';
import { withOrigins } from './origin.ts';
import { holdRuleBreakers } from './rules.ts';
import type { Step } from './step.ts';
import { accessWarnings, diffWarnings, draftWarnings, ledgerWarnings } from './warnings.ts';

/** All that was read for one target: from the revision, the ledger, the commits and the vendor. */
export interface PlanInputs extends DiffInput {
  readonly target: Target;
  readonly address: string;
  readonly record: TargetRecord;
  /** What the base commit declared for this target. Absent with no base, or if it had the target at another address. */
  readonly inBase?: readonly Desired[];
  readonly allowance: DeleteAllowance;
}

/** What one target needs. It is plain data, and nothing edits it: the results of applying it are another value. */
export interface Plan extends Pick<PlanInputs, 'target' | 'address' | 'desired'> {
  readonly diff: Diff;
  readonly changes: readonly PlannedChange[];
  readonly guard: Guard;
  readonly deploys: readonly Deploy[];
  readonly deployTerms: DeployTerms;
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

/** Judges what a diff does to access, holds what needs consent or breaks a rule, and works out the deploys. */
export function planTarget(
  goal: Goal,
  inputs: PlanInputs,
  diff: Diff,
  accessOf: AccessOf | undefined,
  now: number,
): Plan {
  const { target, address, record, desired, inBase, allowance } = inputs;
  const { base, consent, revision } = goal;
  const undoes = isRevert(record.rollout, goal);

  const steps = [...diff.steps.values()];
  const transitionOf = accessOf && ((changing: Pair[]) => accessOf(diff.pairs, changing));
  const transition = transitionOf?.(steps.filter(({ action }) => action !== 'adopt').map(({ pair }) => pair));
  const effects = transition ? judgePolicies(transition, revision.now) : [];
  const grouped = groupSteps(target.name, diff.steps, effects);
  const traced = base ? withOrigins(grouped, inputs, inBase) : grouped;

  const paced = consent.skipBackoff ? traced : traced.map((planned) => withBackoff(planned, now));
  // A revert deletes only what the failed revision created.
  const guard = undoes ? {} : guardDeletes(paced, diff, goal, allowance);
  const guarded = paced.map((planned) => (isRemoval(planned.change) ? withHold(planned, guard.hold) : planned));
  const check = transitionOf && { target, rules: rulesAt(target, goal), transitionOf, now: revision.now };
  const { changes, results } =
    transition && check?.rules.length
      ? holdRuleBreakers(guarded, transition, check)
      : { changes: guarded, results: [] };

  const redeploy = consent.redeploy === true;
  const deployTerms = { redeploy, shipsForeign: redeploy || target.settings.foreignEdits === 'ship', isRevert: undoes };
  const drafts = factsOfDrafts(diff.drafts, changes, record, inBase);
  const deploys = drafts.map((facts) => planDeploy(target, facts, deployTerms, now));
  const deploying = deployChanges(target, deploys);

  const warnings = [
    ...ledgerWarnings(record, address),
    ...diffWarnings(diff, changes),
    ...draftWarnings(drafts, deploys),
  ];
  const hasMoved = !inBase && base?.revision?.config.targets.has(target.name);
  const report = {
    ...mergeReports([
      warningReport(target.name, hasMoved ? [...warnings, MOVED] : warnings),
      accessWarnings(target, revision, diff, results),
    ]),
    changes: [...changes.map(({ change }) => change), ...deploying],
    ...accessReport(target.name, transition, effects, changes, deploying, revision.now),
    rules: results,
  };
  const onlyEdits = steps.every(isEdit);
  return { target, address, desired, diff, changes, guard, deploys, deployTerms, onlyEdits, report };
}
