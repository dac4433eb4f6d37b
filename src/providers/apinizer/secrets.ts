import { randomBytes, scryptSync } from 'node:crypto';
import { remember, sortedSet } from '../../common/collections.ts';
import { isObject, type Json, type JsonObject, mapValues, own } from '../../common/json.ts';
import type { Path } from '../../manifest/origin.ts';

/** The NAME of a `{secret: NAME}`. */
export function secretName(value: Json | undefined): string | undefined {
  return isObject(value) && typeof value.secret === 'string' && Object.keys(value).length === 1
    ? value.secret
    : undefined;
}

/** Every scalar and every secret within a body. */
export function leavesOf(value: Json | undefined, path: Path = []): { path: Path; value: Json }[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => leavesOf(item, [...path, index]));
  if (!isObject(value) || secretName(value) !== undefined) return value === undefined ? [] : [{ path, value }];
  return Object.entries(value).flatMap(([key, member]) => leavesOf(member, [...path, key]));
}

export function mapLeaves(
  value: Json | undefined,
  convert: (leaf: Json, path: Path) => Json,
  path: Path = [],
): Json | undefined {
  if (Array.isArray(value)) return value.map((item, index) => mapLeaves(item, convert, [...path, index]) ?? null);
  if (!isObject(value) || secretName(value) !== undefined)
    return value === undefined ? undefined : convert(value, path);
  return mapValues(value, (member, key) => mapLeaves(member, convert, [...path, key]));
}

export function valueAt(root: Json | undefined, path: Path): Json | undefined {
  return path.reduce<Json | undefined>(
    (value, step) =>
      Array.isArray(value) ? value[Number(step)] : isObject(value) ? own(value, String(step)) : undefined,
    root,
  );
}

export function secretNamesIn(policy: JsonObject | undefined): string[] {
  return sortedSet(leavesOf(policy).flatMap(({ value }) => secretName(value) ?? []));
}

/** A path as the table of policy types spells it. */
export function patternOf(path: Path): string {
  return path.map((step) => (typeof step === 'number' ? '*' : step)).join('.');
}

export function withSecrets(policy: JsonObject, values: Map<string, string>): JsonObject {
  return mapLeaves(policy, (leaf) => values.get(secretName(leaf) ?? '') ?? leaf) as JsonObject;
}

/** scrypt is slow on purpose, and the daemon asks the same question every minute. */
const hashes = new Map<string, string>();

/** `salt.hash`. A description is readable by many, so a plain hash of a secret must not go there. */
export function sealOf(
  policy: JsonObject,
  values: Map<string, string>,
  salt = randomBytes(9).toString('base64url'),
): string | undefined {
  const names = secretNamesIn(policy);
  if (names.length === 0) return undefined;
  const secrets = JSON.stringify(names.map((name) => values.get(name)));
  if (hashes.size > 10_000) hashes.clear();
  return `${salt}.${remember(hashes, salt + secrets, () => scryptSync(secrets, salt, 12).toString('base64url'))}`;
}

export function matchesSeal(seal: string | undefined, policy: JsonObject, values: Map<string, string>): boolean {
  return sealOf(policy, values, seal?.split('.')[0] ?? '') === seal;
}

const SECRET_WORDS = /password|passwd|secret|token|authorization|api[-_ ]?key|credential/i;
/** Fields that only say where a secret is found, or how it is treated. */
const NOT_A_VALUE = /(name|var|variable|type|url|uri|endpoint|location|method|path|prefix|id|set)$/i;

/** True where a text may be a secret that Apinizer does not mask: by its field's name, its header's, or its own look. */
export function looksSecret(root: JsonObject, path: Path, value: Json): boolean {
  const field = String(path.at(-1));
  if (typeof value !== 'string' || value === '' || path[0] === 'description') return false;
  if (SECRET_WORDS.test(field) && !NOT_A_VALUE.test(field) && !/^[A-Z_]+$/.test(value)) return true;
  const holder = valueAt(root, path.slice(0, -1));
  const header = isObject(holder) ? (holder.name ?? holder.headerName ?? holder.key) : path.at(-2);
  if (/value$/i.test(field) && field !== 'contextValue' && SECRET_WORDS.test(String(header))) return true;
  return /\b(bearer|basic) [\w+/.=-]{12,}|(password|secret|token|api[-_]?key)["']? *[:=] *["'][^"'\s]{6,}["']|PRIVATE KEY-----/i.test(
    value,
  );
}
