import { lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unique } from '../common/collections.ts';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { listInWords } from '../common/words.ts';
import { starterFiles } from '../generated/starter.ts';
import { CONFIG_FILE } from '../source/snapshot.ts';
import { schemaComment } from './editor-schemas.ts';

function writeStarter(directory: string, files: { path: string; text: string }[]): void {
  // A link that leads nowhere is in the way too.
  const existing = files.map(({ path }) => path).filter((path) => lstatSync(path, { throwIfNoEntry: false }));
  if (existing.length > 0) {
    const message = `Nothing was written, because this would overwrite ${listInWords(existing)}.`;
    throw new Refusal(message, 'Choose another directory.');
  }
  mkdirSync(directory, { recursive: true });
  for (const { path, text } of files) {
    // An editor takes one schema for a file.
    const [kind = 'config', other] = unique(text.match(/(?<=^kind: )\w+/gm) ?? []);
    writeFileSync(path, (other ? '' : schemaComment(path, kind, directory)) + text, { flag: 'wx' });
  }
}

/** Writes a policy directory that applies to the sandbox as it is. Returns the files. */
export function initDirectory(directory: string, withExamples: boolean): string[] {
  const files = Object.entries(starterFiles)
    .filter(([name]) => withExamples || name === CONFIG_FILE)
    .map(([name, text]) => ({ path: join(directory, name), text }));
  try {
    writeStarter(directory, files);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const message = `Nothing can be written in ${directory} (${codeOf(error) ?? messageOf(error)}).`;
    throw new Refusal(message, 'Name a folder that you may write to.');
  }
  return files.map(({ path }) => path);
}
