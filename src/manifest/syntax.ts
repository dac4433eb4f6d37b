import { Composer, type CST, type Document, Lexer, Parser, type YAMLError, YAMLParseError } from 'yaml';
import { LIMITS } from './limits.ts';

export interface ParsedYaml {
  document?: Document.Parsed;
  /** Only the first: later ones are mostly its echoes. */
  error?: YAMLError;
}

/** Besides the collections, the parser's stack holds the document and a scalar. */
const DEEPEST_STACK = LIMITS.nesting + 3;

/** Drives the library token by token, to stop at the first sign that the rest is not worth parsing. */
export function parseYaml(text: string): ParsedYaml {
  const parser = new Parser();
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) tokens.push(token);
    if (tokens.at(-1)?.type === 'error') break;
    if (parser.stack.length > DEEPEST_STACK) {
      const offset = parser.stack.at(-1)?.offset ?? 0;
      return { error: new YAMLParseError([offset, offset], 'RESOURCE_EXHAUSTION', 'Nested too deeply') };
    }
  }
  tokens.push(...parser.end());
  const composer = new Composer({ schema: 'core', uniqueKeys: false });
  const [document, second] = composer.compose(tokens, true, text.length);
  const error = document?.errors[0] ?? document?.warnings[0];
  if (error || !second) return { document, error };
  const [offset] = second.range;
  return { document, error: new YAMLParseError([offset, offset], 'MULTIPLE_DOCS', 'A second document starts here') };
}
