import { compareAllowances } from '../../../access/allowance.ts';
import type { Access, Effect } from '../../../common/access.ts';
import { unique } from '../../../common/collections.ts';
import { type JsonObject, objectsOf, sameJson } from '../../../common/json.ts';

const SECONDS: Record<string, number> = {
  SECOND: 1,
  MINUTE: 60,
  HOUR: 3600,
  DAY: 86_400,
  WEEK: 604_800,
  MONTH: 2_592_000,
};

function unitOf({ throttlingInterval, quotaInterval }: JsonObject): string {
  return String(throttlingInterval ?? quotaInterval).replace('ONE_', '');
}

function allowanceOf(limit: JsonObject): { requests: number; seconds: number } {
  return {
    requests: Number(limit.messageCountForInterval),
    seconds: Number(SECONDS[unitOf(limit)]) * Number(limit.intervalPeriodLength ?? 1),
  };
}

function commonDivisor(left: number, right: number): number {
  return right === 0 ? left : commonDivisor(right, left % right);
}

/** The most requests that the limit `after` lets into one window of `before`, which may touch several of its own. */
function mostPerWindow(before: JsonObject, after: JsonObject): number {
  const [was, is] = [allowanceOf(before), allowanceOf(after)];
  // Beside another unit, a month has 28 to 31 days and starts on any day.
  const [wasMonthly, isMonthly] = [before, after].map((limit) => unitOf(limit) === 'MONTH');
  const longest = wasMonthly && !isMonthly ? (was.seconds * 31) / 30 : was.seconds;
  const shortest = isMonthly && !wasMonthly ? (is.seconds * 28) / 30 : is.seconds;
  const step = commonDivisor(commonDivisor(was.seconds, is.seconds), wasMonthly === isMonthly ? 0 : 86_400);
  return is.requests * (Math.ceil((longest - step) / shortest) + 1);
}

function compareLimits(before: JsonObject, after: JsonObject): Access {
  const [was, is] = [allowanceOf(before), allowanceOf(after)];
  // Apinizer does not say what a limit of 0 or less means.
  if (![was.requests, was.seconds, is.requests, is.seconds].every((amount) => amount > 0)) return 'unknown';
  const access = compareAllowances(was, is);
  if (mostPerWindow(before, after) <= was.requests || access === 'widens') return access;
  return 'mixed';
}

export function limitInWords(limit: JsonObject): string {
  const [length, unit] = [Number(limit.intervalPeriodLength ?? 1), unitOf(limit).toLowerCase()];
  return `${limit.messageCountForInterval} per ${length === 1 ? unit : `${length} ${unit}s`}`;
}

/** All but the numbers, and what has no bearing on who gets through. */
function otherSettings(policy: JsonObject): JsonObject {
  const numbers = [
    'messageCountForInterval',
    'throttlingInterval',
    'quotaInterval',
    'intervalPeriodLength',
    'detailList',
  ];
  const harmless = ['description', 'showRateLimitStatisticsInResponseHeader', 'errorMessageList'];
  return Object.fromEntries(
    Object.entries(policy).filter(([key]) => !numbers.includes(key) && !harmless.includes(key)),
  );
}

/** Undefined where more than the numbers of a throttling or quota policy differ. */
export function judgeLimits(called: string, before: JsonObject, after: JsonObject): Effect[] | undefined {
  const details = [...objectsOf(before.detailList), ...objectsOf(after.detailList)];
  const isPlain = (policy: JsonObject): boolean => {
    const values = objectsOf(policy.detailList).map(({ targetValue }) => targetValue);
    return (
      typeof policy.detailList !== 'string' &&
      unique(values).length === values.length &&
      values.every((value) => typeof value === 'string')
    );
  };
  const sameDetails = sameJson(before.detailList, after.detailList);
  const comparable =
    sameDetails || (isPlain(before) && isPlain(after) && !details.some(({ regexExpression }) => regexExpression));
  if (!comparable || !sameJson(otherSettings(before), otherSettings(after))) return undefined;
  const callers = [undefined, ...(sameDetails ? [] : unique(details.map(({ targetValue }) => targetValue)))];
  const effects = callers.map((caller): Effect => {
    const [was, is] = [before, after].map(
      (policy) => objectsOf(policy.detailList).find(({ targetValue }) => targetValue === caller) ?? policy,
    ) as [JsonObject, JsonObject];
    return {
      access: compareLimits(was, is),
      text: `the limit on ${called}${caller === undefined ? '' : ` for ${caller}`} goes from ${limitInWords(was)} to ${limitInWords(is)}`,
    };
  });
  return effects.filter(({ access }) => access !== 'none');
}
