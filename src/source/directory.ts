import { type Dirent, existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, relative, resolve, sep } from 'node:path';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { isLitter, isPolicyFile, LARGEST_FILE, type Snapshot, sourceFile, strayLink, tooLarge } from './snapshot.ts';

/** The path of `path` within `root`, or undefined when it lies outside. */
export function pathWithin(root: string, path: string): string | undefined {
  const within = relative(root, path).split(sep).join('/');
  return within === '..' || within.startsWith('../') ? undefined : within;
}

/** Resolved once, so that a swap of git-sync's link or a ConfigMap's `..data` cannot mix two versions. */
function pinRoot(directory: string): string {
  try {
    const configMap = join(directory, '..data');
    const root = realpathSync(existsSync(configMap) ? configMap : directory);
    readdirSync(root);
    return root;
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${messageOf(error)})`;
    throw new Refusal(
      `The policy directory ${directory} ${cause}.`,
      'Name it with --dir, or start one with "gatehouse init".',
    );
  }
}

function followLink(root: string, link: string): string {
  let target: string;
  try {
    target = realpathSync(link);
  } catch (error) {
    throw strayLink(codeOf(error) === 'ELOOP' ? 'leads in a circle' : 'leads nowhere');
  }
  if (pathWithin(root, target) === undefined) throw strayLink('leads outside the policy directory');
  return target;
}

/** Reads synchronously: for thousands of small files that is several times faster. */
export function readDirectory(directory: string, label = directory): Snapshot {
  const root = pinRoot(directory);
  const files: Snapshot['files'] = new Map();
  const unreadable: Snapshot['unreadable'] = new Map();
  let newest = 0;

  function take(entry: Dirent, folders: string[], path: string, linked: boolean): void {
    const isLink = entry.isSymbolicLink();
    const own = `${folders.at(-1)}${sep}${entry.name}`;
    if (isLink && entry.name.startsWith('.') && !isPolicyFile(path)) return;
    const real = isLink ? followLink(root, own) : own;
    if (isLink ? statSync(real).isDirectory() : entry.isDirectory()) {
      if (folders.includes(real)) throw strayLink('leads in a circle');
      if (!entry.name.startsWith('.')) walk([...folders, real], `${path}/`, linked || isLink);
    } else if (isPolicyFile(path)) {
      const stats = statSync(real);
      if (!stats.isFile()) throw new Refusal('This is not a regular file.', 'Remove it.');
      if (stats.size > LARGEST_FILE) throw tooLarge();
      newest = Math.max(newest, stats.mtimeMs);
      const file = sourceFile(readFileSync(real));
      files.set(path, linked || isLink ? { ...file, realPath: pathWithin(root, real) } : file);
    }
  }

  function walk(folders: string[], prefix: string, linked: boolean): void {
    const folder = folders.at(-1) ?? root;
    newest = Math.max(newest, statSync(folder).mtimeMs);
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = prefix + entry.name;
      try {
        if (!isLitter(entry.name)) take(entry, folders, path, linked);
      } catch (error) {
        const cause = `This cannot be read (${codeOf(error) ?? messageOf(error)}).`;
        unreadable.set(path, error instanceof Refusal ? error : new Refusal(cause, 'Check its permissions.'));
      }
    }
  }

  walk([root], '', false);
  const time = new Date(newest).toISOString();
  return { label, files, unreadable, time, readNamedFile: (path) => readFile(resolve(directory, path)) };
}
