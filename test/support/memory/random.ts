import { createHash } from 'node:crypto';

/** Numbers from 0 up to 1. Each `purpose` has a sequence of its own, so that a draw for one does not shift the others. */
export function seededRandom(seed, purpose) {
  let state = createHash('sha256').update(`${seed} ${purpose}`).digest().readInt32BE();
  // Mulberry32.
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const once = Math.imul(state ^ (state >>> 15), state | 1);
    const twice = once ^ (once + Math.imul(once ^ (once >>> 7), once | 61));
    return ((twice ^ (twice >>> 14)) >>> 0) / 2 ** 32;
  };
}
