import type { StoredRevision } from '../contract.ts';
import { RECENT_REVISIONS, unpackRevision } from '../revision.ts';
import { textColumn } from './columns.ts';
import type { Query } from './database.ts';

/** False if it is not stored. An old revision that is saved again is about to be named again. */
export async function markRecent(query: Query, id: string): Promise<boolean> {
  const rows = await query('update gatehouse_revisions set saved_at = clock_timestamp() where id = $1 returning id', [
    textColumn(id),
  ]);
  return rows.length > 0;
}

export async function insertRevision(query: Query, id: string, packed: Buffer): Promise<void> {
  await query('insert into gatehouse_revisions (id, content) values ($1, $2) on conflict do nothing', [
    textColumn(id),
    packed,
  ]);
}

export async function dropUnneeded(query: Query): Promise<void> {
  await query(
    `delete from gatehouse_revisions where id in (
       select id from gatehouse_revisions
       where saved_at < (select saved_at from gatehouse_revisions order by saved_at desc offset $1 limit 1)
         and id not in (select unnest(revisions) from gatehouse_records)
       for update skip locked
     )`,
    [RECENT_REVISIONS - 1],
  );
}

export async function loadRevision(query: Query, id: string, place: string): Promise<StoredRevision | undefined> {
  const [row] = await query<{ content: Buffer }>('select content from gatehouse_revisions where id = $1', [
    textColumn(id),
  ]);
  const fix = 'Restore it from a back-up, or delete its row from gatehouse_revisions.';
  return row && unpackRevision(row.content, { place: `The stored revision ${id} in ${place}`, fix });
}
