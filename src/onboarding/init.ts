import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unique } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import { listInWords } from '../common/words.ts';
import { starterFiles } from '../generated/starter.ts';
import { CONFIG_FILE } from '../source/snapshot.ts';
import { schemaComment } from './editor-schemas.ts';

/** Writes a policy directory that applies to the sandbox as it is. Returns the files. */
export function initDirectory(directory: string, withExamples: boolean): string[] {
  const files = Object.entries(starterFiles)
    .filter(([name]) => withExamples || name === CONFIG_FILE)
    .map(([name, text]) => ({ path: join(directory, name), text }));
  const existing = files.filter(({ path }) => existsSync(path)).map(({ path }) => path);
  if (existing.length > 0)
    throw new Refusal(
      `Nothing was written, because this would overwrite ${listInWords(existing)}.`,
      'Choose another directory.',
    );
  mkdirSync(directory, { recursive: true });
  for (const { path, text } of files) {
    // An editor takes one schema for a file.
    const [kind = 'config', other] = unique(text.match(/(?<=^kind: )\w+/gm) ?? []);
    writeFileSync(path, (other ? '' : schemaComment(path, kind, directory)) + text, { flag: 'wx' });
  }
  return files.map(({ path }) => path);
}
