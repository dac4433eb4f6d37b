import { remember, rememberRecent } from '../common/collections.ts';
import { problemsOf } from '../common/errors.ts';
import type { Manifest } from '../manifest/manifests.ts';
import type { History } from '../source/history.ts';
import { type Revision, readRevision } from './revision.ts';

/** As much of a revision as it takes to follow its manifests from commit to commit. */
export interface Outline {
  /** By `Kind/name`. Of an invalid commit, those that are valid. */
  readonly manifests: ReadonlyMap<string, Manifest>;
  /** By target, and then by key. */
  readonly vendorNames: ReadonlyMap<string, ReadonlyMap<string, string>>;
}

const MOST_REMEMBERED = 200;
const ofRevision = new WeakMap<Revision['desired'], Outline>();
/** A target that waits asks about the same commits on every reconcile. */
const ofCommit = new WeakMap<History, Map<string, Promise<Outline | undefined>>>();

export function outlineOf({ catalog, desired }: Revision): Outline {
  return remember(ofRevision, desired, () => ({
    manifests: catalog.manifests,
    vendorNames: new Map(
      [...desired].map(([target, all]) => [target, new Map(all.map(({ key, vendorName }) => [key, vendorName]))]),
    ),
  }));
}

/** Another commit of `head`'s directory. One with no config has no revision. If Git fails, it rejects. */
export async function readRevisionAt(history: History, sha: string, head: Revision): ReturnType<typeof readRevision> {
  const snapshot = await history.read(await history.resolve(sha), head.snapshot.label, head.snapshot);
  return readRevision(snapshot, head.now, head.cache).catch((error: unknown) => ({ errors: problemsOf(error) }));
}

export async function readOutline(history: History, sha: string, head: Revision): Promise<Outline | undefined> {
  if (sha === head.snapshot.commit?.sha) return outlineOf(head);
  const known = remember(ofCommit, history, () => new Map<string, Promise<Outline | undefined>>());
  return rememberRecent(known, sha, MOST_REMEMBERED, async () => {
    const { revision } = await readRevisionAt(history, sha, head);
    return revision && outlineOf(revision);
  });
}
