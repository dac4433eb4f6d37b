import type { Document, YAMLError } from 'yaml';
import { type Problem, problemsOf } from '../common/errors.ts';
import type { Json } from '../common/json.ts';
import type { CompiledSchema } from '../generated/schemas.js';
import { LIMITS } from './limits.ts';
import { type Origin, parseYaml, positionAt } from './origin.ts';
import { describeSchemaErrors } from './schema-errors.ts';
import { toValue } from './to-value.ts';

const TABS: Problem = { message: 'This line is indented with a tab.', fix: 'YAML allows only spaces.' };
const TOO_DEEP: Problem = {
  message: `This is nested deeper than the limit of ${LIMITS.nesting} levels.`,
  fix: 'Flatten it.',
};

function describeSyntaxError(error: YAMLError, origin: Origin): Problem {
  const [offset] = error.pos;
  const indent = /^ *[\t\u00a0]/m.exec(origin.text);
  if (indent) {
    const position = positionAt(origin, indent.index + indent[0].length - 1);
    if (indent[0].endsWith('\t')) return { ...TABS, position };
    return { message: 'This line is indented with a no-break space.', fix: 'Use ordinary spaces.', position };
  }
  const position = positionAt(origin, offset);
  if (error.code === 'RESOURCE_EXHAUSTION') return { ...TOO_DEEP, position };
  const fix = error.code.startsWith('TAG')
    ? 'Tags are not supported. Put text that starts with "!" in quotes.'
    : 'Check the indentation, and put text that contains ": " or starts with a symbol in quotes.';
  // The library quotes the offending text at the end of some messages, and that may be a secret.
  return { message: `This is not valid YAML: ${error.message.replace(/(: .*|\.)$/s, '')}.`, fix, position };
}

/** A run of opening brackets is refused before the parser spends its stack on it. */
const DEEP_RUN = new RegExp(`(?:[[{]\\s*|- +){${LIMITS.nesting * 4}}`);

/** Undefined for a document that is empty, or that is not YAML; the latter adds to `problems`. */
export function parseDocument(origin: Origin, problems: Problem[]): Document | undefined {
  const deepRun = DEEP_RUN.exec(origin.text);
  if (deepRun) {
    problems.push({ ...TOO_DEEP, position: positionAt(origin, deepRun.index) });
    return undefined;
  }
  const [document, second] = parseYaml(origin);
  // Later syntax errors are mostly echoes of the first.
  const error = document?.errors[0] ?? document?.warnings[0];
  if (error) problems.push(describeSyntaxError(error, origin));
  else if (second) {
    const position = positionAt(origin, second.range[0]);
    problems.push({ message: 'A second document starts here.', fix: 'Put "---" on a line before it.', position });
  } else if (document?.contents && !('value' in document.contents && document.contents.value === null)) return document;
  return undefined;
}

/** The document as plain data that fits the schema, or undefined after adding to `problems`. */
export function readDocument(
  document: Document,
  { shape, validate }: CompiledSchema,
  origin: Origin,
  problems: Problem[],
): Json | undefined {
  const before = problems.length;
  try {
    const value = toValue(document, shape, origin, problems);
    if (!validate(value)) problems.push(...describeSchemaErrors(validate.errors ?? [], value, shape, origin));
    return problems.length === before ? value : undefined;
  } catch (error) {
    problems.push(...problemsOf(error));
    return undefined;
  }
}
