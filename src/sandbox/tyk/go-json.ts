// Decodes JSON into typed fields by the rules of Go, in which both Tyk servers are written.
import { parse as parseLossless } from 'lossless-json';
import { integerOf, isObject, type Json, type JsonObject, mapValues, own, parseJson } from '../../common/json.ts';

export type Shape =
  | 'string'
  | 'bool'
  | 'int64'
  | 'float64'
  | 'any'
  | { list: Shape }
  | { map: Shape }
  | { pointer: Shape }
  | { struct: Fields };

export type Fields = Record<string, Shape>;

export class DecodeError extends Error {}

/** A number written with a point or an exponent. Go refuses it in an integer field even when it is whole. */
class FloatLiteral {
  readonly value: number;

  constructor(digits: string) {
    this.value = Number(digits);
  }
}

const MAY_HOLD_FLOAT = /[:,[]\s*-?\d+[.eE]/;
const ZEROS = { string: '', bool: false, int64: 0, float64: 0, any: null };

/** Absent and null members become zero values. */
export function decodeStruct(text: string, fields: Fields, keepUnknown: boolean): JsonObject {
  return decode(parse(text), { struct: fields }, keepUnknown, 'policy') as JsonObject;
}

function parse(text: string): unknown {
  try {
    if (!MAY_HOLD_FLOAT.test(text)) return parseJson(text);
    return parseLossless(text, null, (digits) => (/[.eE]/.test(digits) ? new FloatLiteral(digits) : integerOf(digits)));
  } catch {
    throw new DecodeError('the body is not JSON');
  }
}

function decode(value: unknown, shape: Shape, keepUnknown: boolean, field: string): Json {
  const unset = value === undefined || value === null;
  if (typeof shape === 'string') return unset ? ZEROS[shape] : decodeScalar(value, shape, field);
  if ('struct' in shape) {
    const members = unset ? {} : requireObject(value, field);
    const known = mapValues(shape.struct, (inner, name) => decode(own(members, name), inner, keepUnknown, name));
    return keepUnknown ? { ...mapValues(members, untyped), ...known } : known;
  }
  if (unset) return null;
  if ('pointer' in shape) return decode(value, shape.pointer, keepUnknown, field);
  if ('map' in shape)
    return mapValues(requireObject(value, field), (item) => decode(item, shape.map, keepUnknown, field));
  if (!Array.isArray(value)) throw new DecodeError(`${field} is not a list`);
  return value.map((item) => decode(item, shape.list, keepUnknown, field));
}

function decodeScalar(value: unknown, shape: keyof typeof ZEROS, field: string): Json {
  if (shape === 'any') return untyped(value);
  if (shape === 'string' && typeof value === 'string') return value;
  if (shape === 'bool' && typeof value === 'boolean') return value;
  if (shape === 'int64' && typeof value === 'number') return value;
  if (shape === 'int64' && typeof value === 'bigint' && BigInt.asIntN(64, value) === value) return value;
  if (shape === 'float64' && typeof untyped(value) === 'number') return untyped(value);
  throw new DecodeError(`${field} does not fit ${shape}`);
}

/** Without a declared type every number is a float64, so a long integer is rounded. */
function untyped(value: unknown): Json {
  if (value instanceof FloatLiteral) return value.value;
  if (typeof value === 'bigint') return Number(value);
  if (Array.isArray(value)) return value.map(untyped);
  return isObject(value) ? mapValues(value, untyped) : (value as Json);
}

function requireObject(value: unknown, field: string): JsonObject {
  if (!isObject(value) || value instanceof FloatLiteral) throw new DecodeError(`${field} is not an object`);
  return value;
}

/** A copy in which each empty list and map has the one spelling. */
export function respellEmpty(value: Json | undefined, shape: Shape, form: 'empty' | 'null'): Json | undefined {
  if (typeof shape === 'string' || value === undefined) return value;
  if ('pointer' in shape) return respellEmpty(value, shape.pointer, form);
  if ('struct' in shape) {
    return isObject(value)
      ? mapValues(value, (item, name) => respellEmpty(item, own(shape.struct, name) ?? 'any', form))
      : value;
  }
  if (Object.keys(value ?? {}).length === 0) return form === 'null' ? null : 'list' in shape ? [] : {};
  if ('map' in shape) return isObject(value) ? mapValues(value, (item) => respellEmpty(item, shape.map, form)) : value;
  return Array.isArray(value) ? value.map((item) => respellEmpty(item, shape.list, form) ?? null) : value;
}
