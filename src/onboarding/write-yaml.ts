import { Document, isScalar, Scalar, visit } from 'yaml';
import { type JsonObject, stringifyJson } from '../common/json.ts';

/** Text that other YAML readers would take for a boolean, a merge or a number. */
const MISREAD_ELSEWHERE = /^(y|n|yes|no|on|off|<<|[+-]?\d[\d_]*(:[0-5]?\d)+)$/i;
const LONGEST_INLINE = 72;

/** As a person would write it: short lists and small mappings on one line. */
export function writeYaml(content: JsonObject): string {
  const document = new Document(content, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && MISREAD_ELSEWHERE.test(node.value)) node.type = Scalar.QUOTE_DOUBLE;
    },
    Collection(_, node, ancestors) {
      const parent = ancestors.at(-1);
      const key = parent && 'key' in parent && isScalar(parent.key) ? parent.key.value : undefined;
      const text = stringifyJson(node.toJSON());
      const isOutline = ancestors.length < 4 || ['weekly', 'access', 'policy'].includes(String(key));
      node.flow = !isOutline && text.length <= LONGEST_INLINE && !/\\n|.\{/.test(text);
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
