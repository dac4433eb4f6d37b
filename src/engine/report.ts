import type { RuleResult } from '../access/counterexample.ts';
import type { Impact } from '../access/impact.ts';
import type { Access, Effect, Named } from '../common/access.ts';
import { type Problem, problemsOf } from '../common/errors.ts';
import type { FieldChange, Result } from '../ledger/contract.ts';

// The outcome of a plan or an apply, as plain data. Changes are printed as JSON, so their fields may be added but not changed.

export const REPORT_FORMAT = 1;

export type Action = 'create' | 'update' | 'replace' | 'delete' | 'adopt' | 'deploy';

export interface Field extends FieldChange {
  /** With a base: the vendor differed in this way before the change. */
  drift?: true;
}

/** What a change or an effect is about. */
export interface Subject extends Named {
  target: string;
}

export interface Change extends Subject {
  action: Action;
  /** The draft that holds the object, such as an API proxy. */
  scope?: string;
  environment?: string;
  fields: Field[];
  access: Access;
  /** An update that also takes over an object that was not ours. */
  adopts?: true;
  renamedFrom?: string;
  /** With a base: whether the change under review causes it, or it was due before. */
  origin?: 'change' | 'drift' | 'both';
  /** Why it will not be applied as things stand. */
  hold?: string;
  /** It is held because of an AccessRule. */
  breaksRule?: true;
  notes?: string[];
  result?: Result;
  /** Why the result is not `done`. */
  message?: string;
  /** It undoes a revision that failed. */
  reverts?: true;
}

export interface TargetProblem extends Problem {
  target?: string;
}

export interface Report {
  changes: Change[];
  /** What really changes, for each holder and resource. */
  impact: (Impact & { target: string; drift?: true })[];
  /** What changes for each policy taken alone. `isInImpact` marks what the impact tells better. */
  accessSummary: (Subject & Effect & { isInImpact?: boolean })[];
  /** What the impact could not take in. */
  gaps: string[];
  /** How each rule stood before the plan. `isMended` marks a break that the plan ends. */
  rules: (RuleResult & { isMended?: true })[];
  warnings: TargetProblem[];
  errors: TargetProblem[];
}

export function emptyReport(parts: Partial<Report> = {}): Report {
  return { changes: [], impact: [], accessSummary: [], gaps: [], rules: [], warnings: [], errors: [], ...parts };
}

export function failureReport(target: string, error: unknown): Report {
  return emptyReport({ errors: problemsOf(error).map((problem) => ({ ...problem, target })) });
}

export function warningReport(target: string | undefined, messages: readonly string[]): Report {
  return emptyReport({ warnings: messages.map((message) => ({ target, message })) });
}

/** The report of a plan that is not applied. A change with a hold of its own gives that as its reason. */
export function withheld(report: Report, result: Result, reason: string): Report {
  return {
    ...report,
    changes: report.changes.map((change) => ({ ...change, result, message: change.hold ?? reason })),
  };
}

export function mergeReports(reports: Report[]): Report {
  return {
    changes: reports.flatMap(({ changes }) => changes),
    impact: reports.flatMap(({ impact }) => impact),
    accessSummary: reports.flatMap(({ accessSummary }) => accessSummary),
    gaps: reports.flatMap(({ gaps }) => gaps),
    rules: reports.flatMap(({ rules }) => rules),
    warnings: reports.flatMap(({ warnings }) => warnings),
    errors: reports.flatMap(({ errors }) => errors),
  };
}

export function isRemoval({ action }: Change): boolean {
  return action === 'delete' || action === 'replace';
}

export function hasFailed({ changes, errors }: Report): boolean {
  return errors.length > 0 || changes.some(({ result }) => result === 'failed' || result === 'unknown');
}

export function isUnfinished({ changes }: Report): boolean {
  return changes.some(({ result }) => result === 'held' || result === 'skipped');
}
