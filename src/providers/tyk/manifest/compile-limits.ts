import { integerOf } from '../../../common/json.ts';
import { quote } from '../../../common/words.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import { type Limit, type Limits, parsePeriod, rateAsRun, writePeriod } from '../model.ts';
import type { GrantSpec, TokenPolicySpec } from './schema.ts';

// A manifest's limits in the normal form. `whole` marks what Tyk stores as a 64-bit integer; the rest are floats.

const INT64_MAX = 2n ** 63n - 1n;

export function readPeriod(period: string | number, cursor: Cursor, whole: boolean): string {
  const seconds = cursor.attempt(() => parsePeriod(period)) ?? 0;
  if (seconds > INT64_MAX || (whole && typeof seconds === 'number' && !Number.isInteger(seconds))) {
    cursor.error('Tyk stores this as a 64-bit number of whole seconds.', 'Round it.');
  }
  return writePeriod(whole ? seconds : Number(seconds));
}

function readRequests(amount: string | number, cursor: Cursor, whole: boolean): number | bigint {
  const text = String(amount).trim();
  const exact = /^\d+$/.test(text)
    ? integerOf(text)
    : /^-?\d*\.?\d+(e[+-]?\d\d?)?$/.test(text)
      ? Number(text)
      : undefined;
  const requests = typeof amount === 'number' ? amount : exact;
  if (requests === undefined || (/^[1-9]\d{0,2}\.\d{3}$/.test(text) && whole)) {
    cursor.error(`${quote(text)} is not a plain number.`, 'Write digits only, as in 10000.');
  } else if (requests <= 0) {
    cursor.error(
      `To Tyk, ${requests} requests means no limit.`,
      'Write "unlimited" in place of the limit, or block with "state: deny".',
    );
  } else if (whole && (requests > INT64_MAX || (typeof requests === 'number' && !Number.isSafeInteger(requests)))) {
    cursor.error(`A quota is a whole number up to ${INT64_MAX}.`, 'Round it, or write "unlimited".');
  }
  // A rate is a float at Tyk, which would round a longer number.
  return whole ? (requests ?? 1) : Number(requests ?? 1);
}

function checkFractions(rate: number, per: number, cursor: Cursor): void {
  if (rate <= 0 || per <= 0 || (Number.isInteger(rate) && Number.isInteger(per))) return;
  const run = rateAsRun(rate, per);
  const words = run ? `${run.requests} per ${writePeriod(run.seconds)}` : 'no limit';
  cursor
    .at(Number.isInteger(per) ? 'requests' : 'per')
    .warn(
      `Tyk counts whole requests in whole seconds, so it runs ${rate} per ${writePeriod(per)} as ${words}.`,
      'Write the rate with whole numbers.',
    );
}

function readLimit(spec: TokenPolicySpec['quota'], cursor: Cursor, whole: boolean): Limit | undefined {
  if (typeof spec !== 'object') return spec;
  const per = readPeriod(spec.per, cursor.at('per'), whole);
  if (!whole && per === '0s' && String(spec.per).startsWith('0'))
    cursor.at('per').warn('Tyk may take a rate limit with no period as no limit.', 'Give it a period, such as 1s.');
  const requests = readRequests(spec.requests, cursor.at('requests'), whole);
  if (!whole) checkFractions(Number(requests), Number(parsePeriod(per)), cursor);
  return { requests, per };
}

function readSmoothing(spec: TokenPolicySpec['smoothing'], cursor: Cursor): Limits['smoothing'] {
  if (!spec || spec.enabled === false) return undefined;
  const { threshold, trigger, step } = spec;
  const delay = readPeriod(spec.delay, cursor.at('delay'), true);
  if (threshold < 1 || step < 1 || delay === '0s')
    cursor.error('threshold, step and delay must be at least 1.', 'Raise them.');
  return { threshold, trigger, step, delay };
}

export function readLimits(
  { rateLimit, quota, throttle, smoothing }: GrantSpec | TokenPolicySpec,
  cursor: Cursor,
): Limits {
  const interval = throttle?.interval === -1 ? 0 : (throttle?.interval ?? 0);
  return {
    rateLimit: rateLimit && readLimit(rateLimit, cursor.at('rateLimit'), false),
    quota: quota && readLimit(quota, cursor.at('quota'), true),
    throttle:
      throttle && throttle.retries > 0
        ? { interval: readPeriod(interval, cursor.at('throttle', 'interval'), false), retries: throttle.retries }
        : undefined,
    smoothing: smoothing && readSmoothing(smoothing, cursor.at('smoothing')),
  };
}
