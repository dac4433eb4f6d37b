import type { ErrorObject } from 'ajv';
import { asList } from '../common/collections.ts';
import type { Problem } from '../common/errors.ts';
import { type Json, objectOf, own } from '../common/json.ts';
import { count, likelySpelling, listInWords, quote, suggest } from '../common/words.ts';
import { locate, type Origin, type Path } from './origin.ts';
import { quoteName } from './secret-detection.ts';
import { memberShape, type Shape, shapeForType } from './to-value.ts';

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
};

interface Subject {
  name: string;
  value: Json | undefined;
  shape: Shape | undefined;
}

export function pathInWords(path: Path): string {
  return path.map((step, at) => (typeof step === 'number' ? `[${step}]` : at > 0 ? `.${step}` : step)).join('');
}

function follow(pointer: string, root: Json, rootShape: Shape): Subject & { path: Path } {
  const path: Path = [];
  let [value, shape]: [Json | undefined, Shape | undefined] = [root, rootShape];
  for (const escaped of pointer.split('/').slice(1)) {
    const step = escaped.replaceAll('~1', '/').replaceAll('~0', '~');
    path.push(Array.isArray(value) ? Number(step) : step);
    shape = Array.isArray(value) ? shape?.items : memberShape(shape, step);
    value = Array.isArray(value) ? value[Number(step)] : own(objectOf(value), step);
    shape = shapeForType(shape, objectOf(value).type);
  }
  return { path, value, shape, name: pathInWords(path) || 'The document' };
}

function explainStray(field: string, name: string, shape: Shape | undefined): [string, string?] {
  const known = Object.keys(shape?.properties ?? {});
  // Where a reference to a secret belongs, a stray word is likely to be the secret.
  if (known.some((each) => each === 'env' || each === 'secret') && !likelySpelling(field, known)) {
    return [`${name} has an unknown field.`, shape?.description ?? suggest(field, known)];
  }
  const [key = '', joined] = field.split(/[:=]/);
  if (joined !== undefined && known.includes(key.trim())) {
    return [`The field ${quote(key.trim())} runs into its value.`, 'Put a colon and a space between them.'];
  }
  return [`${name} has no field ${quoteName(field)}.`, suggest(field, known)];
}

/** Messages never quote a value of the wrong type: it may be a secret pasted where a reference belongs. */
function explain({ keyword, params, message }: ErrorObject, { name, value, shape }: Subject): [string, string?] {
  switch (keyword) {
    case 'additionalProperties':
      return explainStray(params.additionalProperty, name, shape);
    case 'required':
      return [
        `${name} lacks the field ${quote(params.missingProperty)}.`,
        `Add it. ${memberShape(shape, params.missingProperty)?.description ?? ''}`.trim(),
      ];
    case 'type': {
      const wanted = listInWords(
        asList<string>(params.type).map((type) => TYPE_WORDS[type] ?? type),
        6,
        'or',
      );
      if (value === null) return [`${name} has no value.`, `Give it ${wanted}, or remove it.`];
      return [`${name} must be ${wanted}.`, shape?.description];
    }
    case 'enum':
    case 'const': {
      const allowed = asList<unknown>(params.allowedValues ?? params.allowedValue).map(String);
      return [`${name} cannot be ${quoteName(String(value))}.`, suggest(String(value), allowed)];
    }
    case 'minItems':
    case 'minLength':
      return [`${name} is empty.`, 'Give it a value.'];
    case 'maxLength':
      return [`${name} is too long.`, `Use at most ${count(params.limit, 'character')}.`];
    case 'pattern':
      return [
        `${name} has a character or form that is not allowed.`,
        shape?.description ?? 'Use plain text on one line.',
      ];
    default:
      return [`${name} ${message}.`, shape?.description];
  }
}

/** Ajv's errors in plain words, each with its position. */
export function describeSchemaErrors(errors: ErrorObject[], root: Json, shape: Shape, origin: Origin): Problem[] {
  const wrongType = new Set(errors.filter(({ keyword }) => keyword === 'type').map((error) => error.instancePath));
  const telling = errors.filter(
    ({ keyword, instancePath }) => keyword !== 'if' && (keyword === 'type' || !wrongType.has(instancePath)),
  );
  const problems = telling.map((error) => {
    const subject = follow(error.instancePath, root, shape);
    const [message, fix] = explain(error, subject);
    const stray = error.params.additionalProperty;
    const position =
      stray === undefined ? locate(origin, subject.path) : locate(origin, [...subject.path, stray], 'key');
    return { message, fix, position, missing: error.params.missingProperty, at: error.instancePath };
  });
  // A misspelt field is one mistake, though it is both unknown and missing.
  const offered = new Set(problems.map(({ at, fix }) => `${at} ${fix}`));
  return problems
    .filter(({ at, missing }) => missing === undefined || !offered.has(`${at} Did you mean ${quote(missing)}?`))
    .map(({ message, fix, position }) => ({ message, fix, position }));
}
