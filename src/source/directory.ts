import { type Dirent, existsSync, readdirSync, readFileSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { checkFolderLink, resolveLinks, strayLink } from './links.ts';
import {
  isLitter,
  isPolicyFile,
  LARGEST_FILE,
  type Snapshot,
  sourceFile,
  submoduleRefusal,
  tooLarge,
} from './snapshot.ts';
import { isSubmodule } from './submodules.ts';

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

function linkTarget(path: string): string | undefined {
  try {
    return readlinkSync(path).replaceAll(sep, '/');
  } catch {
    return undefined;
  }
}

function followLink(root: string, link: string): string {
  const real = resolveLinks(link, (path) => linkTarget(join(root, path)));
  if (!existsSync(join(root, real))) throw strayLink('nowhere');
  return real;
}

/** Reads synchronously: for thousands of small files that is several times faster. */
export function readDirectory(directory: string, label = directory): Snapshot {
  const root = pinRoot(directory);
  const files: Snapshot['files'] = new Map();
  const unreadable: Snapshot['unreadable'] = new Map();
  let newest = 0;

  /** `source` is where the entry really stands, which differs from `path` within a linked folder. */
  function take(entry: Dirent, path: string, source: string): void {
    const [isLink, isHidden] = [entry.isSymbolicLink(), entry.name.startsWith('.')];
    if (isHidden && (entry.isDirectory() || !isPolicyFile(path))) return;
    const real = isLink ? followLink(root, source) : source;
    const onDisk = `${root}/${real}`;
    if (isLink ? statSync(onDisk).isDirectory() : entry.isDirectory()) {
      if (isLink) checkFolderLink(source, real, source !== path);
      if (!isHidden) walk(`${path}/`, `${real}/`);
    } else if (isPolicyFile(path)) {
      const stats = statSync(onDisk);
      if (!stats.isFile()) throw new Refusal('This is not a regular file.', 'Remove it.');
      if (stats.size > LARGEST_FILE) throw tooLarge();
      newest = Math.max(newest, stats.mtimeMs);
      const file = sourceFile(readFileSync(onDisk));
      files.set(path, real === path ? file : { ...file, realPath: real });
    }
  }

  function walk(prefix: string, realPrefix: string): void {
    const folder = resolve(root, realPrefix);
    const entries = readdirSync(folder, { withFileTypes: true });
    // A submodule that was never checked out is an empty folder, and its manifests would be pruned.
    const mayBeSubmodule = prefix !== '' && (entries.length === 0 || entries.some(({ name }) => name === '.git'));
    if (mayBeSubmodule && isSubmodule(folder)) throw submoduleRefusal();
    newest = Math.max(newest, statSync(folder).mtimeMs);
    for (const entry of entries) {
      const path = prefix + entry.name;
      try {
        if (!isLitter(entry.name)) take(entry, path, realPrefix + entry.name);
      } catch (error) {
        const cause = `This cannot be read (${codeOf(error) ?? messageOf(error)}).`;
        unreadable.set(path, error instanceof Refusal ? error : new Refusal(cause, 'Check its permissions.'));
      }
    }
  }

  walk('', '');
  const time = new Date(newest).toISOString();
  return { label, files, unreadable, time, readNamedFile: (path) => readFile(resolve(directory, path)) };
}
