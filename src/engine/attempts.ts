import { messageOf } from '../common/errors.ts';
import { canonicalJson } from '../common/json.ts';
import { listInWords } from '../common/words.ts';
import { Held, kindOf } from '../http/failure.ts';
import type { Result } from '../ledger/contract.ts';
import type { Step } from './survey.ts';

export interface Outcome {
  result: Result;
  message?: string;
  /** The vendor was unwell, which says nothing against the revision. */
  passing?: boolean;
}

/** One write, as the vendor answered it. */
export interface Attempt {
  step: Step;
  error?: unknown;
}

/** What has been tried for one object in this run. */
export interface Tally {
  faults: number;
  /** What was left to do before each accepted write. */
  differences: string[];
}

const MOST_FAULTS = 8;

export function outcomeOfFailure(error: unknown): Outcome {
  const [kind, message] = [kindOf(error), messageOf(error)];
  if (error instanceof Held) return { result: 'held', message };
  if (kind === 'overdue')
    return {
      result: 'unknown',
      message: `${message} The write may yet take effect; the next run will see.`,
      passing: true,
    };
  return { result: 'failed', message, passing: kind !== 'refused' };
}

/** True where the reply was lost or garbled, and a look has shown that the write did not land. */
export function isWorthRepeating(error: unknown, faults: number): boolean {
  return kindOf(error) === 'uncertain' && faults < MOST_FAULTS;
}

/** Judges a write by what reads back: `left` is what the object still needs. Undefined means another try. */
export function judgeAttempt({ step, error }: Attempt, left: Step | undefined, tally: Tally): Outcome | undefined {
  // However the reply looked: a lost one, or "already gone", changes nothing about an object that is as wanted.
  if (!left || left.action === 'adopt') return { result: 'done' };
  if (error !== undefined) return isWorthRepeating(error, ++tally.faults) ? undefined : outcomeOfFailure(error);
  const advice = left.comparison.advice ?? '';
  if (step.action === 'create' && left.action === 'create') {
    return { result: 'failed', message: `The vendor accepted it, but it does not read back. ${advice}`.trim() };
  }
  const difference = canonicalJson(left.fields);
  tally.differences.push(canonicalJson(step.fields));
  // A provider may write in turns, and gets one more turn to try another spelling.
  if (tally.differences.filter((each) => each === difference).length < 2 && tally.differences.length < 6)
    return undefined;
  const what =
    left.action === 'delete'
      ? 'it is still there'
      : `${listInWords(left.fields.map(({ path }) => path))} read back otherwise`;
  return { result: 'failed', message: `The vendor accepted it, but ${what}. ${advice}`.trim() };
}
