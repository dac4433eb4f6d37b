import { remember, rememberRecent } from '../common/collections.ts';
import type { Ledger, RevisionMark } from '../ledger/contract.ts';
import { CONFIG_FILE, isYaml, type Snapshot, sourceFile } from '../source/snapshot.ts';
import { loadRevision, type Revision } from './revision.ts';

/** Where the files that a config names are read, and what the directory is called in messages. */
export type SnapshotOrigin = Pick<Snapshot, 'label' | 'readNamedFile'>;

/** Every zone's midnight falls on a quarter of an hour, so what is compiled holds for the rest of its quarter. */
export const QUARTER_MS = 15 * 60_000;
const MOST_RECALLED = 4;

/** Every waiting target asks for its revision on every reconcile, and compiling a large one blocks the process. */
const recalled = new WeakMap<SnapshotOrigin, Map<string, Promise<Revision | undefined>>>();

export function quarterOf(time: number): number {
  return Math.floor(time / QUARTER_MS);
}

export function markOf({ id, snapshot }: Revision): RevisionMark {
  return { id, commit: snapshot.commit?.sha, time: snapshot.time };
}

/** Links are stored as files, so each YAML file is kept under one path only, or its manifests would come back twice. */
function contentOf({ files }: Snapshot): Record<string, string> {
  const keptAs = new Map([[files.get(CONFIG_FILE)?.realPath ?? CONFIG_FILE, CONFIG_FILE]]);
  const content: [string, string][] = [];
  for (const [path, { realPath = path, bytes }] of files) {
    if (!isYaml(path) || remember(keptAs, realPath, () => path) === path)
      content.push([path, bytes.toString('base64')]);
  }
  return Object.fromEntries(content);
}

export function storeRevision(ledger: Ledger, revision: Revision): Promise<void> {
  return ledger.saveRevision(revision.id, () => ({
    ...markOf(revision),
    author: revision.snapshot.commit?.author,
    files: contentOf(revision.snapshot),
  }));
}

async function storedSnapshot(
  ledger: Ledger,
  { id, commit, time }: RevisionMark,
  { label, readNamedFile }: SnapshotOrigin,
): Promise<Snapshot | undefined> {
  const stored = await ledger.loadRevision(id);
  if (!stored) return undefined;
  const files = Object.entries(stored.files).map(
    ([path, content]) => [path, sourceFile(Buffer.from(content, 'base64'))] as const,
  );
  return {
    label,
    readNamedFile,
    files: new Map(files),
    unreadable: new Map(),
    time,
    commit: commit === undefined ? undefined : { sha: commit, author: stored.author ?? '', time },
  };
}

/** A revision that the source has moved on from. Undefined if the ledger no longer has it. */
export async function recallRevision(
  ledger: Ledger,
  mark: RevisionMark,
  origin: SnapshotOrigin,
  now: number,
  cache?: Revision['cache'],
): Promise<Revision | undefined> {
  const known = remember(recalled, origin, () => new Map<string, Promise<Revision | undefined>>());
  const key = `${mark.id} ${mark.commit} ${quarterOf(now)}`;
  const revision = await rememberRecent(known, key, MOST_RECALLED, async () => {
    const snapshot = await storedSnapshot(ledger, mark, origin);
    return snapshot && loadRevision(snapshot, now, cache);
  });
  if (!revision) known.delete(key);
  return revision && { ...revision, id: mark.id, now };
}
