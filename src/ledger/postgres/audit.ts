import { boundEntry, instantOf, newestFirst } from '../audit-entry.ts';
import type { AuditEntry, HistoryQuery } from '../contract.ts';
import { isAuditEntry, tryParse } from '../format.ts';
import { jsonColumn, textColumn } from './columns.ts';
import { inStatements, type Query } from './database.ts';

/** More than a file ledger can hold, so that a move loses none. */
export const KEPT_ENTRIES = 500_000;

export async function appendAudit(query: Query, entries: AuditEntry[]): Promise<void> {
  for (const slice of inStatements(entries)) {
    const bounded = slice.map(boundEntry);
    // Replicas prune at the same time. They pass over each other's rows rather than wait for them.
    await query(
      `with added as (
         insert into gatehouse_audit (time, target, kind, name, entry)
         select * from unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::text[])
         returning id
       )
       delete from gatehouse_audit where id = any (array(
         select id from gatehouse_audit where id <= (select max(id) from added) - ${KEPT_ENTRIES}
         order by id limit 5000 for update skip locked
       ))`,
      [
        bounded.map(({ time }) => timeColumn(time)),
        bounded.map(({ target }) => textColumn(target)),
        bounded.map(({ kind }) => textColumn(kind)),
        bounded.map(({ name }) => textColumn(name)),
        bounded.map(jsonColumn),
      ],
    );
  }
}

export async function searchAudit(
  query: Query,
  { targets, kind, name, since, limit }: HistoryQuery,
): Promise<AuditEntry[]> {
  const rows = await query<{ entry: string }>(
    `select entry from gatehouse_audit
     where ($1::text[] is null or target = any ($1)) and ($2::text is null or kind = $2)
       and ($3::text is null or name = $3) and ($4::timestamptz is null or time >= $4)
     order by id desc limit $5`,
    [
      targets?.map(textColumn),
      kind && textColumn(kind),
      name && textColumn(name),
      since === undefined ? null : timeColumn(since),
      Math.max(0, Math.min(Math.ceil(limit), KEPT_ENTRIES)),
    ],
  );
  return newestFirst(rows.map(({ entry }): unknown => tryParse(entry)).filter(isAuditEntry));
}

function timeColumn(time: string): string {
  return new Date(instantOf(time)).toISOString();
}
