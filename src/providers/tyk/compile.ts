import { sortedSet } from '../../common/collections.ts';
import { integerOf, type JsonObject } from '../../common/json.ts';
import { normalName, quote } from '../../common/words.ts';
import type { Placed } from '../../manifest/catalog.ts';
import type { Cursor } from '../../manifest/cursor.ts';
import type { Desired } from '../contract.ts';
import { desiredOf } from '../desired.ts';
import {
  type Body,
  type Grant,
  type Limit,
  type Limits,
  type Memo,
  normalUrlRules,
  parsePeriod,
  type TokenPolicy,
  writePeriod,
} from './model.ts';
import type { GrantSpec, TokenPolicySpec } from './schema.ts';
import { compileUrlRule } from './url-rules.ts';
import { GRANT_FIELDS, POLICY_FIELDS } from './wire.ts';

const INT64_MAX = 2n ** 63n - 1n;
const LIMIT_NAMES = ['rateLimit', 'quota', 'throttle', 'smoothing'] as const;

function readPeriod(period: string | number, cursor: Cursor, whole: boolean): string {
  const seconds = cursor.attempt(() => parsePeriod(period)) ?? 0;
  if (seconds > INT64_MAX || (whole && typeof seconds === 'number' && !Number.isInteger(seconds))) {
    cursor.error('Tyk stores this as a 64-bit number of whole seconds.', 'Round it.');
  }
  return writePeriod(seconds);
}

function readRequests(amount: string | number, cursor: Cursor, whole: boolean): number | bigint {
  const text = String(amount).trim();
  const exact = /^\d+$/.test(text) ? integerOf(text) : /^-?\d*\.?\d+$/.test(text) ? Number(text) : undefined;
  const requests = typeof amount === 'number' ? amount : exact;
  if (requests === undefined || (/^[1-9]\d{0,2}\.\d{3}$/.test(text) && whole)) {
    cursor.error(`${quote(text)} is not a plain number.`, 'Write digits only, as in 10000.');
  } else if (requests <= 0) {
    cursor.error(
      `To Tyk, ${requests} requests means no limit.`,
      'Write "unlimited" in place of the limit, or block with "state: deny".',
    );
  } else if (whole && (requests > INT64_MAX || (typeof requests === 'number' && !Number.isInteger(requests)))) {
    cursor.error(`A quota is a whole number up to ${INT64_MAX}.`, 'Round it, or write "unlimited".');
  }
  // A rate is a float at Tyk, which would round a longer number.
  return whole ? (requests ?? 1) : Number(requests ?? 1);
}

function readLimit(spec: TokenPolicySpec['quota'], cursor: Cursor, whole: boolean): Limit | undefined {
  if (typeof spec !== 'object') return spec;
  return {
    requests: readRequests(spec.requests, cursor.at('requests'), whole),
    per: readPeriod(spec.per, cursor.at('per'), whole),
  };
}

function readSmoothing(spec: TokenPolicySpec['smoothing'], cursor: Cursor): Limits['smoothing'] {
  if (!spec || spec.enabled === false) return undefined;
  const { threshold, trigger, step } = spec;
  const delay = readPeriod(spec.delay, cursor.at('delay'), true);
  if (threshold < 1 || step < 1 || delay === '0s')
    cursor.error('threshold, step and delay must be at least 1.', 'Raise them.');
  return { threshold, trigger, step, delay };
}

