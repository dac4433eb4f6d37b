import { type Document, isAlias, isMap, isNode, isScalar, isSeq, type Scalar, type YAMLMap } from 'yaml';
import { asList } from '../common/collections.ts';
import { describePosition, type Problem, Refusal } from '../common/errors.ts';
import { integerOf, isObject, type Json, type JsonObject, own } from '../common/json.ts';
import { LIMITS } from './limits.ts';
import { aliasTargets, isMergeKey, keyText, type Origin, positionAt } from './origin.ts';
import { quoteName } from './secret-detection.ts';

/** As much of a JSON Schema as reading needs. */
export interface Shape {
  type?: string | string[];
  properties?: Record<string, Shape>;
  additionalProperties?: Shape | boolean;
  items?: Shape;
  description?: string;
  /** Further fields, by the value of the field `type`. */
  allOf?: { if: { properties: { type: { const: string } } }; then: Shape }[];
}

/** The shape of a mapping whose field `type` has this value. */
export function shapeForType(shape: Shape | undefined, type: unknown): Shape | undefined {
  const branch = shape?.allOf?.find((each) => each.if.properties.type.const === type);
  return branch ? { ...shape, properties: { ...branch.then.properties, ...shape?.properties } } : shape;
}

export function memberShape(shape: Shape | undefined, key: string): Shape | undefined {
  const rest = shape?.additionalProperties;
  return own(shape?.properties, key) ?? (typeof rest === 'object' ? rest : undefined);
}

export const TOO_DEEP: Problem = {
  message: `This is nested deeper than the limit of ${LIMITS.nesting} levels.`,
  fix: 'Flatten it.',
};
export const NO_BREAK_SPACE: Problem = {
  message: 'This is a no-break space, as copied from a web page or a word processor.',
  fix: 'Use ordinary spaces.',
};

const YES = /^(yes|y|on|true)$/i;
const NO = /^(no|n|off|false)$/i;
const INT64_LIMIT = 2n ** 63n;

/** Where no schema says what is wanted, a number is kept only if it survives the trip unchanged. */
function looseNumber(value: number, source: string): Json {
  if (!Number.isFinite(value) || /^[+-]?0[\dxo]/.test(source) || (/^\d+e\d+$/i.test(source) && source.length > 8))
    return source;
  if (Number.isSafeInteger(value) || !/^-?\d+$/.test(source)) return value;
  const exact = BigInt(source);
  return -INT64_LIMIT <= exact && exact < INT64_LIMIT ? integerOf(source) : source;
}

/** The schema settles what YAML alone would get wrong: ids that look like numbers, and `yes` for a boolean. */
function scalarValue(node: Scalar, shape: Shape | undefined): Json {
  const value = node.value as string | number | boolean | null;
  const source = node.source ?? String(value);
  const types = asList(shape?.type);
  if (value === null) return null;
  if (types.length === 0) return typeof value === 'number' ? looseNumber(value, source) : value;
  const wantsNumber = types.includes('number') || types.includes('integer');
  if (typeof value === 'string') {
    if (types.includes('string')) return value;
    if (types.includes('boolean') && (YES.test(value) || NO.test(value))) return YES.test(value);
    return wantsNumber && /^-?\d{1,15}(\.\d+)?$/.test(value.trim()) ? Number(value) : value;
  }
  const fits =
    typeof value === 'boolean' ? types.includes('boolean') : wantsNumber && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return fits || !types.includes('string') ? value : source;
}

/** A number that the writer probably did not mean as it was read. */
function doubtAbout(value: number, source: string, shape: Shape | undefined): Problem | undefined {
  if (shape?.type === undefined) return undefined;
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && asList(shape.type).includes('integer')) {
    return { message: 'This number is too large to be kept exactly.', fix: `Use at most ${Number.MAX_SAFE_INTEGER}.` };
  }
  if (!/^[1-9]\d{0,2}\.\d\d0$/.test(source)) return undefined;
  return {
    message: `${source} is ambiguous: some use a dot for decimals and some for thousands.`,
    fix: `Write ${value} or ${source.replace('.', '')}.`,
  };
}

