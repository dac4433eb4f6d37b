import type { Access } from '../common/access.ts';

/** So many requests in so many seconds. Infinite requests mean no limit; infinite seconds, no refill. */
export interface Allowance {
  requests: number;
  seconds: number;
}

/** Both the burst and the steady rate count: 10 a second and 600 a minute are not the same. */
export function compareAllowances(before: Allowance, after: Allowance): Access {
  const rate = ({ requests, seconds }: Allowance): number => (requests === Infinity ? Infinity : requests / seconds);
  const more = after.requests > before.requests || rate(after) > rate(before);
  const less = after.requests < before.requests || rate(after) < rate(before);
  if (more) return less ? 'mixed' : 'widens';
  return less ? 'narrows' : 'none';
}
