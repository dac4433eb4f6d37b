import { randomBytes, scryptSync } from 'node:crypto';
import { remember, sortedSet } from '../../../common/collections.ts';
import { isObject, type Json, type JsonObject, objectOf } from '../../../common/json.ts';
import type { Path } from '../../../manifest/origin.ts';
import { leavesOf, mapLeaves, pathsMatching, patternOf, secretName, valueAt } from './paths.ts';
import { policyType } from './policy-types.ts';

export function secretNamesIn(policy: JsonObject | undefined): string[] {
  return sortedSet(leavesOf(policy).flatMap(({ value }) => secretName(value) ?? []));
}

/** The paths of the policy's write-only fields, set or not. */
export function secretSlots(policy: JsonObject): Path[] {
  return policyType(policy.type).secrets.flatMap((pattern) => pathsMatching(policy, pattern));
}

export function withSecrets(policy: JsonObject, values: Map<string, string>): JsonObject {
  return mapLeaves(policy, (leaf) => values.get(secretName(leaf) ?? '') ?? leaf);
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
const ENUM_VALUE = /^[A-Z_]+$/;
const LIKE_A_KEY = /\S{12}/;
const EMBEDDED_SECRET =
  /\b(bearer|basic) [\w+/.=-]{12,}|(password|secret|token|api[-_]?key)["']? *[:=] *["'][^"'\s]{6,}["']|PRIVATE KEY-----/i;

/** The value of a header such as Authorization. */
function isSecretHeader(policy: JsonObject, path: Path): boolean {
  const field = String(path.at(-1));
  const { name, headerName, key } = objectOf(valueAt(policy, path.slice(0, -1)));
  return /value$/i.test(field) && field !== 'contextValue' && SECRET_WORDS.test(String(name ?? headerName ?? key));
}

/** What a condition, or a caller's own limit, compares with a variable such as X-API-Key. */
function isComparedWithSecret(policy: JsonObject, path: Path): boolean {
  const variable =
    path.at(-1) === 'targetValue'
      ? policy.targetVariableForIdentity
      : path.at(-1) === 'secondValue' && valueAt(policy, [...path.slice(0, -1), 'firstVariable']);
  return isObject(variable) && SECRET_WORDS.test(Object.values(variable).join());
}

/** True where a value that was read may be a secret: by its field, by what it is compared with, or by its own look. */
export function looksSecret(policy: JsonObject, path: Path, value: Json): boolean {
  // At the vendor, a lone field called "secret" holds the secret itself.
  if (secretName(value) !== undefined) return true;
  if (typeof value !== 'string' || value === '' || path[0] === 'description') return false;
  const field = String(path.at(-1));
  return (
    policyType(policy.type).secrets.includes(patternOf(path)) ||
    (SECRET_WORDS.test(field) && !NOT_A_VALUE.test(field) && !ENUM_VALUE.test(value)) ||
    isSecretHeader(policy, path) ||
    (LIKE_A_KEY.test(value) && isComparedWithSecret(policy, path)) ||
    EMBEDDED_SECRET.test(value)
  );
}
