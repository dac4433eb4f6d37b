import type { Allowance, Windows } from '../../../access/allowance.ts';
import type { LimitTerm } from '../../../access/terms.ts';
import { unique } from '../../../common/collections.ts';
import { digestOf, type JsonObject, objectsOf, sameJson } from '../../../common/json.ts';
import { count } from '../../../common/words.ts';
import { THROTTLING } from '../api/policy-types.ts';

// A throttle or a quota as terms.

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const SECONDS: Record<string, number> = { SECOND: 1, MINUTE, HOUR, DAY, WEEK: 7 * DAY, MONTH: 30 * DAY };
/** 1970 began on a Thursday. */
const FIRST_MONDAY = 4 * DAY;

const NUMBERS = ['messageCountForInterval', 'throttlingInterval', 'quotaInterval', 'intervalPeriodLength'];
const HARMLESS = ['description', 'showRateLimitStatisticsInResponseHeader', 'errorMessageList'];

function unitOf({ throttlingInterval, quotaInterval }: JsonObject): string {
  return String(throttlingInterval ?? quotaInterval).replace('ONE_', '');
}

function windowsOf({ type, intervalWindowType }: JsonObject, unit: string, seconds: number): Windows {
  if (unit === 'MONTH') return { areMonths: true };
  if (intervalWindowType === 'SLIDING') return {};
  if (type === THROTTLING && seconds <= HOUR) return { cycle: seconds < MINUTE ? MINUTE : HOUR };
  return seconds < DAY ? { cycle: DAY } : { offset: unit === 'WEEK' ? FIRST_MONDAY : 0 };
}

/** `limit` is the policy itself, or an entry of its `detailList`. Apinizer does not say what 0 or less means. */
function allowanceOf(policy: JsonObject, limit: JsonObject): Allowance | undefined {
  const requests = Number(limit.messageCountForInterval);
  const seconds = Number(SECONDS[unitOf(limit)]) * Number(limit.intervalPeriodLength ?? 1);
  const isSound = requests > 0 && seconds > 0 && Number.isSafeInteger(seconds);
  return isSound ? { requests, seconds, windows: windowsOf(policy, unitOf(limit), seconds) } : undefined;
}

/** True where each entry of the `detailList` is a sound limit for one caller, who has no other. */
function hasPlainDetails(policy: JsonObject): boolean {
  const details = objectsOf(policy.detailList);
  const isPlain = (detail: JsonObject): boolean =>
    typeof detail.targetValue === 'string' &&
    !/[$#]\{/.test(detail.targetValue) &&
    !detail.regexExpression &&
    allowanceOf(policy, detail) !== undefined;
  return (
    typeof policy.detailList !== 'string' &&
    details.every(isPlain) &&
    unique(details.map(({ targetValue }) => targetValue)).length === details.length
  );
}

function settingsOf(policy: JsonObject): string {
  const ignored = [...NUMBERS, ...HARMLESS, ...(hasPlainDetails(policy) ? ['detailList'] : [])];
  return digestOf(Object.fromEntries(Object.entries(policy).filter(([key]) => !ignored.includes(key))));
}

/** The callers whose own limits a change may alter. No others are named: somebody else's list may hold keys. */
function callersToCompare(policy: JsonObject, other: JsonObject | undefined): string[] {
  if (!other || sameJson(policy.detailList, other.detailList)) return [];
  if (!hasPlainDetails(policy) || !allowanceOf(other, other) || settingsOf(policy) !== settingsOf(other)) return [];
  const details = [policy, other].flatMap(({ detailList }) => objectsOf(detailList));
  return unique(details.map(({ targetValue }) => String(targetValue)));
}

/** `other` is the same policy on the other side of a change. None where its numbers cannot be understood. */
export function limitTerms(
  base: Pick<LimitTerm, 'id' | 'only'>,
  policy: JsonObject,
  other: JsonObject | undefined,
): LimitTerm[] {
  const [details, settings] = [objectsOf(policy.detailList), settingsOf(policy)];
  const termFor = (limit: JsonObject, own: typeof base, note = ''): LimitTerm[] => {
    const allowance = allowanceOf(policy, limit);
    const [length, unit] = [Number(limit.intervalPeriodLength ?? 1), unitOf(limit).toLowerCase()];
    const period = length === 1 ? unit : `${length} ${unit}s`;
    const words = `${limit.messageCountForInterval} per ${period}${note}`;
    return allowance ? [{ ...own, type: 'limit', subject: 'the limit', allowance, words, period, settings }] : [];
  };
  const general = termFor(policy, base, details.length > 0 ? ` with ${count(details.length, 'exception')}` : '');
  const callers = (general.length > 0 ? callersToCompare(policy, other) : []).flatMap((caller) =>
    termFor(details.find(({ targetValue }) => targetValue === caller) ?? policy, {
      ...base,
      id: `${base.id}\t${caller}`,
      only: [{ id: `caller ${caller}`, words: `for ${caller}` }, ...(base.only ?? [])],
    }),
  );
  return [...general, ...callers];
}
