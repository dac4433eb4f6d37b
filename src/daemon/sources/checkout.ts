import type { Clock } from '../../common/clock.ts';
import { Refusal } from '../../common/errors.ts';
import { hasSameContent, withHeadCommit } from '../../source/commit.ts';
import { readDirectory } from '../../source/directory.ts';
import { findCommit, findRepository, gitTextIfAny, type Repository } from '../../source/git.ts';
import { type Checkout, gitHistory } from '../../source/history.ts';
import { contentDigest, type Snapshot } from '../../source/snapshot.ts';
import { headReader } from './head.ts';
import type { Source } from './source.ts';
import { type Place, placeOf, type Watcher, watchPlace } from './watcher.ts';

export interface CheckoutOptions {
  directory: string;
  worktree?: boolean;
  signersFile?: string;
  clock: Clock;
  stop: AbortSignal;
}

/** A directory must stay the same for this long before it is believed: an editor or a copy may be halfway. */
const QUIET_MS = 300;
/** No watcher sees the directory, or a symbolic link above it, being swapped, so that is polled. */
const SWAP_POLL_MS = 500;
/** A work tree with more files is not watched, and is compared with its commit only after the commit is dealt with. */
const LARGE_TREE = 1000;
const LARGE_TREE_DELAY_MS = 2000;

/** A directory that Git ignores, such as a mount inside a checkout, is a plain one. */
async function trackingRepository(directory: string): Promise<Repository | undefined> {
  const repository = await findRepository(directory);
  const isIgnored =
    repository?.prefix &&
    (await gitTextIfAny(repository.top, ['check-ignore', '-q', '--', repository.prefix])) !== undefined;
  return isIgnored ? undefined : repository;
}

function digestOf({ files, unreadable }: Snapshot): string {
  return `${contentDigest(files)} ${[...unreadable.keys()]}`;
}

/** A checkout or a plain directory that something else updates. It never fetches. */
export function checkoutSource({ directory, worktree, signersFile, clock, stop }: CheckoutOptions): Source {
  const readHead = headReader(signersFile);
  let pinned: { place?: Place; repository?: Repository } | undefined;
  let last: { digest: string; head?: string; snapshot: Snapshot } | undefined;
  let watcher: Watcher | undefined;
  let swapTimer: NodeJS.Timeout | undefined;
  let editsTimer: NodeJS.Timeout | undefined;
  let hasEdits = false;
  let onChange = (): void => {};

  const hasMoved = (): boolean => !pinned || placeOf(directory)?.id !== pinned.place?.id;

  /** Undefined if the daemon stops first. */
  async function readWhenQuiet(repository: Repository | undefined): Promise<Snapshot | undefined> {
    let snapshot = readDirectory(directory);
    for (let before = last?.digest; digestOf(snapshot) !== before; snapshot = readDirectory(directory)) {
      before = digestOf(snapshot);
      await clock.sleep(QUIET_MS, stop);
      if (stop.aborted) return undefined;
    }
    // A commit that changes no file may still bring a trailer.
    const [digest, head] = [digestOf(snapshot), repository && (await findCommit(repository, 'HEAD'))?.sha];
    if (last?.digest !== digest || last.head !== head)
      last = { digest, head, snapshot: await withHeadCommit(snapshot, repository) };
    return last.snapshot;
  }

  function noteEdits(head: Snapshot): void {
    const had = hasEdits;
    try {
      hasEdits = !hasSameContent(readDirectory(directory), head);
    } catch {
      hasEdits = true;
    }
    if (had !== hasEdits) onChange();
  }

  async function pin(): Promise<void> {
    const place = placeOf(directory);
    const repository = await trackingRepository(place?.path ?? directory);
    await watcher?.close();
    const watchesFiles = place && (!repository || worktree || readDirectory(directory).files.size <= LARGE_TREE);
    watcher = await watchPlace(watchesFiles ? place.path : undefined, repository, () => onChange());
    pinned = { place, repository };
  }

  async function readPinned(): Promise<Checkout | undefined> {
    if (hasMoved()) await pin();
    const repository = pinned?.repository;
    if (repository && !worktree) {
      const snapshot = await readHead(repository, 'HEAD', directory);
      clearTimeout(editsTimer);
      if (snapshot.files.size <= LARGE_TREE) noteEdits(snapshot);
      else editsTimer = setTimeout(noteEdits, LARGE_TREE_DELAY_MS, snapshot).unref();
      return { snapshot, history: gitHistory(repository) };
    }
    if (signersFile !== undefined)
      throw new Refusal('--verify-signatures needs commits to verify.', 'Use a Git checkout or --repo.');
    hasEdits = false;
    const snapshot = await readWhenQuiet(repository);
    return snapshot && { snapshot, history: repository && gitHistory(repository) };
  }

  /** What was read while the old version was being removed is not to be believed, whether it looks whole or not. */
  async function read(): Promise<Checkout | undefined> {
    for (;;) {
      const before = placeOf(directory)?.id;
      const reading = readPinned();
      await reading.catch(() => {});
      if (stop.aborted || placeOf(directory)?.id === before) return reading;
    }
  }

  return {
    description: directory,
    read,
    async readAt(commit) {
      const repository = pinned?.repository;
      if (!repository || worktree) throw new Refusal('This directory is not read by commit.');
      return {
        snapshot: await headReader(signersFile)(repository, commit, directory),
        history: gitHistory(repository),
      };
    },
    notice: () =>
      hasEdits ? `Uncommitted edits in ${directory} are ignored. Commit them, or pass --worktree.` : undefined,
    async watch(callback) {
      onChange = callback;
      swapTimer = setInterval(() => hasMoved() && onChange(), SWAP_POLL_MS);
    },
    async close() {
      clearInterval(swapTimer);
      clearTimeout(editsTimer);
      await watcher?.close();
    },
  };
}
