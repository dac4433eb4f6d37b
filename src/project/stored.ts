import type { Ledger, RevisionMark } from '../ledger/contract.ts';
import { type Snapshot, sourceFile } from '../source/snapshot.ts';
import { loadRevision, type Revision } from './revision.ts';

export function markOf({ id, snapshot }: Revision): RevisionMark {
  return { id, commit: snapshot.commit?.sha, time: snapshot.time };
}

export function storeRevision(ledger: Ledger, revision: Revision): Promise<void> {
  const { files, commit } = revision.snapshot;
  // A second link to a file would come back as a second copy of its manifests.
  const isCopy = (realPath: string | undefined): boolean =>
    realPath !== undefined && /\.ya?ml$/i.test(realPath) && files.has(realPath);
  return ledger.saveRevision(revision.id, () => ({
    ...markOf(revision),
    author: commit?.author,
    files: Object.fromEntries(
      [...files].flatMap(([path, file]) => (isCopy(file.realPath) ? [] : [[path, file.bytes.toString('base64')]])),
    ),
  }));
}

/** A revision that the source has moved on from. Files that its config names are read where `surroundings` has them. */
export async function recallRevision(
  ledger: Ledger,
  mark: RevisionMark,
  surroundings: Pick<Snapshot, 'label' | 'readNamedFile'>,
  now: number,
  cache?: Revision['cache'],
): Promise<Revision | undefined> {
  const stored = await ledger.loadRevision(mark.id);
  if (!stored) return undefined;
  const snapshot: Snapshot = {
    label: surroundings.label,
    readNamedFile: surroundings.readNamedFile,
    files: new Map(
      Object.entries(stored.files).map(([path, content]) => [path, sourceFile(Buffer.from(content, 'base64'))]),
    ),
    unreadable: new Map(),
    time: mark.time,
    commit: mark.commit === undefined ? undefined : { sha: mark.commit, author: stored.author ?? '', time: mark.time },
  };
  return { ...(await loadRevision(snapshot, now, cache)), id: mark.id };
}
