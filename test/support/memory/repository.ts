import { createHash } from 'node:crypto';
import { isoTime } from '../../../src/common/clock.ts';
import { Refusal } from '../../../src/common/errors.ts';
import { trailersIn } from '../../../src/source/git.ts';
import { contentDigest, isPolicyFile, sourceFile } from '../../../src/source/snapshot.ts';

const AUTHOR = 'Test Author <author@example.com>';

function snapshotOf(tree, label, time, commit = undefined) {
  const files = new Map([...tree].filter(([path]) => isPolicyFile(path)));
  const readNamedFile = async (path) =>
    tree.get(path)?.bytes ?? Promise.reject(Object.assign(new Error(`There is no ${path}`), { code: 'ENOENT' }));
  return { label, files, unreadable: new Map(), time, commit, readNamedFile };
}

/** A repository that holds a policy directory and has one branch, with its work tree. A commit is also a push. */
export function memoryRepository(clock) {
  /** By sha, the oldest first. */
  const commits = new Map();
  const watchers = new Set<() => void>();
  let workTree = new Map();
  let editedAt = clock.now();
  let head;

  function find(ref, tip = head) {
    const commit = commits.get(ref === 'HEAD' ? tip : ref === 'main' ? head : ref);
    if (!commit) throw new Refusal(`Git knows no commit "${ref}".`);
    return commit;
  }

  function reachableFrom(sha) {
    const found = new Set(commits.has(sha) ? [sha] : []);
    for (const each of found) for (const parent of commits.get(each).parents) found.add(parent);
    return found;
  }

  /** Git's `since..until`, the newest first. */
  function range(since, until) {
    const [old, all] = [reachableFrom(since), reachableFrom(until)];
    return [...commits.values()].filter(({ sha }) => all.has(sha) && !old.has(sha)).reverse();
  }

  const headerOf = ({ sha, time }) => ({ sha, author: AUTHOR, time });
  const snapshotAt = (commit, label) => snapshotOf(commit.tree, label, commit.time, headerOf(commit));
  const changesFiles = ({ tree, parents }) =>
    contentDigest(tree) !== contentDigest(commits.get(parents[0])?.tree ?? []);

  /** As a clone sees it whose HEAD is `tip`. */
  const historyAt = (tip) => ({
    resolve: async (ref) => headerOf(find(ref, tip)),
    read: async ({ sha }, label) => snapshotAt(find(sha), label),
    isAncestor: async (older, newer) => reachableFrom(newer).has(older),
    log: async (newest, since) =>
      range(reachableFrom(newest).has(since) ? since : find(newest).parents[0], newest)
        .reverse()
        .map((commit) => ({
          ...commit,
          trailers: trailersIn(commit.message),
          mayChangePolicies: changesFiles(commit),
        })),
    commitsBehind: async (base) => range(tip, base).filter(changesFiles).length,
    async mergeBase(base) {
      const ours = reachableFrom(tip);
      const shared = range(undefined, base).find(({ sha }) => ours.has(sha));
      return shared && headerOf(shared);
    },
  });

  function moveTo(sha) {
    head = sha;
    workTree = new Map(find(sha).tree);
    for (const onPush of watchers) onPush();
    return sha;
  }

  const checkoutAt = (sha, label) => ({ snapshot: snapshotAt(find(sha), label), history: historyAt(sha) });

  return {
    /** While it is false, a daemon with `--repo` cannot fetch. */
    isReachable: true,
    watchers,
    head: () => head,
    /** Writes files into the work tree. Null removes one. */
    write(files) {
      for (const [path, content] of Object.entries(files)) {
        if (content === null) workTree.delete(path);
        else workTree.set(path, sourceFile(Buffer.from(content)));
      }
      editedAt = clock.now();
    },
    /** Commits the work tree, and returns the commit. `merged` names its further parents. */
    commit(message = 'Change the policies', ...merged) {
      const parents = head ? [head, ...merged] : [];
      const sha = createHash('sha1')
        .update(`${commits.size} ${message} ${contentDigest(workTree)}`)
        .digest('hex');
      // Git keeps whole seconds.
      const time = isoTime(clock.now() - (clock.now() % 1000));
      commits.set(sha, { sha, parents, message, time, tree: workTree });
      return moveTo(sha);
    },
    /** A hard reset, and a forced push. */
    reset: moveTo,
    checkoutAt,
    /** The work tree. It has a commit only if nothing in it is uncommitted. */
    checkout(label) {
      if (head && contentDigest(workTree) === contentDigest(find(head).tree)) return checkoutAt(head, label);
      return { snapshot: snapshotOf(workTree, label, isoTime(editedAt)), history: head && historyAt(head) };
    },
  };
}
