import { isObject, type Json, type JsonObject, listOf, mapValues, objectOf, own } from '../../../common/json.ts';
import type { Path } from '../../../manifest/origin.ts';

// Walking a policy's body, in which a `{secret: NAME}` counts as one value.

/** The NAME of a `{secret: NAME}`. */
export function secretName(value: Json | undefined): string | undefined {
  return isObject(value) && typeof value.secret === 'string' && Object.keys(value).length === 1
    ? value.secret
    : undefined;
}

/** A mapping of fields, which a `{secret: NAME}` is not. */
export function isBranch(value: Json | undefined): value is JsonObject {
  return isObject(value) && secretName(value) === undefined;
}

export function leavesOf(value: Json | undefined, path: Path = []): { path: Path; value: Json }[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => leavesOf(item, [...path, index]));
  if (isBranch(value)) return Object.entries(value).flatMap(([key, member]) => leavesOf(member, [...path, key]));
  return value === undefined ? [] : [{ path, value }];
}

export function mapLeaves(policy: JsonObject, convert: (leaf: Json, path: Path) => Json): JsonObject {
  const walk = (value: Json | undefined, path: Path): Json | undefined => {
    if (Array.isArray(value)) return value.map((item, index) => walk(item, [...path, index]) ?? null);
    if (isBranch(value)) return mapValues(value, (member, key) => walk(member, [...path, key]));
    return value === undefined ? undefined : convert(value, path);
  };
  return mapValues(policy, (member, key) => walk(member, [key]));
}

export function valueAt(root: Json | undefined, path: Path): Json | undefined {
  return path.reduce<Json | undefined>(
    (value, step) => (Array.isArray(value) ? value[Number(step)] : own(objectOf(value), String(step))),
    root,
  );
}

/** A copy that has `value` at each of the paths. */
export function withValueAt(policy: JsonObject, paths: Path[], value: Json): JsonObject {
  const put = (holder: Json | undefined, [step, ...rest]: Path): Json => {
    if (step === undefined) return value;
    const member = put(valueAt(holder, [step]), rest);
    return Array.isArray(holder) ? holder.with(Number(step), member) : { ...objectOf(holder), [step]: member };
  };
  return paths.reduce((result, path) => objectOf(put(result, path)), policy);
}

/** A path as the table of policy types spells it. */
export function patternOf(path: Path): string {
  return path.map((step) => (typeof step === 'number' ? '*' : step)).join('.');
}

/** The paths that a pattern stands for in a policy. The last field need not be there, but what holds it must. */
export function pathsMatching(policy: JsonObject, pattern: string): Path[] {
  const below = (path: Path, step: string): Path[] => {
    const holder = valueAt(policy, path);
    if (step === '*') return listOf(holder).map((_, index) => [...path, index]);
    return isObject(holder) ? [[...path, step]] : [];
  };
  return pattern.split('.').reduce<Path[]>((paths, step) => paths.flatMap((path) => below(path, step)), [[]]);
}
