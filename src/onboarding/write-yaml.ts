import { Document, isScalar, Scalar, visit } from 'yaml';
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

/** As a person would write it: short lists and small mappings on one line. */
export function writeYaml(content: JsonObject): string {
  const document = new Document(content, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node) {
      // Written out in digits, a large float would be read back as an exact integer.
      if (typeof node.value === 'number' && Math.abs(node.value) > Number.MAX_SAFE_INTEGER) node.format = 'EXP';
      const text = typeof node.value === 'string' ? node.value : '';
      if (MISREAD_ELSEWHERE.test(text) || text.search(INVISIBLE) >= 0) node.type = Scalar.QUOTE_DOUBLE;
    },
    Collection(key, node, ancestors) {
      // The entries of an outline that is a list are outlines too.
      const field = ancestors.at(typeof key === 'number' ? -2 : -1);
      node.flow = ancestors.length >= 4 && !isOutline(field) && fitsOneLine(node.toJSON());
    },
  });
  return document
    .toString({ lineWidth: 0, flowCollectionPadding: false, doubleQuotedAsJSON: true })
    .replace(INVISIBLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
