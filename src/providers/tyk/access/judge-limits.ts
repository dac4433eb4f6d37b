import { type Allowance, compareAllowances } from '../../../access/allowance.ts';
import type { Access, Effect } from '../../../common/access.ts';
import { sameJson } from '../../../common/json.ts';
import { count } from '../../../common/words.ts';
import { type Limit, type Limits, parsePeriod } from '../model.ts';

/** A period of 0 never ends. */
function allowanceOf({ requests, per }: Exclude<Limit, 'unlimited'>): Allowance {
  return { requests, seconds: parsePeriod(per) || Infinity };
}

function compareLimits(before: Limit | undefined, after: Limit | undefined): Access {
  if (typeof before === 'object' && typeof after === 'object')
    return compareAllowances(allowanceOf(before), allowanceOf(after));
  // Neither "unlimited" nor "not set" limits a key alone, but only "unlimited" beats the key's other policies.
  return after === 'unlimited' || typeof before === 'object' ? 'widens' : 'narrows';
}

function limitInWords(limit: Limit | undefined): string {
  if (typeof limit !== 'object') return limit ?? 'not set';
  return limit.per === '0s' ? `${limit.requests} with no period` : `${limit.requests} per ${limit.per}`;
}

function judgeLimit(subject: string, before: Limit | undefined, after: Limit | undefined): Effect[] {
  if (sameJson(before, after)) return [];
  const text = `${subject} goes from ${limitInWords(before)} to ${limitInWords(after)}`;
  return [{ access: compareLimits(before, after), text }];
}

/** A quota with no period never refills, but Tyk may take a rate with none as no limit. */
function judgeRate(of: string, before: Limit | undefined, after: Limit | undefined): Effect[] {
  const isUnclear = [before, after].some((limit) => typeof limit === 'object' && limit.per === '0s');
  const effects = judgeLimit(`the rate limit${of}`, before, after);
  return isUnclear ? effects.map(({ text }) => ({ access: 'unknown', text })) : effects;
}

function judgeThrottle(of: string, before: Limits['throttle'], after: Limits['throttle']): Effect[] {
  if (sameJson(before, after)) return [];
  const subject = `requests over the rate limit${of}`;
  if (!after) return [{ access: 'narrows', text: `${subject} are no longer tried again` }];
  const text = `${subject} are now tried again ${count(after.retries, 'time')}, ${after.interval} apart`;
  return [{ access: before ? 'unknown' : 'widens', text }];
}

function judgeSmoothing(of: string, before: Limits['smoothing'], after: Limits['smoothing']): Effect[] {
  if (sameJson(before, after)) return [];
  if (!after) return [{ access: 'widens', text: `the rate${of} is no longer smoothed` }];
  const text = `the rate${of} is now smoothed from ${after.threshold} requests, in steps of ${after.step}`;
  return [{ access: before ? 'unknown' : 'narrows', text }];
}

/** `of` follows the subject of each sentence, as in " on Orders". */
export function judgeLimits(of: string, before: Limits, after: Limits): Effect[] {
  return [
    ...judgeRate(of, before.rateLimit, after.rateLimit),
    ...judgeLimit(`the quota${of}`, before.quota, after.quota),
    ...judgeThrottle(of, before.throttle, after.throttle),
    ...judgeSmoothing(of, before.smoothing, after.smoothing),
  ];
}
