import { digestOf } from '../common/json.ts';
import type { Owned } from '../ledger/contract.ts';
import type { Comparison } from '../providers/contract.ts';
import type { Step } from './survey.ts';

// An object that differs again after every write: the vendor stores it otherwise, or something else keeps changing it.

const PATIENCE = 3;
const FIRST_PAUSE_MS = 60_000;
const LONGEST_PAUSE_MS = 3_600_000;

export function countRewrite(earlier: Owned['rewrites'], { want }: Comparison): Owned['rewrites'] {
  const digest = digestOf(want);
  return { digest, count: earlier?.digest === digest ? earlier.count + 1 : 1, at: new Date().toISOString() };
}

/** A warning for an object that will not settle, and whether to leave it alone for now. */
export function unsettledness({ pair, comparison, fields }: Step): { warning: string; resting: boolean } | undefined {
  const { count = 0, at = '', digest } = pair.owned?.rewrites ?? {};
  if (count < PATIENCE || digest !== digestOf(comparison.want)) return undefined;
  const until = Date.parse(at) + Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (count - PATIENCE));
  return {
    resting: Date.now() < until,
    warning: `It will not settle: ${count} runs in a row wrote it, and ${fields[0]?.path} differs again. Look for another tool that manages it. The daemon backs off until ${new Date(until).toISOString()}.`,
  };
}
