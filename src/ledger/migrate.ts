import { resolve } from 'node:path';
import { sortedSet } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import type { JsonObject } from '../common/json.ts';
import { listInWords } from '../common/words.ts';
import type { AuditEntry } from './contract.ts';
import { readWholeAudit } from './file/audit.ts';
import { accessing } from './file/folder.ts';
import { lockTarget as lockInFolder } from './file/lock.ts';
import { readAllTargets, type TargetFile } from './file/records.ts';
import { readAllRevisions } from './file/revisions.ts';
import { readStatuses } from './file/statuses.ts';
import type { Lock } from './lease.ts';
import { parseLocation } from './location.ts';
import { appendAudit } from './postgres/audit.ts';
import { type Database, inTransaction, openDatabase, type Query } from './postgres/database.ts';
import { lockTarget as lockInDatabase } from './postgres/locks.ts';
import { readAddresses, writePatch } from './postgres/records.ts';
import { insertRevision } from './postgres/revisions.ts';
import { ensureSchema } from './postgres/schema.ts';
import { keepSession } from './postgres/session.ts';
import { writeStatuses } from './postgres/statuses.ts';
import { packRevision } from './revision.ts';

export interface Moved {
  records: number;
  objects: number;
  auditEntries: number;
  revisions: number;
}

interface Contents {
  files: TargetFile[];
  audit: AuditEntry[];
  /** Packed, by id, oldest first. */
  revisions: Map<string, Buffer>;
  statuses: Map<string, JsonObject>;
}

const STOP_WRITERS = 'Stop every Gatehouse that uses either ledger, and run this again.';

/** Copies a file ledger into PostgreSQL in one transaction. The folder is left as it was. */
export async function moveLedger(from: string, to: string): Promise<Moved> {
  const source = parseLocation(from);
  const destination = parseLocation(to);
  if (!('folder' in source && 'url' in destination)) {
    throw new Refusal(
      'A ledger moves from a folder to PostgreSQL.',
      'Give --state a folder and --to a postgres:// URL.',
    );
  }
  const folder = resolve(source.folder);
  const targets = (await accessing(folder, 'read', () => readAllTargets(folder))).map(({ target }) => target);
  if (targets.length === 0) throw new Refusal(`There is no ledger record in ${folder}.`, 'Check the path in --state.');

  const lock = (target: string): Promise<Lock | undefined> =>
    accessing(folder, 'lock', () => lockInFolder(folder, target));
  return holding(targets, folder, lock, async () => {
    const contents = await accessing(folder, 'read', () => readContents(folder));
    if (contents.files.some(({ target }) => !targets.includes(target))) {
      throw new Refusal(`The ledger in ${folder} is being written to.`, STOP_WRITERS);
    }
    await copyInto(destination.url, contents);
    const records = contents.files.flatMap((file) => [...file.records.values()]);
    return {
      records: records.length,
      objects: records.reduce((sum, { objects }) => sum + objects.size, 0),
      auditEntries: contents.audit.length,
      revisions: contents.revisions.size,
    };
  });
}

async function holding<Value>(
  targets: string[],
  place: string,
  take: (target: string) => Promise<Lock | undefined>,
  work: () => Promise<Value>,
): Promise<Value> {
  const locks: Lock[] = [];
  try {
    for (const target of targets) {
      const lock = await take(target);
      if (!lock) throw new Refusal(`Another writer holds ${target} in ${place}.`, STOP_WRITERS);
      locks.push(lock);
    }
    return await work();
  } finally {
    await Promise.all(locks.map((lock) => lock.release()));
  }
}

async function readContents(folder: string): Promise<Contents> {
  const revisions = new Map<string, Buffer>();
  for (const revision of await readAllRevisions(folder)) revisions.set(revision.id, await packRevision(revision));
  return {
    files: await readAllTargets(folder),
    audit: await readWholeAudit(folder),
    revisions,
    statuses: await readStatuses(folder),
  };
}

async function copyInto(url: string, contents: Contents): Promise<void> {
  const database = await openDatabase(url);
  const sessions = keepSession(database);
  try {
    await database.use((query) => ensureSchema(database, query));
    const session = await sessions.current();
    await holding(
      contents.files.map(({ target }) => target),
      database.place,
      (target) => lockInDatabase(database, session, target),
      () => session.use((query) => inTransaction(query, () => insertContents(database, query, contents))),
    );
  } finally {
    await sessions.close();
    await database.close();
  }
}

async function insertContents({ place }: Database, query: Query, contents: Contents): Promise<void> {
  const present = new Set((await readAddresses(query)).map(({ target }) => target));
  const clashes = sortedSet(contents.files.map(({ target }) => target).filter((target) => present.has(target)));
  if (clashes.length > 0) {
    throw new Refusal(
      `The ledger in ${place} already has records of ${listInWords(clashes)}, so nothing was moved.`,
      'Go on using that ledger, or move into another database or schema.',
    );
  }
  for (const { target, records } of contents.files) {
    for (const [address, record] of records) await writePatch(query, { target, address }, record);
  }
  await appendAudit(query, contents.audit);
  for (const [id, packed] of contents.revisions) await insertRevision(query, id, packed);
  await writeStatuses(query, contents.statuses);
}
