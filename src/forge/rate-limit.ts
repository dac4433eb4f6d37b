const ONE_MINUTE_MS = 60_000;

export interface Answer {
  status: number;
  headers: Headers;
  message: string;
}

/** How long a rate-limited answer asks us to wait; undefined for any other answer. */
export function rateLimitWait({ status, headers, message }: Answer, earlierLimits: number): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  const asked = retryAfter(headers) ?? untilReset(headers);
  if (asked !== undefined) return Math.max(asked, 1000);
  // Only the message tells GitHub's secondary limit from a lack of rights. GitLab may send no headers either.
  const limited = status === 429 || /rate limit|abuse detection/i.test(message);
  return limited ? ONE_MINUTE_MS * 2 ** earlierLimits : undefined;
}

function retryAfter(headers: Headers): number | undefined {
  const value = headers.get('retry-after') ?? '';
  return /^\d+$/.test(value) ? Number(value) * 1000 : until(Date.parse(value), headers);
}

function untilReset(headers: Headers): number | undefined {
  const prefix = ['x-ratelimit', 'ratelimit'].find((name) => headers.get(`${name}-remaining`) === '0');
  if (!prefix) return undefined;
  const lastLimitedSecond = Number(headers.get(`${prefix}-reset`) ?? Number.NaN);
  return until((lastLimitedSecond + 1) * 1000, headers);
}

/** Measured on the server's clock, since the runner's may be off. */
function until(moment: number, headers: Headers): number | undefined {
  if (Number.isNaN(moment)) return undefined;
  return moment - (Date.parse(headers.get('date') ?? '') || Date.now());
}
