import { isoTime } from '../../common/clock.ts';
import { digestOf } from '../../common/json.ts';
import type { Owned } from '../../ledger/contract.ts';
import type { Comparison } from '../../providers/contract.ts';
import type { PlannedChange } from './changes.ts';

// An object that differs again after every write: the vendor stores it otherwise, or something else keeps changing it.

const PATIENCE = 3;
const FIRST_PAUSE_MS = 60_000;
const LONGEST_PAUSE_MS = 3_600_000;

export function countRewrite(earlier: Owned['rewrites'], { want }: Comparison, now: number): Owned['rewrites'] {
  const digest = digestOf(want);
  return { digest, count: earlier?.digest === digest ? earlier.count + 1 : 1, at: isoTime(now) };
}

/** For a change that will not settle: a warning, and until when to leave its object alone. */
export function backoffOf({ steps }: PlannedChange): { warning: string; until: number } | undefined {
  for (const { pair, comparison, fields } of steps) {
    const { count = 0, at = '', digest } = pair.owned?.rewrites ?? {};
    if (count < PATIENCE || digest !== digestOf(comparison.want)) continue;
    const until = Date.parse(at) + Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (count - PATIENCE));
    const warning = `It will not settle: ${count} runs in a row wrote it, and ${fields[0]?.path} differs again. Look for another tool that manages it. The daemon backs off until ${isoTime(until)}.`;
    return { warning, until };
  }
  return undefined;
}
