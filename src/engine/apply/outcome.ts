import { messageOf } from '../../common/errors.ts';
import { canonicalJson } from '../../common/json.ts';
import { listInWords } from '../../common/words.ts';
import { Held, kindOf } from '../../http/failure.ts';
import type { Result } from '../../ledger/contract.ts';
import type { Step } from '../plan/step.ts';

// How a write or a deploy ended, and whether to try it again.

export interface Outcome {
  readonly result: Result;
  readonly message?: string;
  /** The vendor was unwell, which says nothing against the revision. */
  readonly transient?: boolean;
}

/** What has been tried for one object in this apply. */
export interface Tally {
  readonly retries: number;
  /** What was left to do before each accepted write. */
  readonly differences: readonly string[];
}

export const UNTRIED: Tally = { retries: 0, differences: [] };
export const STOPPED: Outcome = { result: 'skipped', message: 'The run was stopped.', transient: true };
export const BROKEN_OFF: Outcome = { result: 'skipped', message: 'The run could not go on.', transient: true };

const MOST_RETRIES = 8;
const MOST_WRITES = 10;

export function outcomeOfFailure(error: unknown): Outcome {
  const [kind, message] = [kindOf(error), messageOf(error)];
  if (error instanceof Held) return { result: 'held', message };
  if (kind !== 'overdue') return { result: 'failed', message, transient: kind !== 'refused' };
  return {
    result: 'unknown',
    message: `${message} The write may yet take effect; the next run will see.`,
    transient: true,
  };
}

export function surelyFailed(error: unknown): boolean {
  return error !== undefined && ['refused', 'unsent'].includes(kindOf(error));
}

/** True where the reply was lost or garbled, and a look has shown that the write did not land. */
export function isWorthRepeating(error: unknown, retries: number): boolean {
  return kindOf(error) === 'uncertain' && retries < MOST_RETRIES;
}

export function outcomeUnread(error: unknown, readError: unknown): Outcome {
  if (surelyFailed(error)) return outcomeOfFailure(error);
  return {
    result: 'unknown',
    message: `It was sent, but cannot be read back. ${messageOf(readError)}`,
    transient: true,
  };
}

/** Judges a write by what reads back: `left` is what the object still needs. A new tally means another try. */
export function judgeWrite(sent: Step, error: unknown, left: Step | undefined, tally: Tally): Outcome | Tally {
  // However the reply looked: a lost one, or "already gone", changes nothing about an object that is as desired.
  if (!left || left.action === 'adopt') return { result: 'done' };
  const retries = tally.retries + 1;
  if (error !== undefined) return isWorthRepeating(error, retries) ? { ...tally, retries } : outcomeOfFailure(error);
  const failed = (what: string): Outcome => {
    return { result: 'failed', message: `The vendor accepted it, but ${what}. ${left.comparison.advice}`.trim() };
  };
  if (sent.action === 'create' && left.action === 'create') return failed('it does not read back');
  const [differences, remaining] = [[...tally.differences, canonicalJson(sent.fields)], canonicalJson(left.fields)];
  // A provider may need several writes for one object, and gets one more to try another spelling.
  const isStuck = differences.filter((each) => each === remaining).length >= 2 || differences.length >= MOST_WRITES;
  if (!isStuck) return { ...tally, differences };
  const paths = listInWords(left.fields.map(({ path }) => path));
  return failed(left.action === 'delete' ? 'it is still there' : `${paths} read back otherwise`);
}
