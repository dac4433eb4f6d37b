import { parseDuration, writeDuration } from '../../calendar/duration.ts';
import { groupBy, sortedSet } from '../../common/collections.ts';
import { integerOf, type JsonObject } from '../../common/json.ts';

// The normal form of a token policy. It is in the manifest's terms, so it serves the diff and `import` alike.

/** Absent is Tyk's 0: not set, which does not block. */
export type Limit = 'unlimited' | { requests: number | bigint; per: string };

export type Limits = {
  rateLimit?: Limit;
  quota?: Limit;
  throttle?: { interval: string; retries: number };
  smoothing?: { threshold: number; trigger: number; step: number; delay: string };
};

export type UrlRule = { url: string; methods: string[] };

export type Grant = Limits & {
  versions: string[];
  /** Empty opens the whole API. */
  allowedUrls: UrlRule[];
  extra: JsonObject;
};

export type TokenPolicy = Limits & {
  displayName: string;
  id?: string;
  state: 'active' | 'draft' | 'deny';
  keyExpiresIn?: string;
  hmac?: true;
  partitions: string[];
  tags: string[];
  meta: JsonObject;
  /** By the API's name. */
  access: Record<string, Grant>;
  extra: JsonObject;
};

/** A policy whose APIs are still as the manifest names them. */
export interface Body {
  policy: TokenPolicy;
  /** In the manifest's order. */
  apis: string[];
}

/** The `id` and the keys of `extra` that were last written, so that a key that is taken out can be reset. */
export type Memo = { id?: string; extra?: string[]; grantExtra?: Record<string, string[]> };

export const PARTITIONS = {
  acl: 'acl',
  complexity: 'complexity',
  perApi: 'per_api',
  quota: 'quota',
  rateLimit: 'rate_limit',
};

export function grantsApis({ partitions }: { partitions: readonly string[] }): boolean {
  return partitions.length === 0 || partitions.includes('acl') || partitions.includes('perApi');
}

/** In a per-API policy, an entry without limits of its own shares the policy's. Smoothing alone does not count. */
export function hasOwnLimits({ rateLimit, quota, throttle }: Limits): boolean {
  return (rateLimit ?? quota ?? throttle) !== undefined;
}

/** The default limiter counts whole requests, at least one, in whole seconds. Undefined is no limit. */
export function rateAsRun(rate: number, per: number): { requests: number; seconds: number } | undefined {
  return rate > 0 && per >= 1 ? { requests: Math.max(1, Math.trunc(rate)), seconds: Math.trunc(per) } : undefined;
}

/** Order and repeats mean nothing to Tyk. */
export function normalUrlRules(rules: UrlRule[]): UrlRule[] {
  const byUrl = groupBy(rules, ({ url }) => url);
  return [...byUrl.keys()]
    .sort()
    .map((url) => ({ url, methods: sortedSet(byUrl.get(url)?.flatMap((rule) => rule.methods) ?? []) }));
}

export function writePeriod(seconds: number | bigint): string {
  return typeof seconds === 'bigint' ? `${seconds}s` : writeDuration(Math.max(0, seconds));
}

/** Like a duration, but whole seconds may use all 64 bits. */
export function parsePeriod(period: string | number): number | bigint {
  const [, digits] = /^(\d{1,19})s?$/.exec(String(period)) ?? [];
  return digits ? integerOf(digits) : parseDuration(period);
}
