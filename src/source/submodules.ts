import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** Whether the nearest repository above `folder` lists it in `.gitmodules`. It starts no process. */
export function isSubmodule(folder: string): boolean {
  let top = dirname(folder);
  while (!existsSync(join(top, '.git')) && top !== dirname(top)) top = dirname(top);
  const list = join(top, '.gitmodules');
  const paths = existsSync(list) ? readFileSync(list, 'utf8').matchAll(/^[ \t]*path *= *"?(.*?)"?[ \t]*$/gm) : [];
  return [...paths].some(([, path = '']) => resolve(top, path) === folder);
}
