import { createHash, timingSafeEqual } from 'node:crypto';
import { registerSecret } from '../../common/secrets.ts';

/** Undefined when unset or blank. It is trimmed, because a secret made from a file often ends in a newline. */
export function secretFrom(variable: string | undefined): string | undefined {
  const secret = variable?.trim();
  if (!secret) return undefined;
  registerSecret(secret);
  return secret;
}

/** Node reads a header as Latin-1, one character a byte. */
export function bytesOfHeader(value: string): Buffer {
  return Buffer.from(value, 'latin1');
}

/** Digests are compared, so that the time taken tells nothing of the content or the length. */
export function isSameSecret(given: Buffer, expected: string): boolean {
  const digest = (value: Buffer | string): Buffer => createHash('sha256').update(value).digest();
  return timingSafeEqual(digest(given), digest(expected));
}
