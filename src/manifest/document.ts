import { type Document, isScalar, type YAMLError } from 'yaml';
import { type Problem, problemsOf } from '../common/errors.ts';
import type { Json } from '../common/json.ts';
import type { CompiledSchema } from '../generated/schemas.js';
import { findConflict } from './decode.ts';
import { LIMITS } from './limits.ts';
import { type Origin, positionAt } from './origin.ts';
import { describeSchemaErrors } from './schema-errors.ts';
import { parseYaml } from './syntax.ts';
import { NO_BREAK_SPACE, TOO_DEEP, toValue } from './to-value.ts';

/** The parser stumbles on such a line or just before it. Elsewhere a tab is text, as in a script. */
function findOddSpace(origin: Origin, offset: number): Problem | undefined {
  const { text } = origin;
  const odd = /^(?: *\t(?=[ \t]*[^\s#])|(?: *| *-|[ \w-]+:)\u00a0)/gm;
  odd.lastIndex = text.lastIndexOf('\n', offset - 1) + 1;
  const found = odd.exec(text);
  if (!found) return undefined;
  const position = positionAt(origin, found.index + found[0].length - 1);
  if (position.line > positionAt(origin, offset).line + 1) return undefined;
  return found[0].endsWith('\t')
    ? { message: 'This line is indented with a tab.', fix: 'YAML allows only spaces.', position }
    : { ...NO_BREAK_SPACE, position };
}

function describeSyntaxError({ code, message, pos: [offset] }: YAMLError, origin: Origin): Problem {
  const position = positionAt(origin, offset);
  if (code === 'RESOURCE_EXHAUSTION') return { ...TOO_DEEP, position };
  if (code === 'MULTIPLE_DOCS') return { message: `${message}.`, fix: 'Put "---" on a line before it.', position };
  const fix = code.startsWith('TAG')
    ? 'Tags are not supported. Put text that starts with "!" in quotes.'
    : code === 'BAD_DQ_ESCAPE'
      ? 'Put text with a backslash in single quotes.'
      : 'Check the indentation, and put text that contains ": " or starts with a symbol in quotes.';
  // The library quotes the offending text at the end of some messages, and that may be a secret.
  const cause = message.replace(/(: .*| [\\!%].*|\.)$/s, '');
  return findOddSpace(origin, offset) ?? { message: `This is not valid YAML: ${cause}.`, fix, position };
}

function findExcessLength({ file, text, firstLine }: Origin): Problem | undefined {
  if (text.length <= LIMITS.documentLength) return undefined;
  return {
    message: `This document is longer than the limit of ${LIMITS.documentLength} characters.`,
    fix: 'Split it into several manifests.',
    position: { file, line: firstLine, column: 1 },
  };
}

/** Undefined for a document that is empty, or that is not YAML; the latter adds to `problems`. */
export function parseDocument(origin: Origin, problems: Problem[]): Document | undefined {
  const obstacle = findExcessLength(origin) ?? findConflict(origin.file, origin.text, origin.firstLine);
  const { document, error } = obstacle ? {} : parseYaml(origin.text);
  const problem = error ? describeSyntaxError(error, origin) : obstacle;
  if (problem) problems.push(problem);
  const isEmpty = !document?.contents || (isScalar(document.contents) && document.contents.value === null);
  return problem || isEmpty ? undefined : document;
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
    const errors = validate(value) ? [] : describeSchemaErrors(validate.errors ?? [], value, shape, origin);
    for (const error of errors) problems.push(error);
    return problems.length === before ? value : undefined;
  } catch (error) {
    problems.push(...problemsOf(error));
    return undefined;
  }
}
