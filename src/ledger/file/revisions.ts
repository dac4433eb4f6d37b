import { rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import type { StoredRevision } from '../contract.ts';
import { revisionsNamed } from '../record.ts';
import { packRevision, RECENT_REVISIONS, unpackRevision } from '../revision.ts';
import { fileNameOf, listFiles, prepareFolder, readIfPresent, replaceFile, unlessMissing } from './folder.ts';
import { readAllTargets } from './records.ts';

const SUFFIX = '.json.gz';

function pathOf(folder: string, id: string): string {
  return join(folder, 'revisions', `${fileNameOf(id)}${SUFFIX}`);
}

export async function saveRevision(folder: string, id: string, content: () => StoredRevision): Promise<void> {
  const path = pathOf(folder, id);
  // An old revision that is saved again is about to be named again, so it must count as recent.
  const now = new Date();
  if (await unlessMissing(utimes(path, now, now).then(() => true))) return;
  await prepareFolder(folder);
  await replaceFile(folder, path, await packRevision(content()), { durable: true });
  await dropUnneeded(folder);
}

export function loadRevision(folder: string, id: string): Promise<StoredRevision | undefined> {
  return readPath(pathOf(folder, id));
}

export async function readAllRevisions(folder: string): Promise<StoredRevision[]> {
  const revisions = await Promise.all((await pathsNewestFirst(folder)).reverse().map(readPath));
  return revisions.filter((revision) => revision !== undefined);
}

async function readPath(path: string): Promise<StoredRevision | undefined> {
  const packed = await readIfPresent(path);
  const fix = 'Restore it from a back-up, or delete it: it is saved again when that revision is next applied.';
  return packed && unpackRevision(packed, { place: `The stored revision ${path}`, fix });
}

async function pathsNewestFirst(folder: string): Promise<string[]> {
  const paths = await listFiles(join(folder, 'revisions'), SUFFIX);
  const dated = await Promise.all(
    paths.map(async (path) => ({ path, savedAt: (await unlessMissing(stat(path)))?.mtimeMs ?? 0 })),
  );
  return dated.sort((left, right) => right.savedAt - left.savedAt).map(({ path }) => path);
}

async function dropUnneeded(folder: string): Promise<void> {
  const old = (await pathsNewestFirst(folder)).slice(RECENT_REVISIONS);
  if (old.length === 0) return;
  // A record that cannot be read may name any revision. Its own target reports the damage.
  const files = await readAllTargets(folder).catch(() => undefined);
  if (!files) return;
  const ids = files.flatMap(({ records }) => [...records.values()].flatMap(({ rollout }) => revisionsNamed(rollout)));
  const named = new Set(ids.map((id) => pathOf(folder, id)));
  for (const path of old) if (!named.has(path)) await rm(path, { force: true });
}
