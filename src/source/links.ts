import { posix, win32 } from 'node:path';
import { Refusal } from '../common/errors.ts';

// One rule for symbolic links, so that a directory and its commit get the same verdict.

const MOST_HOPS = 16;

const CAUSES = {
  outside: 'leads outside the policy directory',
  absolute: 'leads outside the policy directory, or would in another checkout: its path is absolute',
  nowhere: 'leads nowhere',
  circle: 'leads in a circle',
  // Folders that link to one another multiply without bound.
  nested: 'leads to a folder from within a linked folder',
};

export function strayLink(cause: keyof typeof CAUSES): Refusal {
  return new Refusal(
    `This symbolic link ${CAUSES[cause]}.`,
    'Put the file itself in the directory, or list the link under "ignore".',
  );
}

/** The path within the policy directory that `path` really has; empty for the directory itself. */
export function resolveLinks(path: string, targetOf: (path: string) => string | undefined): string {
  const [ahead, real]: [string[], string[]] = [path.split('/'), []];
  let hops = 0;
  for (let step = ahead.shift(); step !== undefined; step = ahead.shift()) {
    if (step === '' || step === '.') continue;
    if (step === '..') {
      if (real.pop() === undefined) throw strayLink('outside');
      continue;
    }
    const target = targetOf(posix.join(...real, step));
    if (target === undefined) real.push(step);
    else if (win32.isAbsolute(target)) throw strayLink('absolute');
    else if (++hops > MOST_HOPS) throw strayLink('circle');
    else ahead.unshift(...target.split('/'));
  }
  return real.join('/');
}

/** `link` and `folder` are real paths. `isNested` says that the link was itself reached through a linked folder. */
export function checkFolderLink(link: string, folder: string, isNested: boolean): void {
  if (folder === '' || link.startsWith(`${folder}/`)) throw strayLink('circle');
  if (isNested) throw strayLink('nested');
}
