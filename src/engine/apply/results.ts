import type { Result } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Draft } from '../../providers/contract.ts';
import { identityOfPair } from '../../providers/desired.ts';
import type { Plan } from '../plan/plan.ts';
import type { Step } from '../plan/step.ts';
import { type Change, failureReport, type Report } from '../report.ts';
import type { Outcome } from './outcome.ts';

export interface Written {
  /** By key, for the plan's steps and any that its writes made necessary. */
  readonly outcomes: ReadonlyMap<string, Outcome & { step: Step }>;
  /** As last read. */
  readonly drafts: readonly Draft[];
  /** What kept the apply from going on. */
  readonly error?: unknown;
}

export interface Deployed {
  /** With their results. */
  readonly changes: readonly Change[];
  /** Why a deploy failed, where another try will not help. */
  readonly refusal?: string;
  readonly probeFailure?: string;
  /** When a soak ends. */
  readonly wakeAt?: number;
  /** What kept the apply from going on, here or in its writes. */
  readonly error?: unknown;
}

/** What came of a plan. */
export interface Results extends Pick<Deployed, 'wakeAt' | 'error'> {
  readonly report: Report;
  /** Why the revision itself is at fault: a refused write or deploy, or a failed probe. */
  readonly fault?: string;
}

const WORST_FIRST: Result[] = ['failed', 'unknown', 'held', 'skipped'];

export function resultsOf(plan: Plan, { outcomes }: Written, deployed: Deployed): Results {
  const target = plan.target.name;
  const planned = plan.changes.map(({ change, steps }): Change => {
    const own = steps.map(({ key }) => outcomes.get(key));
    const worst = WORST_FIRST.map((result) => own.find((outcome) => outcome?.result === result)).find(Boolean);
    return { ...change, result: worst?.result ?? 'done', message: worst?.message };
  });
  // These were not planned: our own writes displaced them.
  const unplanned = [...outcomes.values()].filter(({ step }) => !plan.diff.steps.has(step.key));
  const displaced = unplanned.map(({ step: { pair, fields }, result, message }): Change => {
    const { kind, name, scope } = identityOfPair(pair);
    return { action: 'update', target, kind, name, scope, fields, access: 'none', result, message };
  });
  const { changes, refusal, probeFailure, wakeAt, error } = deployed;
  const cause = error ?? probeFailure;
  const errors = cause === undefined ? [] : failureReport(target, cause).errors;
  const refused = [...outcomes.values()].find(({ result, transient }) => result === 'failed' && !transient);
  const refusedWrite = refused && `${identityOf(identityOfPair(refused.step.pair))} failed. ${refused.message}`;
  return {
    report: { ...plan.report, changes: [...planned, ...changes, ...displaced], errors },
    fault: refusedWrite ?? refusal ?? probeFailure,
    wakeAt,
    error,
  };
}
