import { sortedSet } from '../../../common/collections.ts';
import type { JsonObject } from '../../../common/json.ts';
import { normalName, quote } from '../../../common/words.ts';
import type { Placed } from '../../../manifest/catalog.ts';
import { Cursor, noDiagnostics } from '../../../manifest/cursor.ts';
import type { Desired } from '../../contract.ts';
import { desiredOf } from '../../desired.ts';
import { DEPTH, GRANT_FIELDS, POLICY_FIELDS } from '../api/fields.ts';
import {
  type Body,
  type Grant,
  hasOwnLimits,
  type Limits,
  type Memo,
  normalUrlRules,
  type TokenPolicy,
  type UrlRule,
} from '../model.ts';
import { readLimits, readPeriod } from './compile-limits.ts';
import { refusesEmptyKeys } from './release.ts';
import type { GrantSpec, TokenPolicySpec, TykSettings } from './schema.ts';
import { checkUrlRule, hasIgnoredPattern } from './url-rules.ts';

const LIMIT_NAMES = ['rateLimit', 'quota', 'throttle', 'smoothing'] as const;

function readExtra(extra: Record<string, unknown> | undefined, reserved: Set<string>, cursor: Cursor): JsonObject {
  for (const key of Object.keys(extra ?? {}).filter((name) => reserved.has(name))) {
    cursor
      .at('extra', key)
      .error(`${key} cannot be set through extra.`, "Use the manifest's own field, or leave it to Tyk.");
  }
  return (extra ?? {}) as JsonObject;
}

function checkMeta(value: unknown, cursor: Cursor): void {
  if (typeof value === 'bigint') cursor.error('Tyk would round a number this long in meta.', 'Put it in quotes.');
  if (typeof value !== 'object' || value === null) return;
  for (const [key, member] of Object.entries(value))
    checkMeta(member, cursor.at(Array.isArray(value) ? Number(key) : key));
}

function checkMethod(method: string, cursor: Cursor): void {
  const isWildcard = /^(all|any)$/i.test(method);
  if (/^[A-Z][A-Z-]*$/.test(method) && !isWildcard) return;
  const fix =
    /^[a-z]+$/i.test(method) && !isWildcard ? `Write ${method.toUpperCase()}.` : 'List each method by itself.';
  cursor.error(`Tyk compares methods exactly, so ${quote(method)} matches nothing.`, fix);
}

function readUrlRules(rules: UrlRule[], cursor: Cursor): UrlRule[] {
  if (rules.length === 0)
    cursor.error(
      'To Tyk, an empty allowedUrls opens the whole API.',
      'Remove the field to open it, or the API to close it.',
    );
  for (const [index, { url, methods }] of rules.entries()) {
    const here = cursor.at(index, 'url');
    here.attempt(() => checkUrlRule(url));
    if (hasIgnoredPattern(url))
      here.warn(`In ${quote(url)}, Tyk lets the braces match any one segment.`, 'Write the pattern without them.');
    for (const [place, method] of methods.entries()) checkMethod(method, cursor.at(index, 'methods', place));
  }
  return normalUrlRules(rules);
}

function readOwnLimits(spec: GrantSpec, perApi: boolean, cursor: Cursor): Limits {
  const name = LIMIT_NAMES.find((each) => spec[each] !== undefined) ?? (spec.extra?.[DEPTH] ? DEPTH : undefined);
  if (name === undefined) return {};
  const here = name === DEPTH ? cursor.at('extra', name) : cursor.at(name);
  const limits = readLimits(spec, cursor);
  if (!perApi) {
    here.error(
      `Tyk ignores an API's own ${name} in this policy.`,
      'Add "partitions: [perApi]", or move it to the top.',
    );
  } else if (!hasOwnLimits(limits) && (limits.smoothing || spec.extra?.[DEPTH])) {
    here.error(
      "An API has either the policy's limits or a whole set of its own, and this one has no rate limit or quota.",
      'Give it a rateLimit or a quota, or move this to the top.',
    );
  }
  return limits;
}

function readGrant(spec: GrantSpec, perApi: boolean, cursor: Cursor): Grant {
  return {
    versions: sortedSet(spec.versions ?? ['Default']),
    allowedUrls: spec.allowedUrls ? readUrlRules(spec.allowedUrls, cursor.at('allowedUrls')) : [],
    ...readOwnLimits(spec, perApi, cursor),
    extra: readExtra(spec.extra, GRANT_FIELDS, cursor),
  };
}

function readTokenPolicy({ spec, cursor, displayName }: Placed<TokenPolicySpec>): Body {
  const partitions = sortedSet(spec.partitions ?? []);
  const perApi = partitions.includes('perApi');
  if (perApi && partitions.length > 1) {
    cursor
      .at('partitions')
      .error('Tyk rejects every request of a policy that mixes perApi with other partitions.', 'Keep perApi alone.');
  }
  if (spec.meta) checkMeta(spec.meta, cursor.at('meta'));
  const apis: string[] = [];
  const access = (spec.access ?? []).map((grant, index): [string, Grant] => {
    const [api, here] = [normalName(grant.api), cursor.at('access', index)];
    if (apis.includes(api)) here.at('api').error(`The API ${quote(api)} is listed twice.`, 'Merge the two entries.');
    apis.push(api);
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
  return { policy, apis };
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

/** A manifest that has not changed has the same spec object in the next revision. */
const bodies = new WeakMap<object, Body>();

/** For a second look at a manifest, whose faults `compileTokenPolicy` reports. */
export function quietBodyOf(placed: Placed<TokenPolicySpec>): Body {
  const cursor = new Cursor(placed.cursor.origin, noDiagnostics());
  return bodies.get(placed.spec) ?? readTokenPolicy({ ...placed, cursor });
}

export function compileTokenPolicy(placed: Placed<TokenPolicySpec>, hasDrafts: boolean): Desired<Body>[] {
  const { spec, cursor, manifest } = placed;
  const body = cursor.readOnce(bodies, spec, () => readTokenPolicy(placed));
  if (spec.state === 'draft' && !hasDrafts) {
    cursor
      .at('state')
      .error('The Tyk Gateway has no drafts: it would enforce this policy.', 'Use "state: deny" to switch it off.');
  }
  if (body.apis.length === 0 && !refusesEmptyKeys(placed.target.settings as TykSettings)) {
    cursor.warn(
      `${manifest.name} grants no API. On Gateways before 5.3.9 and 5.7.1, a key with no API may call every API.`,
      'Add "access".',
    );
  }
  const defaultAlias = spec.id === undefined ? manifest.name : undefined;
  return [desiredOf(placed, { type: 'policy', body, alias: spec.id, defaultAlias, memo: memoOf(body.policy) })];
}
