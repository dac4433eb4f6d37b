import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type FSWatcher, watch } from 'chokidar';
import { unique } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { hasSameContent, withHeadCommit } from '../../source/commit.ts';
import { readDirectory } from '../../source/directory.ts';
import { findRepository, gitText, gitTextIfAny, type Repository } from '../../source/git.ts';
import { contentDigest, type Snapshot } from '../../source/snapshot.ts';
import { headReader } from './head.ts';
import type { Reading, Source } from './source.ts';

export interface CheckoutOptions {
  directory: string;
  worktree?: boolean;
  signersFile?: string;
}

/** A directory must stay the same for this long before it is believed: an editor or a copy may be halfway. */
const QUIET_MS = 300;
/** No watcher sees a symbolic link above the directory being swapped, so that is polled. */
const SWAP_POLL_MS = 500;
const EDITS_DELAY_MS = 2000;

function realPlace(directory: string): string {
  const real = (path: string): string => {
    try {
      return realpathSync(path);
    } catch {
      return '';
    }
  };
  return real(join(directory, '..data')) || real(directory);
}

/** A directory that Git ignores, such as a mount inside a checkout, is a plain one. */
async function trackingRepository(directory: string): Promise<Repository | undefined> {
  const repository = await findRepository(directory);
  const isIgnored =
    repository?.prefix &&
    (await gitTextIfAny(repository.top, ['check-ignore', '-q', '--', repository.prefix])) !== undefined;
  return isIgnored ? undefined : repository;
}

async function refPaths({ top }: Repository): Promise<string[]> {
  const folders = (await gitText(top, ['rev-parse', '--git-dir', '--git-common-dir'])).split('\n');
  return unique(folders.map((folder) => resolve(top, folder)));
}

/** A checkout or a plain directory that something else updates. It never fetches. */
export function checkoutSource({ directory, worktree, signersFile }: CheckoutOptions): Source {
  const readHead = headReader(signersFile);
  let pinned: { place: string; repository?: Repository } | undefined;
  let last: { digest: string; snapshot: Snapshot } | undefined;
  let watcher: FSWatcher | undefined;
  let swapTimer: NodeJS.Timeout | undefined;
  let editsTimer: NodeJS.Timeout | undefined;
  let hasEdits = false;
  let onChange = (): void => {};

  const digestOf = ({ files, unreadable }: Snapshot): string => `${contentDigest(files)} ${[...unreadable.keys()]}`;

  async function readWhenQuiet(repository: Repository | undefined): Promise<Snapshot> {
    let digest = digestOf(readDirectory(directory));
    while (digest !== last?.digest) {
      await sleep(QUIET_MS);
      const snapshot = readDirectory(directory);
      if (digestOf(snapshot) === digest) last = { digest, snapshot: await withHeadCommit(snapshot, repository) };
      digest = digestOf(snapshot);
    }
    return last.snapshot;
  }

  /** Reading a large work tree takes a while, so it is put off until the commit has been dealt with. */
  function noteEditsSoon(head: Snapshot): void {
    clearTimeout(editsTimer);
    const check = (): void => {
      const had = hasEdits;
      try {
        hasEdits = !hasSameContent(readDirectory(directory), head);
      } catch {
        hasEdits = true;
      }
      if (had !== hasEdits) onChange();
    };
    editsTimer = setTimeout(check, head.files.size > 1000 ? EDITS_DELAY_MS : 50).unref();
  }

  async function arm(place: string, repository: Repository | undefined, watchesFiles: boolean): Promise<void> {
    await watcher?.close();
    const gitFolders = repository && !worktree ? await refPaths(repository) : [];
    const isPassedOver = (path: string): boolean => {
      const inGit = gitFolders.map((folder) => relative(folder, path)).filter((within) => !within.startsWith('..'));
      if (inGit.length > 0)
        return !inGit.some((within) => /^(|HEAD|packed-refs|refs|refs\/heads(\/.*)?|reftable(\/.*)?)$/.test(within));
      return /(^|\/)\.[^/]+\/|(^|\/)\.(git|gatehouse)$/.test(relative(place, path));
    };
    watcher = watch([...gitFolders, ...(watchesFiles ? [place] : [])], {
      ignoreInitial: true,
      atomic: false,
      followSymlinks: false,
      ignored: isPassedOver,
    });
    // Raw events come at once and are never folded, and the interval makes up for a watcher that fails.
    watcher
      .on('raw', () => onChange())
      .on('all', () => onChange())
      .on('error', () => {});
    await once(watcher, 'ready').catch(() => {});
  }

  async function read(): Promise<Reading> {
    const place = realPlace(directory);
    const moved = place !== pinned?.place;
    const repository = moved ? await trackingRepository(place || directory) : pinned?.repository;
    const readsCommits = repository !== undefined && !worktree;
    if (signersFile !== undefined && !readsCommits)
      throw new Refusal(
        '--verify-signatures needs commits to verify.',
        'Use a Git checkout or --repo, without --worktree.',
      );
    if (moved && place !== '') {
      // Watching a large work tree only to say that its edits are ignored is not worth the memory.
      await arm(place, repository, !readsCommits || readDirectory(directory).files.size <= 1000);
    }
    pinned = { place, repository };
    if (!readsCommits) return { snapshot: await readWhenQuiet(repository), repository };
    const snapshot = await readHead(repository, 'HEAD', directory);
    noteEditsSoon(snapshot);
    return { snapshot, repository };
  }

  return {
    description: directory,
    read,
    notice: () =>
      hasEdits ? `Uncommitted edits in ${directory} are ignored. Commit them, or pass --worktree.` : undefined,
    async watch(callback) {
      onChange = callback;
      swapTimer = setInterval(() => realPlace(directory) !== pinned?.place && onChange(), SWAP_POLL_MS);
    },
    async close() {
      clearInterval(swapTimer);
      clearTimeout(editsTimer);
      await watcher?.close();
    },
  };
}
