import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

// A ledger that is discarded with the policies forgets what it owns, and so no removal is ever carried out.

/** git-sync names each work tree after its commit. */
const COMMIT_FOLDER = /\/(?:\.worktrees\/|rev-)?(?:[0-9a-f]{40}|[0-9a-f]{64})(?=\/)/g;
const FIX = 'so removed manifests stay in force. Move it to a place that lasts, and name that with --state.';

/** It need not exist yet. */
function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPathOf(dirname(path)), basename(path));
  }
}

function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path);
    return `${dev} ${ino}`;
  } catch {
    return undefined;
  }
}

function isInSyncedTree(folder: string): boolean {
  const trees = realPathOf(folder).match(COMMIT_FOLDER) ?? [];
  return trees.some((tree) => tree.startsWith('/.worktrees/') || !folder.includes(tree));
}

/**
 * Returns a function that says why a ledger folder will not last. git-sync is known by its links before anything is
 * lost. Any other tool is known by its first swap of the policy directory that takes the ledger away.
 */
export function ledgerHazard(state: string, directory: string): () => string | undefined {
  const folder = resolve(state);
  const look = (): (string | undefined)[] => [identityOf(directory), identityOf(folder)];
  let [tree, ledger] = look();
  let wasDiscarded = false;
  return () => {
    const [treeNow, ledgerNow] = look();
    if (treeNow !== undefined) {
      wasDiscarded ||= ledger !== undefined && treeNow !== tree && ledgerNow !== ledger;
      [tree, ledger] = [treeNow, ledgerNow];
    }
    if (isInSyncedTree(folder)) return `The ledger in ${state} lies in a tree that each sync discards, ${FIX}`;
    return wasDiscarded ? `The ledger in ${state} was discarded with the policy directory, ${FIX}` : undefined;
  };
}
