import { once } from 'node:events';
import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { watch } from 'chokidar';
import { unique } from '../../common/collections.ts';
import { pathWithin } from '../../common/paths.ts';
import { gitText, type Repository } from '../../source/git.ts';

/** Where a policy directory really is. */
export interface Place {
  path: string;
  /** Differs once another directory is linked or moved into its place. */
  id: string;
}

export interface Watcher {
  close(): Promise<void>;
}

/** Within a Git folder, what changes when HEAD moves. */
const REFS = /^(|HEAD|packed-refs|refs|refs\/heads(\/.*)?|reftable(\/.*)?)$/;
/** What Git writes on its way to a commit. Each look at HEAD starts a process, so these cause none. */
const GIT_SCRATCH = /\.lock$|^(index|COMMIT_EDITMSG|ORIG_HEAD|FETCH_HEAD)$/;
const DOT_FOLDER = /(^|\/)\.[^/]+\/|(^|\/)\.(git|gatehouse)$/;

export function placeOf(directory: string): Place | undefined {
  try {
    const configMap = join(directory, '..data');
    const path = realpathSync(existsSync(configMap) ? configMap : directory);
    return { path, id: `${statSync(path).ino} ${path}` };
  } catch {
    return undefined;
  }
}

async function gitFoldersOf({ top }: Repository): Promise<string[]> {
  const folders = (await gitText(top, ['rev-parse', '--git-dir', '--git-common-dir'])).split('\n');
  return unique(folders.map((folder) => resolve(top, folder)));
}

/** Watches the files in `folder` and the HEAD of `repository`. The daemon's interval makes up for one that fails. */
export async function watchPlace(
  folder: string | undefined,
  repository: Repository | undefined,
  onChange: () => void,
): Promise<Watcher | undefined> {
  const gitFolders = repository ? await gitFoldersOf(repository) : [];
  const roots = folder === undefined ? gitFolders : [...gitFolders, folder];
  if (roots.length === 0) return undefined;

  function ignored(path: string): boolean {
    const inGit = gitFolders.flatMap((each) => pathWithin(each, path) ?? []);
    if (inGit.length > 0) return !inGit.some((within) => REFS.test(within));
    return folder === undefined || DOT_FOLDER.test(relative(folder, path));
  }

  const watcher = watch(roots, { ignoreInitial: true, atomic: false, followSymlinks: false, ignored });
  // Raw events come at once, and are never folded into an earlier one.
  watcher.on('raw', (_, name) => GIT_SCRATCH.test(name ?? '') || onChange());
  watcher.on('all', (_, path) => gitFolders.some((each) => pathWithin(each, path) !== undefined) || onChange());
  watcher.on('error', () => {});
  await once(watcher, 'ready').catch(() => {});
  return watcher;
}
