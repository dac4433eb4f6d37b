import { readdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { JsonObject } from '../../common/json.ts';
import { redactData } from '../../common/secrets.ts';
import { batched } from '../batch.ts';
import type { AuditEntry, Lease, Ledger, Patch, TargetRecord } from '../contract.ts';
import { changesRecord, createLease } from '../lease.ts';
import { applyPatch, emptyRecord } from '../record.ts';
import { shareSaves } from '../revision.ts';
import { appendAudit, searchAudit } from './audit.ts';
import { accessing, prepareFolder, unlessMissing } from './folder.ts';
import { type FileLock, lockTarget } from './lock.ts';
import { readAllTargets, readTarget, type TargetFile, writeTarget } from './records.ts';
import { loadRevision, saveRevision } from './revisions.ts';
import { readStatuses, writeStatuses } from './statuses.ts';

export async function openFileLedger(location: string): Promise<Ledger> {
  const folder = resolve(location);
  const reading = <Value>(work: () => Promise<Value>): Promise<Value> => accessing(folder, 'read', work);
  const writing = <Value>(work: () => Promise<Value>): Promise<Value> => accessing(folder, 'write to', work);
  await reading(() => unlessMissing(readdir(folder)));

  const leases = new Set<Lease>();
  const log = batched<AuditEntry[]>((lists) => appendAudit(folder, lists.flat()));
  const storeStatus = batched<[string, JsonObject]>((pairs) => writing(() => writeStatuses(folder, new Map(pairs))));

  async function write(lock: FileLock, file: TargetFile, address: string, patch: Patch): Promise<void> {
    await lock.verify();
    // The log goes first: after a crash between the two, a write is logged twice rather than never.
    if (patch.audit?.length) await log(patch.audit);
    if (!changesRecord(patch)) return;
    const record = recordAt(file, address);
    applyPatch(record, patch);
    file.records.set(address, record);
    await writeTarget(folder, file);
  }

  async function acquire(target: string, address: string): Promise<Lease | undefined> {
    await prepareFolder(folder);
    const lock = await accessing(folder, 'lock', () => lockTarget(folder, target));
    if (!lock) return undefined;
    const file = await readTarget(folder, target).catch(async (error: unknown) => {
      await lock.release();
      throw error;
    });
    return createLease(lock, recordAt(file, address), leases, (patch) =>
      writing(() => write(lock, file, address, patch)),
    );
  }

  return {
    shared: false,
    read: (target, address) => reading(async () => recordAt(await readTarget(folder, target), address)),
    async addresses() {
      const files = await reading(() => readAllTargets(folder));
      return files.flatMap(({ target, records }) => [...records.keys()].map((address) => ({ target, address })));
    },
    acquire: (target, address) => writing(() => acquire(target, address)),
    saveRevision: shareSaves((id, content) => writing(() => saveRevision(folder, id, content))),
    loadRevision: (id) => reading(() => loadRevision(folder, id)),
    history: (query) => reading(() => searchAudit(folder, query)),
    saveStatus: (target, status) => storeStatus([target, redactData(status)]),
    statuses: () => reading(() => readStatuses(folder)),
    join: async () => ({ replica: hostname(), share: (targets) => [...targets], leave: async () => {} }),
    async close() {
      await Promise.all([...leases].map((lease) => lease.release()));
    },
  };
}

/** The maps are copies: a lease's record runs ahead of the file while commits wait for their turn. */
function recordAt({ records }: TargetFile, address: string): TargetRecord {
  const { objects, deploys, rollout, inflight } = records.get(address) ?? emptyRecord();
  const otherAddresses = [...records.keys()].filter((other) => other !== address);
  return { objects: new Map(objects), deploys: new Map(deploys), rollout, inflight, otherAddresses };
}
