import { type TLiteral, type TProperties, type TSchema, type TUnsafe, Type } from '@sinclair/typebox';

// Building blocks of the JSON Schemas. Schema modules run at build time only; other code imports just their types.

/** A mapping that refuses unknown fields. */
export function closed<Properties extends TProperties>(properties: Properties, description?: string) {
  return Type.Object(properties, { additionalProperties: false, description });
}

export function choice<const Values extends string[]>(values: Values, description?: string): TUnsafe<Values[number]> {
  return Type.Unsafe<Values[number]>({ type: 'string', enum: values, description });
}

export function text(description?: string) {
  return Type.String({ description });
}

/** Non-empty text on one line. */
export function label(description?: string) {
  return Type.String({ minLength: 1, maxLength: 512, pattern: '^[^\\u0000-\\u001f\\u007f]*$', description });
}

export function flag(description?: string) {
  return Type.Boolean({ description });
}

/** Alternatives must differ in JSON type: the reader picks one by the type of what it finds. */
export function either<Members extends TSchema[]>(members: [...Members], description?: string) {
  return Type.Union(members, { description });
}

export function oneOrMore<Item extends TSchema>(item: Item, description?: string) {
  return either([item, Type.Array(item, { minItems: 1 })], description);
}

export function mapOf<Value extends TSchema>(value: Value, description?: string) {
  return Type.Unsafe<Record<string, Value['static']>>({ type: 'object', additionalProperties: value, description });
}

export function duration(description?: string) {
  return either([Type.Number({ minimum: 0 }), Type.String()], description);
}

export function literal<Value extends string>(value: Value): TLiteral<Value> {
  return Type.Literal(value);
}

export const optional = Type.Optional.bind(Type);
