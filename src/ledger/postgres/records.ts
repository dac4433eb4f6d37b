import type { Patch, TargetRecord } from '../contract.ts';
import {
  damaged,
  isAuditEntry,
  isListOf,
  isOwned,
  isPendingDeploy,
  isRollout,
  type Origin,
  tryParse,
} from '../format.ts';
import { changesRecord } from '../lease.ts';
import { emptyRecord, revisionsNamed } from '../record.ts';
import { appendAudit } from './audit.ts';
import { jsonColumn, textColumn, textFrom } from './columns.ts';
import { inStatements, inTransaction, type Query } from './database.ts';

export interface TargetAddress {
  target: string;
  address: string;
}

type RecordRow = { id: number; address: string; rollout: string; inflight: string };
type EntryRow = { section: 'objects' | 'deploys'; key: string; value: string };

export async function readAddresses(query: Query): Promise<TargetAddress[]> {
  const rows = await query<TargetAddress>(
    'select target, address from gatehouse_records order by target collate "C", id',
  );
  return rows.map(({ target, address }) => ({ target: textFrom(target), address: textFrom(address) }));
}

export async function readRecord(
  query: Query,
  { target, address }: TargetAddress,
  origin: Origin,
): Promise<TargetRecord> {
  async function read(): Promise<TargetRecord> {
    const rows = await query<RecordRow>(
      'select id, address, rollout, inflight from gatehouse_records where target = $1 order by id',
      [textColumn(target)],
    );
    const row = rows.find((candidate) => candidate.address === textColumn(address));
    const otherAddresses = rows.filter((other) => other !== row).map((other) => textFrom(other.address));
    if (!row) return emptyRecord(otherAddresses);
    const entries = await query<EntryRow>(
      'select section, key, value from gatehouse_entries where record = $1 order by position',
      [row.id],
    );
    const record = decodeRecord(row, entries);
    if (!record) throw damaged(origin, `the record of ${target} has the wrong shape`);
    return { ...record, otherAddresses };
  }
  // One snapshot, so that a reader without the lock never sees half a commit.
  return inTransaction(query, read, 'isolation level repeatable read, read only');
}

function decodeRecord(row: RecordRow, entries: EntryRow[]): TargetRecord | undefined {
  const rollout: unknown = tryParse(row.rollout);
  const inflight: unknown = tryParse(row.inflight);
  if (!isRollout(rollout) || !isListOf(inflight, isAuditEntry)) return undefined;
  const record: TargetRecord = { ...emptyRecord(), rollout, inflight };
  for (const entry of entries) {
    const value: unknown = tryParse(entry.value);
    if (entry.section === 'objects' && isOwned(value)) record.objects.set(textFrom(entry.key), value);
    else if (entry.section === 'deploys' && isPendingDeploy(value)) record.deploys.set(textFrom(entry.key), value);
    else return undefined;
  }
  return record;
}

/** Call it within a transaction, on the session that holds the target. */
export async function writePatch(query: Query, key: TargetAddress, patch: Patch): Promise<void> {
  if (changesRecord(patch)) {
    const record = await writeRecordRow(query, key, patch);
    await writeEntries(query, record, 'objects', patch.objects);
    await writeEntries(query, record, 'deploys', patch.deploys);
  }
  await appendAudit(query, patch.audit ?? []);
}

/** Not an upsert, which would use up an id on every commit. The lock rules out a race. */
async function writeRecordRow(
  query: Query,
  key: TargetAddress,
  { rollout, inflight }: Patch,
): Promise<number | undefined> {
  const revisions = rollout && revisionsNamed(rollout).map(textColumn);
  const [row] = await query<{ id: number }>(
    `with updated as (
       update gatehouse_records
       set rollout = coalesce($3, rollout), inflight = coalesce($4, inflight), revisions = coalesce($5, revisions)
       where target = $1 and address = $2
       returning id
     ), inserted as (
       insert into gatehouse_records (target, address, rollout, inflight, revisions)
       select $1, $2, coalesce($3, '{}'), coalesce($4, '[]'), coalesce($5, '{}')
       where not exists (select from updated)
       returning id
     )
     select id from updated union all select id from inserted`,
    [
      textColumn(key.target),
      textColumn(key.address),
      rollout && jsonColumn(rollout),
      inflight && jsonColumn(inflight),
      revisions,
    ],
  );
  return row?.id;
}

/** Rows are found by a hash of the key, because an index entry cannot be as long as a key may be. */
async function writeEntries(
  query: Query,
  record: number | undefined,
  section: EntryRow['section'],
  changes: Map<string, object | null> = new Map(),
): Promise<void> {
  for (const slice of inStatements([...changes])) {
    await query(
      `with changes as (
         select key, sha256(convert_to(key, 'UTF8')) as key_hash, value, place
         from unnest($3::text[], $4::text[]) with ordinality as given (key, value, place)
       ), removed as (
         delete from gatehouse_entries
         where record = $1 and section = $2 and key_hash = any (array(select key_hash from changes where value is null))
       )
       insert into gatehouse_entries (record, section, key_hash, key, value)
       select $1, $2, key_hash, key, value from changes where value is not null order by place
       on conflict (record, section, key_hash) do update set value = excluded.value`,
      [record, section, slice.map(([key]) => textColumn(key)), slice.map(([, value]) => value && jsonColumn(value))],
    );
  }
}
