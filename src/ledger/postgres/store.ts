import type { JsonObject } from '../../common/json.ts';
import { redactData } from '../../common/secrets.ts';
import { batched } from '../batch.ts';
import type { Lease, Ledger, Membership, StoredRevision, TargetRecord } from '../contract.ts';
import { createLease } from '../lease.ts';
import { emptyRecord } from '../record.ts';
import { packRevision, shareSaves } from '../revision.ts';
import { searchAudit } from './audit.ts';
import { inTransaction, openDatabase, type Query } from './database.ts';
import { lockTarget } from './locks.ts';
import { joinReplicas } from './membership.ts';
import { readAddresses, readRecord, writePatch } from './records.ts';
import { dropUnneeded, insertRevision, loadRevision, markRecent } from './revisions.ts';
import { ensureSchema, originOf, schemaVersion } from './schema.ts';
import { keepSession } from './session.ts';
import { readStatuses, writeStatuses } from './statuses.ts';

export async function openPostgresLedger(url: string): Promise<Ledger> {
  const database = await openDatabase(url);
  const sessions = keepSession(database);
  const leases = new Set<Lease>();
  const memberships = new Set<Membership>();

  function reading<Value>(ifMissing: Value, work: (query: Query) => Promise<Value>): Promise<Value> {
    return database.use(async (query) => ((await schemaVersion(database, query)) === 0 ? ifMissing : work(query)));
  }

  function writing<Value>(work: (query: Query) => Promise<Value>): Promise<Value> {
    return database.use(async (query) => {
      await ensureSchema(database, query);
      return work(query);
    });
  }

  function read(target: string, address: string): Promise<TargetRecord> {
    return reading(emptyRecord(), (query) => readRecord(query, { target, address }, originOf(database)));
  }

  async function acquire(target: string, address: string): Promise<Lease | undefined> {
    const key = { target, address };
    const session = await sessions.current();
    const lock = await lockTarget(database, session, target);
    if (!lock) return undefined;
    const record = await writing((query) => readRecord(query, key, originOf(database))).catch(
      async (error: unknown) => {
        await lock.release();
        throw error;
      },
    );
    // Commits take the connection that holds the lock, so a writer that has lost the one cannot make the other.
    return createLease(lock, record, leases, (patch) =>
      session.use((query) => inTransaction(query, () => writePatch(query, key, patch))),
    );
  }

  async function saveRevision(id: string, content: () => StoredRevision): Promise<void> {
    if (await writing((query) => markRecent(query, id))) return;
    const packed = await packRevision(content());
    await database.use(async (query) => {
      await insertRevision(query, id, packed);
      await dropUnneeded(query);
    });
  }

  const storeStatus = batched<[string, JsonObject]>((pairs) =>
    writing((query) => writeStatuses(query, new Map(pairs))),
  );

  return {
    shared: true,
    read,
    addresses: () => reading([], readAddresses),
    acquire,
    saveRevision: shareSaves(saveRevision),
    loadRevision: (id) => reading(undefined, (query) => loadRevision(query, id, database.place)),
    history: (search) => reading([], (query) => searchAudit(query, search)),
    saveStatus: (target, status) => storeStatus([target, redactData(status)]),
    statuses: () => reading(new Map(), readStatuses),
    async join(onChange) {
      // A replica that could not write would still be given its share, and leave it unserved.
      await database.use((query) => schemaVersion(database, query));
      const membership = await joinReplicas(database, sessions, onChange);
      memberships.add(membership);
      return membership;
    },
    async close() {
      await Promise.all([...memberships].map((membership) => membership.leave()));
      await Promise.all([...leases].map((lease) => lease.release()));
      await sessions.close();
      await database.close();
    },
  };
}
