import { mayWiden } from '../../common/access.ts';
import { unique } from '../../common/collections.ts';
import { listInWords } from '../../common/words.ts';
import type { Result } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Draft } from '../../providers/contract.ts';
import { identityOfPair } from '../../providers/desired.ts';
import type { Step } from '../plan/step.ts';
import { type Change, failureReport, type Report, warningReport } from '../report.ts';
import { type Context, skipsStages } from './context.ts';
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

/** Why the revision itself is at fault: a refused write or deploy, or a failed probe. An unwell vendor is no fault. */
export interface Blame {
  readonly reason: string;
  /** Of the refused writes, if there is nothing else. */
  readonly keys?: readonly string[];
}

/** What came of a plan. */
export interface Results extends Pick<Deployed, 'wakeAt' | 'error'> {
  readonly report: Report;
  readonly blame?: Blame;
}

const WORST_FIRST: Result[] = ['failed', 'unknown', 'held', 'skipped'];

/** Skipping the gates is meant for a revocation, and whoever does it should see what else it ships. */
function takenAlong(context: Context): string[] {
  const { plan, permit } = context;
  const widening = plan.report.changes.filter(({ access, hold }) => mayWiden(access) && !hold).map(identityOf);
  return (permit.skipped || skipsStages(context)) && widening.length > 0
    ? [
        `Skipping the gates takes along changes that may give access: ${listInWords(unique(widening), 20)}. --urgent would leave them.`,
      ]
    : [];
}

export function resultsOf(context: Context, { outcomes }: Written, deployed: Deployed): Results {
  const { plan } = context;
  const target = plan.target.name;
  const planned = plan.changes
    .filter(({ isAside }) => !isAside)
    .map(({ change, steps }): Change => {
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
  const errors = [...plan.report.errors, ...(cause === undefined ? [] : failureReport(target, cause).errors)];
  const warnings = [...plan.report.warnings, ...warningReport(target, takenAlong(context)).warnings];
  const refused = [...outcomes.values()].filter(({ result, transient }) => result === 'failed' && !transient);
  const refusedWrite =
    refused[0] && `${identityOf(identityOfPair(refused[0].step.pair))} failed. ${refused[0].message}`;
  const [reason, keys] = [refusedWrite ?? refusal ?? probeFailure, refused.map(({ step }) => step.key)];
  return {
    report: { ...plan.report, changes: [...planned, ...changes, ...displaced], warnings, errors },
    blame:
      reason === undefined ? undefined : { reason, keys: (refusal ?? probeFailure) === undefined ? keys : undefined },
    wakeAt,
    error,
  };
}
