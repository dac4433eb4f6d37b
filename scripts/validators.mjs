// Compiles the schemas ahead of time, so that the command does not load Ajv.
import Ajv from 'ajv';
import standaloneCode from 'ajv/dist/standalone/index.js';

/** Shorter schemas cost less code in place than a call does. */
const WORTH_A_FUNCTION = 60;

/** Gives each distinct part a function of its own: repeated parts are written once, and unused ones are never compiled. */
function shareParts(schema, ajv, ids) {
  const part = (child) => {
    if (typeof child !== 'object') return child;
    const shared = shareParts(child, ajv, ids);
    const text = JSON.stringify(shared);
    if (text.length < WORTH_A_FUNCTION) return shared;
    if (!ids.has(text)) ajv.addSchema(shared, ids.set(text, `part${ids.size}`).get(text));
    return { $ref: ids.get(text) };
  };
  const { description: _, properties, items, additionalProperties, allOf, ...rest } = schema;
  return {
    ...rest,
    items: part(items),
    additionalProperties: part(additionalProperties),
    properties:
      properties && Object.fromEntries(Object.entries(properties).map(([name, child]) => [name, part(child)])),
    allOf: allOf?.map((branch) =>
      Object.fromEntries(
        Object.entries(branch).map(([keyword, child]) => [keyword, keyword === 'if' ? child : part(child)]),
      ),
    ),
  };
}

/** The source of a module that exports the schema as `shape`, and its `validate`. */
export function validatorModule(schema) {
  const options = { allErrors: true, strictTypes: false, unicode: false, inlineRefs: false, logger: false };
  const ajv = new Ajv({ ...options, code: { source: true, esm: true } });
  const code = standaloneCode(ajv, ajv.compile(shareParts(schema, ajv, new Map())));
  return `${code}\nexport const shape = JSON.parse(${JSON.stringify(JSON.stringify(schema))});\n`;
}
