import type { Access } from '../common/access.ts';

/** So many requests in so many seconds. Infinite seconds mean that it never refills. */
export interface Allowance {
  requests: number | bigint;
  seconds: number | bigint;
}

/**
 * Whether `one` lets through some traffic that `other` would stop. Both the burst and the steady rate count, and so
 * does a shorter period that starts afresh within the longer one.
 */
function exceeds(one: Allowance, other: Allowance): boolean {
  if (one.requests > other.requests) return true;
  if (one.seconds >= other.seconds) return false;
  const periods = Math.max(2, Math.ceil(Number(other.seconds) / Number(one.seconds)));
  return Number(one.requests) * periods > other.requests;
}

export function compareAllowances(before: Allowance, after: Allowance): Access {
  const [more, less] = [exceeds(after, before), exceeds(before, after)];
  if (more) return less ? 'mixed' : 'widens';
  return less ? 'narrows' : 'none';
}
