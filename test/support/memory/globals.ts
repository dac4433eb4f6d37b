import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { vi } from 'vitest';

const REAL = { randomBytes: crypto.randomBytes, randomUUID: crypto.randomUUID };

/** The simulators take their ids from node:crypto, and their dates from `Date`. Returns the way back. */
export function seedGlobals(clock, random) {
  const randomBytes = (size) => Buffer.from(Array.from({ length: size }, () => random() * 256));
  const randomUUID = () =>
    randomBytes(15)
      .toString('hex')
      .replace(/(.{8})(.{4})(.{3})(.{3})/, '$1-$2-4$3-8$4-');
  Object.assign(crypto, { randomBytes, randomUUID });
  syncBuiltinESMExports();
  clock.onJump = () => vi.setSystemTime(clock.now());
  clock.onJump();
  return () => {
    Object.assign(crypto, REAL);
    syncBuiltinESMExports();
    vi.useRealTimers();
  };
}