function readLimits({ rateLimit, quota, throttle, smoothing }: GrantSpec | TokenPolicySpec, cursor: Cursor): Limits {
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

function readExtra(extra: Record<string, unknown> | undefined, reserved: Set<string>, cursor: Cursor): JsonObject {
  for (const key of Object.keys(extra ?? {}).filter((name) => reserved.has(name))) {
    cursor
      .at('extra', key)
      .error(`${key} cannot be set through extra.`, "Use the manifest's own field, or leave it to Tyk.");
  }
  return (extra ?? {}) as JsonObject;
}

function readGrant(spec: GrantSpec, perApi: boolean, cursor: Cursor): Grant {
  if (spec.allowedUrls?.length === 0) {
    cursor
      .at('allowedUrls')
      .error(
        'To Tyk, an empty allowedUrls opens the whole API.',
        'Remove the field to open it, or the API to close it.',
      );
  }
  for (const [index, { url, methods }] of (spec.allowedUrls ?? []).entries()) {
    cursor.at('allowedUrls', index, 'url').attempt(() => compileUrlRule(url));
    for (const method of methods.filter((name) => !/^[A-Z][A-Z-]*$/.test(name) || name === 'ALL' || name === 'ANY')) {
      const fix = /^(?!all$|any$)[a-z]+$/i.test(method)
        ? `Write ${method.toUpperCase()}.`
        : 'List each method by itself.';
      cursor
        .at('allowedUrls', index, 'methods', methods.indexOf(method))
        .error(`Tyk compares methods exactly, so ${quote(method)} matches nothing.`, fix);
    }
  }
  const limited = LIMIT_NAMES.find((name) => spec[name] !== undefined);
  if (limited && !perApi) {
    cursor
      .at(limited)
      .error(
        `Tyk ignores an API's own ${limited} in this policy.`,
        'Add "partitions: [perApi]", or move it to the top.',
      );
  }
  return {
    versions: sortedSet(spec.versions ?? ['Default']),
    allowedUrls: normalUrlRules(spec.allowedUrls ?? []),
    ...(limited ? readLimits(spec, cursor) : {}),
    extra: readExtra(spec.extra, GRANT_FIELDS, cursor),
  };
}

export function isSafeId(id: string): boolean {
  return /^[A-Za-z0-9._~-]+$/.test(id) && !/^\.\.?$/.test(id);
}

export function readTokenPolicy({ spec, cursor, displayName }: Placed<TokenPolicySpec>): Body {
  const partitions = sortedSet(spec.partitions ?? []);
  const perApi = partitions.includes('perApi');
  if (perApi && partitions.length > 1) {
    cursor
      .at('partitions')
      .error('Tyk rejects every request of a policy that mixes perApi with other partitions.', 'Keep perApi alone.');
  }
  const cursors = new Map<string, Cursor>();
  const access = (spec.access ?? []).map((grant, index): [string, Grant] => {
    const [api, here] = [normalName(grant.api), cursor.at('access', index)];
    if (cursors.has(api)) here.at('api').error(`The API ${quote(api)} is listed twice.`, 'Merge the two entries.');
    cursors.set(api, here);
    return [api, readGrant(grant, perApi, here)];
  });
  const expiry =
    spec.keyExpiresIn === undefined ? '0s' : readPeriod(spec.keyExpiresIn, cursor.at('keyExpiresIn'), true);
  const policy: TokenPolicy = {
    displayName,
    id: spec.id,
    state: spec.state ?? 'active',
    ...readLimits(spec, cursor),
    keyExpiresIn: expiry === '0s' ? undefined : expiry,
    hmac: spec.hmac || undefined,
    partitions,
    tags: sortedSet(spec.tags ?? []),
    meta: (spec.meta ?? {}) as JsonObject,
    access: Object.fromEntries(access),
    extra: readExtra(spec.extra, POLICY_FIELDS, cursor),
  };
  return { policy, cursors };
}

function memoOf({ id, extra, access }: TokenPolicy): Memo | undefined {
  const keys = Object.keys(extra);
  const grantKeys = Object.entries(access).flatMap(([api, grant]): [string, string[]][] => {
    const names = Object.keys(grant.extra);
    return names.length > 0 ? [[api, names]] : [];
  });
  if (id === undefined && keys.length + grantKeys.length === 0) return undefined;
  return { id, extra: keys, grantExtra: Object.fromEntries(grantKeys) };
}

export function compileTokenPolicy(placed: Placed<TokenPolicySpec>, hasDrafts: boolean): Desired<Body>[] {
  const { spec, cursor, manifest } = placed;
  const body = readTokenPolicy(placed);
  if (spec.state === 'draft' && !hasDrafts) {
    cursor
      .at('state')
      .error('The Tyk Gateway has no drafts: it would enforce this policy.', 'Use "state: deny" to switch it off.');
  }
  if (body.cursors.size === 0) {
    cursor.warn(
      `${manifest.name} grants no API. On Gateways before 5.3.9 and 5.7.1, a key with no API may call every API.`,
      'Add "access".',
    );
  }
  const defaultAlias = spec.id === undefined ? manifest.name : undefined;
  return [desiredOf(placed, { type: 'policy', body, alias: spec.id, defaultAlias, memo: memoOf(body.policy) })];
}
