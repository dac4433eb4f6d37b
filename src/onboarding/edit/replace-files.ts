import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, Refusal } from '../../common/errors.ts';

export interface Replacement {
  readonly file: string;
  readonly before: Buffer;
  readonly after: Buffer;
}

function refusing<Value>(file: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const message = `${file} cannot be written (${codeOf(error) ?? messageOf(error)}), so no file was changed.`;
    throw new Refusal(message, 'Check its permissions, and those of its folder.');
  }
}

/** Replaces all of the files or none. Each is renamed into place, so that a reader never sees half of one. */
export function replaceFiles(replacements: readonly Replacement[]): void {
  const temporaries: string[] = [];

  function writeBeside(path: string, bytes: Buffer): string {
    const temporary = join(dirname(path), `.gatehouse-${randomUUID()}.tmp`);
    temporaries.push(temporary);
    fs.writeFileSync(temporary, bytes, { flag: 'wx', mode: 0o600, flush: true });
    fs.chmodSync(temporary, fs.statSync(path).mode);
    return temporary;
  }

  function stage({ file, before, after }: Replacement) {
    // A symbolic link stays one.
    const path = fs.realpathSync(file);
    fs.accessSync(path, fs.constants.W_OK);
    if (!fs.readFileSync(path).equals(before))
      throw new Refusal(`${file} was edited in the meantime, so no file was changed.`, 'Run the command again.');
    return { file, path, fresh: writeBeside(path, after), backup: writeBeside(path, before) };
  }

  const replaced: { path: string; backup: string }[] = [];
  try {
    for (const staged of replacements.map((each) => refusing(each.file, () => stage(each)))) {
      refusing(staged.file, () => fs.renameSync(staged.fresh, staged.path));
      replaced.push(staged);
    }
  } catch (error) {
    for (const { path, backup } of replaced) fs.renameSync(backup, path);
    throw error;
  } finally {
    for (const temporary of temporaries) fs.rmSync(temporary, { force: true });
  }
}
