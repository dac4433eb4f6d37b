import { CST, Document, isScalar, Lexer, Scalar, visit } from 'yaml';
import { isObject, type Json, type JsonObject, stringifyJson } from '../common/json.ts';

/** Text that other YAML readers would take for a boolean, a merge or a number. */
const MISREAD_ELSEWHERE = /^(y|n|yes|no|on|off|<<|[+-]?\d[\d_]*(:[0-5]?\d)+)$/i;
/** What the library writes as it is, though a reviewer cannot see it and an editor may drop it. */
const INVISIBLE = /[\u007f-\u00a0\u2028-\u202e\u2066-\u2069\ufeff]/g;
const LONGEST_INLINE = 72;

/** Fields that read best with one member a line. */
const OUTLINES = ['weekly', 'access', 'policy'];

/** True for one line of text, or for lists and mappings that hold no further mapping. */
function isFlat(value: Json | undefined): boolean {
  if (Array.isArray(value)) return value.every(isFlat);
  return !isObject(value) && !(typeof value === 'string' && value.includes('\n'));
}

function fitsOneLine(value: Json[] | JsonObject): boolean {
  return Object.values(value).every(isFlat) && stringifyJson(value).length <= LONGEST_INLINE;
}

function isOutline(ancestor: unknown): boolean {
  return isObject(ancestor) && isScalar(ancestor.key) && OUTLINES.includes(String(ancestor.key.value));
}

/** The habits of the document that new text goes into. */
export interface Style {
  readonly indent?: number;
  /** `{ a: 1 }` rather than `{a: 1}`. */
  readonly padsBraces?: boolean;
  readonly quote?: Scalar.QUOTE_DOUBLE | Scalar.QUOTE_SINGLE;
  /** Whether the mappings in a list are each on one line. */
  readonly flowEntries?: boolean;
}

/** `depth` counts a collection's ancestors, the document and the fields among them. */
type IsFlow = (depth: number, isShort: boolean) => boolean | undefined;

function write(content: Json, { indent = 2, padsBraces = false, quote }: Style, isFlow: IsFlow): string {
  const document = new Document(content, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(key, node) {
      // Written out in digits, a large float would be read back as an exact integer.
      if (typeof node.value === 'number' && Math.abs(node.value) > Number.MAX_SAFE_INTEGER) node.format = 'EXP';
      const text = typeof node.value === 'string' ? node.value : '';
      if (quote && typeof node.value === 'string' && key !== 'key') node.type = quote;
      const spansLines = text.includes('\n') && (quote !== undefined || isFlow(0, false));
      if ((!quote && MISREAD_ELSEWHERE.test(text)) || text.search(INVISIBLE) >= 0 || spansLines)
        node.type = Scalar.QUOTE_DOUBLE;
    },
    Collection(key, node, ancestors) {
      // The entries of an outline that is a list are outlines too.
      const field = ancestors.at(typeof key === 'number' ? -2 : -1);
      node.flow = isFlow(ancestors.length, !isOutline(field) && fitsOneLine(node.toJSON()));
    },
  });
  const text = document
    .toString({ indent, lineWidth: 0, flowCollectionPadding: false, doubleQuotedAsJSON: true })
    .replace(INVISIBLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return padsBraces ? withPaddedBraces(text) : text;
}

/** The library would pad square brackets too. */
function withPaddedBraces(text: string): string {
  const lexemes = [...new Lexer().lex(text)];
  const padded = lexemes.map((lexeme, at) => {
    // The lexer announces a scalar, a document and the like with a control character of its own.
    if ([CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(lexeme)) return '';
    if (lexeme === '{' && lexemes[at + 1] !== '}') return '{ ';
    return lexeme === '}' && lexemes[at - 1] !== '{' ? ' }' : lexeme;
  });
  return padded.join('');
}

/** As a person would write it: short lists and small mappings on one line. */
export function writeYaml(content: JsonObject): string {
  return write(content, {}, (depth, isShort) => depth >= 4 && isShort);
}

/** Entries for a list or a mapping in block style, as whole lines. */
export function writeBlock(entries: Json[] | JsonObject, style: Style): string {
  return write(
    entries,
    style,
    (depth, isShort) => depth > 1 && (depth === 2 ? (style.flowEntries ?? isShort) : isShort),
  );
}

/** A value on one line. Within brackets or braces, more characters need quotes. */
export function writeInline(value: Json, style: Style, inFlow: boolean): string {
  // By itself at the top of a document, a text would be quoted by other rules.
  const wrapped = write([value], style, (depth) => inFlow || depth !== 1).trimEnd();
  return inFlow ? wrapped.slice(1, -1) : wrapped.slice('- '.length);
}

/** Text as a literal block, not indented. Undefined for what needs more than the plainest header. */
export function writeLiteral(value: Json): string | undefined {
  if (typeof value !== 'string' || value.search(INVISIBLE) >= 0) return undefined;
  const [, lines, ending] = /^(\S|\S[\s\S]*\S)(\n?)$/.exec(value) ?? [];
  return lines === undefined || /[^\P{Cc}\n\t]/u.test(lines) ? undefined : `${ending ? '|' : '|-'}\n${lines}`;
}
