import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { textOf } from '../../common/json.ts';
import type { Ledger, RevisionMark } from '../../ledger/contract.ts';
import type { Revision } from '../../project/revision.ts';
import { markOf, recallRevision, type SnapshotOrigin, storeRevision } from '../../project/stored.ts';
import { type ConfigPlace, withConfigFile } from '../../source/config-file.ts';
import type { History } from '../../source/history.ts';
import type { Source } from '../sources/source.ts';
import { enforcedMarks } from './precedence.ts';

// The last valid revision outlives the process, so that a restart on a bad commit, or without the remote, enforces it.

/** It is kept among the statuses, under a name that no target can have. */
const KEY = '(source)';

export async function saveLastValid(ledger: Ledger, revision: Revision): Promise<void> {
  await storeRevision(ledger, revision);
  await ledger.saveStatus(KEY, { ...markOf(revision) });
}

async function* candidates(ledger: Ledger): AsyncGenerator<RevisionMark> {
  const saved = (await ledger.statuses()).get(KEY);
  if (saved) yield { id: textOf(saved.id), commit: textOf(saved.commit) || undefined, time: textOf(saved.time) };
  // A ledger that only `apply` has written to.
  for (const { mark } of (await enforcedMarks(ledger)).reverse()) yield mark;
}

export async function recallLastValid(
  ledger: Ledger,
  source: Source,
  config: ConfigPlace | undefined,
  now: number,
): Promise<{ revision: Revision; history?: History } | undefined> {
  const onDisk: SnapshotOrigin = {
    label: source.description,
    readNamedFile: (path) => readFile(resolve(config ? dirname(config.path) : source.description, path)),
  };
  for await (const mark of candidates(ledger)) {
    const checkout = mark.commit === undefined ? undefined : await source.readAt(mark.commit).catch(() => undefined);
    const surroundings = checkout ? await withConfigFile(checkout.snapshot, config).catch(() => onDisk) : onDisk;
    const revision = await recallRevision(ledger, mark, surroundings, now);
    if (revision) return { revision, history: checkout?.history };
  }
  return undefined;
}