/** Long text counts as many values, so that aliases cannot multiply it without bound. */
function weightOf(node: unknown): number {
  return isScalar(node) && typeof node.value === 'string' ? 1 + Math.floor(node.value.length / 100) : 1;
}

/** Turns a document into plain data, following aliases and merge keys. Faults are added to `problems`. */
export function toValue(document: Document, shape: Shape | undefined, origin: Origin, problems: Problem[]): Json {
  let aliases: ReturnType<typeof aliasTargets> | undefined;
  let aliasedValues = 0;
  const where = (node: unknown) => positionAt(origin, isNode(node) ? (node.range?.[0] ?? 0) : 0);

  function convert(node: unknown, wanted: Shape | undefined, depth: number, alias?: unknown): Json {
    if (depth > LIMITS.nesting) {
      const fix = alias ? 'Flatten it, and check that the alias does not contain itself.' : TOO_DEEP.fix;
      throw new Refusal([{ ...TOO_DEEP, fix, position: where(alias ?? node) }]);
    }
    if (alias) aliasedValues += weightOf(node);
    if (aliasedValues > LIMITS.aliasedValues) {
      const message = `Aliases expand to more than the limit of ${LIMITS.aliasedValues} values.`;
      throw new Refusal([{ message, fix: 'Use fewer aliases within aliases.', position: where(alias) }]);
    }
    if (isScalar(node)) {
      const value = scalarValue(node, wanted);
      const doubt = typeof value === 'number' && doubtAbout(value, node.source ?? '', wanted);
      if (doubt) problems.push({ ...doubt, position: where(node) });
      return value;
    }
    if (isSeq(node)) return node.items.map((item) => convert(item, wanted?.items, depth + 1, alias));
    if (isMap(node)) return (wanted?.allOf ? convertTypedMap : convertMap)(node, wanted, depth, alias);
    if (!isAlias(node)) return null;
    aliases ??= aliasTargets(document);
    const target = aliases.get(node);
    if (target) return convert(target, wanted, depth, alias ?? node);
    throw new Refusal([
      {
        // Its name is not shown: it may be a password that starts with a star.
        message: 'This alias has no anchor before it in this document.',
        fix: 'Add the anchor, or put text that starts with "*" in quotes. Anchors do not reach across "---".',
        position: where(node),
      },
    ]);
  }

  /** The field `type` picks the shape. If it comes through an alias or a merge key, a first reading finds it. */
  function convertTypedMap(map: YAMLMap, wanted: Shape | undefined, depth: number, alias: unknown): JsonObject {
    const written = map.get('type');
    const type = typeof written === 'string' ? written : convertMap(map, undefined, depth, alias).type;
    return convertMap(map, shapeForType(wanted, type), depth, alias);
  }

  function convertMap(map: YAMLMap, wanted: Shape | undefined, depth: number, alias: unknown): JsonObject {
    const members = new Map<string, Json | undefined>();
    const keys = new Map<string, unknown>();
    for (const pair of map.items) {
      const key = keyText(pair);
      const report = (message: string, fix: string) =>
        problems.push({ message, fix, position: where(pair.key ?? map) });
      if (key === undefined || key === '__proto__') {
        report('This cannot be the name of a field.', 'Use plain text.');
      } else if (key.startsWith('\u00a0') && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        // It does not indent, so all that follows would be misplaced too.
        throw new Refusal([{ ...NO_BREAK_SPACE, position: where(pair.key) }]);
      } else if (isMergeKey(pair)) {
        for (const item of isSeq(pair.value) ? pair.value.items : [pair.value]) {
          const merged = convert(item, wanted, depth + 1, alias);
          if (!isObject(merged)) report('"<<" can merge only mappings.', 'Give it an alias of a mapping.');
          else for (const name of Object.keys(merged)) if (!members.has(name)) members.set(name, merged[name]);
        }
      } else if (keys.has(key)) {
        report(
          `The key ${quoteName(key)} appears twice: here and at ${describePosition(where(keys.get(key)))}.`,
          'Keep one.',
        );
      } else {
        keys.set(key, pair.key);
        members.set(key, convert(pair.value, memberShape(wanted, key), depth + 1, alias));
      }
    }
    return Object.fromEntries(members);
  }

  return convert(document.contents, shape, 0);
}
