import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { configSchema, manifestSchemas } from '../generated/schemas.js';

/** A dot-folder, so that Gatehouse passes over it. */
export const SCHEMA_FOLDER = '.schemas';

/** The first line of a file, which tells an editor where its schema is. The schema is put there if it is missing. */
export function schemaComment(file: string, kind: string, folder: string): string {
  const path = join(folder, SCHEMA_FOLDER, `${kind}.json`);
  if (!existsSync(path)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${JSON.stringify((manifestSchemas[kind] ?? configSchema).shape)}\n`, { flag: 'wx' });
  }
  return `# yaml-language-server: $schema=${relative(dirname(file), path).replace(/^(?!\.\.\/)/, './')}\n`;
}
