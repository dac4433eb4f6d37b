import { asList, rememberRecent } from '../common/collections.ts';
import { readCommit, withHeadCommit } from './commit.ts';
import { type ConfigPlace, withConfigFile } from './config-file.ts';
import { readDirectory } from './directory.ts';
import {
  commitsBehind,
  findCommit,
  findRepository,
  gitTextIfAny,
  isAncestor,
  type LoggedCommit,
  type Repository,
  readLog,
  requireCommit,
} from './git.ts';
import type { Commit, Snapshot } from './snapshot.ts';

/** The commits behind a policy directory. It comes from outside, so that a test can keep them in memory. */
export interface History {
  /** Refuses a ref that it does not know. */
  resolve(ref: string): Promise<Commit>;
  /** The policy directory at a commit. Content that `previous` holds is not read again. */
  read(commit: Commit, label: string, previous?: Snapshot): Promise<Snapshot>;
  isAncestor(older: string, newer: string): Promise<boolean>;
  /** The commits after `since` up to `head`, parents first. Where `since` is no help: `head`, and those that it merged. */
  log(head: string, since?: string): Promise<LoggedCommit[]>;
  /** How many commits of `base` that touch the policy directory are missing from HEAD. */
  commitsBehind(base: string): Promise<number>;
  /** The newest commit that HEAD and `base` share. */
  mergeBase(base: string): Promise<Commit | undefined>;
}

/** A policy directory at one moment, and its commits if it has any. */
export interface Checkout {
  snapshot: Snapshot;
  history?: History;
}

const MOST_LOGS = 100;

export function gitHistory(repository: Repository): History {
  /** Every target asks on every reconcile, and each answer starts Git twice. */
  const known = new Map<string, Promise<LoggedCommit[]>>();
  return {
    resolve: (ref) => requireCommit(repository, ref),
    read: (commit, label, previous) => readCommit(repository, commit, label, previous),
    isAncestor: (older, newer) => isAncestor(repository, older, newer),
    async log(head, since) {
      if (head === since) return [];
      const range = `${since}..${head}`;
      return rememberRecent(known, range, MOST_LOGS, async () => {
        const descends = since !== undefined && (await isAncestor(repository, since, head));
        // The commit may yet be fetched.
        if (since !== undefined && !descends) known.delete(range);
        if (descends) return readLog(repository, [range]);
        const [alone] = await readLog(repository, ['-1', head]);
        const [first, merged] = alone?.parents ?? [];
        return merged ? readLog(repository, [`${first}..${head}`]) : asList(alone);
      });
    },
    commitsBehind: (base) => commitsBehind(repository, base),
    async mergeBase(base) {
      const sha = await gitTextIfAny(repository.top, ['merge-base', 'HEAD', base]);
      return sha ? findCommit(repository, sha) : undefined;
    },
  };
}

/** The history with another config in each commit. */
export function withConfigInHistory(history: History | undefined, place: ConfigPlace | undefined): History | undefined {
  if (!history || !place) return history;
  return { ...history, read: async (...asked) => withConfigFile(await history.read(...asked), place) };
}

/** The files as they are on disk. The snapshot has a commit only if nothing in it is uncommitted. */
export async function readCheckout(directory: string): Promise<Checkout> {
  const finding = findRepository(directory);
  const files = readDirectory(directory);
  const repository = await finding;
  return { snapshot: await withHeadCommit(files, repository), history: repository && gitHistory(repository) };
}
