// Builds the JSON Schemas from their one source, the `schema.ts` modules.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const DIALECT = 'http://json-schema.org/draft-07/schema#';

async function loadModules(root) {
  const vendors = readdirSync(join(root, 'src/providers'), { withFileTypes: true }).filter((entry) =>
    entry.isDirectory(),
  );
  const contents = [
    "export * as core from './manifest/schema.ts';",
    "export * as parts from './manifest/schema-parts.ts';",
    "export * as parameters from './parameters/schema.ts';",
    ...vendors.map(({ name }, index) => `import * as vendor${index} from './providers/${name}/manifest/schema.ts';`),
    `export const vendors = [${vendors.map((_, index) => `vendor${index}`)}];`,
  ].join('\n');
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: join(root, 'src') },
    bundle: true,
    format: 'esm',
    write: false,
  });
  return import(`data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString('base64')}`);
}

function when(condition, then) {
  return { if: condition, then };
}

/** Alternatives differ in type, so they merge into one schema. Ajv then reports one error, not one for each. */
function mergeAlternatives({ anyOf, ...rest }) {
  const members = anyOf.map(({ type, description: _, enum: values, ...keywords }) =>
    values ? { ...keywords, ...when({ type }, { enum: values }) } : keywords,
  );
  return Object.assign({ type: anyOf.flatMap(({ type }) => type) }, ...members, rest);
}

function plain(schema) {
  return JSON.parse(JSON.stringify(schema), (_, value) => (value?.anyOf ? mergeAlternatives(value) : value));
}

export async function buildSchemas(root) {
  const { core, parts, parameters, vendors } = await loadModules(root);
  const vendorKinds = vendors
    .flatMap(({ kinds }) => Object.entries(kinds))
    .map(([kind, spec]) => [kind, core.targeted(spec)]);
  const specs = [
    ['Calendar', core.calendarSpec],
    ...vendorKinds,
    ['ParameterPolicy', parameters.parameterPolicySpec],
    ['AccessTest', core.accessTestSpec],
    ['AccessRule', core.accessRuleSpec],
  ];
  const manifestOf = (kind, spec) =>
    parts.closed(
      { apiVersion: parts.literal('gatehouse/v1'), kind: parts.literal(kind), metadata: core.metadata, spec },
      spec.description,
    );
  const kinds = Object.fromEntries(
    specs.map(([kind, spec]) => [kind, plain({ $schema: DIALECT, title: kind, ...manifestOf(kind, spec) })]),
  );

  const types = vendors.flatMap(({ targetTypes }) => Object.entries(targetTypes));
  const common = core.targetSettings.properties;
  const target = {
    ...core.targetSettings,
    properties: Object.assign(
      {},
      common,
      {
        type: parts.choice(
          types.map(([type]) => type),
          common.type.description,
        ),
      },
      ...types.map(([, { properties }]) => properties),
    ),
  };
  const { version, ...others } = core.configFields.properties;
  const targets = parts.mapOf(target, 'The servers to manage, by name.');
  const config = plain({
    $schema: DIALECT,
    title: 'gatehouse.yaml',
    ...core.configFields,
    properties: { version, targets, ...others },
  });
  const settingsByType = Object.fromEntries(
    types.map(([type, { properties, required = [] }]) => [
      type,
      { allowed: Object.keys({ ...common, ...properties }), required },
    ]),
  );

  const anyManifest = {
    $schema: DIALECT,
    title: 'A Gatehouse manifest of any kind',
    type: 'object',
    required: ['kind'],
    properties: { kind: { enum: Object.keys(kinds) } },
    allOf: Object.keys(kinds).map((kind) => when({ properties: { kind: { const: kind } } }, { $ref: `${kind}.json` })),
  };
  return { kinds, config, anyManifest, settingsByType };
}
