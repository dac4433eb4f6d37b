// Writes `schemas/`, and the modules in `src/generated/`: validators compiled ahead of time, and the files for `init`.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSchemas } from './schemas.mjs';
import { validatorModule } from './validators.mjs';

const SCHEMA_TYPES = `import type { ValidateFunction } from 'ajv';
export interface CompiledSchema { shape: object; validate: ValidateFunction }
export const manifestSchemas: Record<string, CompiledSchema>;
export const configSchema: CompiledSchema;
export const settingsByType: Record<string, { allowed: string[]; required: string[] }>;
/** Changes whenever the schemas or the code that reads YAML do. */
export const readerDigest: string;
`;

function writeIfChanged(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  if (!existsSync(path) || readFileSync(path, 'utf8') !== content) writeFileSync(path, content);
}

function filesIn(folder) {
  const names = readdirSync(folder).filter((name) => /\.(ts|yaml)$/.test(name));
  return Object.fromEntries(names.sort().map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

/** Each schema has a module of its own, which the bundle loads only when a document of that kind is met. */
function schemaModules(root, { kinds, config, settingsByType }) {
  const all = { ...kinds, config };
  const names = Object.keys(all);
  const compiled = (name) => `{ get shape() { return ${name}Shape; }, get validate() { return validate${name}; } }`;
  const yamlVersion = JSON.parse(readFileSync(join(root, 'node_modules/yaml/package.json'), 'utf8')).version;
  const reader = JSON.stringify([
    all,
    yamlVersion,
    filesIn(join(root, 'src/manifest')),
    filesIn(join(root, 'src/common')),
  ]);
  const index = `${names.map((name) => `import { shape as ${name}Shape, validate as validate${name} } from './validate-${name}.js';`).join('\n')}
export const manifestSchemas = { ${Object.keys(kinds).map((kind) => `${kind}: ${compiled(kind)}`)} };
export const configSchema = ${compiled('config')};
export const settingsByType = ${JSON.stringify(settingsByType)};
export const readerDigest = '${createHash('sha256').update(reader).digest('hex').slice(0, 16)}';
`;
  return {
    'schemas.js': index,
    ...Object.fromEntries(names.map((name) => [`validate-${name}.js`, validatorModule(all[name])])),
  };
}

function dashboardModule(root) {
  const text = (name) =>
    JSON.stringify(readFileSync(join(root, 'src/daemon/dashboard', name), 'utf8').replaceAll('\r', ''));
  return `export const dashboardScript = ${text('refresh.js')};\nexport const dashboardStyle = ${text('style.css')};\n`;
}

export async function generate(root) {
  const schemas = await buildSchemas(root);
  const published = { ...schemas.kinds, config: schemas.config, manifest: schemas.anyManifest };
  for (const [name, schema] of Object.entries(published))
    writeIfChanged(join(root, 'schemas', `${name}.json`), `${JSON.stringify(schema, null, 2)}\n`);

  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const generated = {
    ...schemaModules(root, schemas),
    'schemas.d.ts': SCHEMA_TYPES,
    'starter.ts': `export const starterFiles: Record<string, string> = ${JSON.stringify(filesIn(join(root, 'policies')))};\n`,
    'dashboard.ts': dashboardModule(root),
    'version.ts': `export const VERSION = '${version}';\n`,
  };
  for (const [name, content] of Object.entries(generated)) writeIfChanged(join(root, 'src/generated', name), content);
}
