import { isObject, type JsonObject } from '../../common/json.ts';
import { tryParse } from '../format.ts';
import { jsonColumn, textColumn, textFrom } from './columns.ts';
import type { Query } from './database.ts';

export async function writeStatuses(query: Query, statuses: Map<string, JsonObject>): Promise<void> {
  // Sorted, so that two replicas take the rows in the same order and cannot deadlock.
  await query(
    `insert into gatehouse_statuses (target, status)
     select * from unnest($1::text[], $2::text[]) order by 1
     on conflict (target) do update set status = excluded.status`,
    [[...statuses.keys()].map(textColumn), [...statuses.values()].map(jsonColumn)],
  );
}

export async function readStatuses(query: Query): Promise<Map<string, JsonObject>> {
  const rows = await query<{ target: string; status: string }>(
    'select target, status from gatehouse_statuses order by target collate "C"',
  );
  const statuses = new Map<string, JsonObject>();
  for (const row of rows) {
    const status = tryParse(row.status);
    if (isObject(status)) statuses.set(textFrom(row.target), status);
  }
  return statuses;
}
