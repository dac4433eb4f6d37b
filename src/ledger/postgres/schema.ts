import { damaged, type Origin, tooNew } from '../format.ts';
import { type Database, inTransaction, type Query } from './database.ts';
import { lockKey } from './locks.ts';

/** Step N takes the schema from version N to N + 1. A released step is never edited: add another. */
const MIGRATIONS: readonly string[] = [
  `create table gatehouse_schema (version integer not null);
   insert into gatehouse_schema values (0);

   create table gatehouse_records (
     id integer generated always as identity primary key,
     target text not null,
     address text not null,
     rollout text not null default '{}',
     inflight text not null default '[]',
     revisions text[] not null default '{}',
     unique (target, address)
   );

   create table gatehouse_entries (
     record integer not null references gatehouse_records on delete cascade,
     section text not null check (section in ('objects', 'deploys')),
     key_hash bytea not null,
     position bigint generated always as identity,
     key text not null,
     value text not null,
     primary key (record, section, key_hash)
   );

   create table gatehouse_audit (
     id bigint generated always as identity primary key,
     time timestamptz not null,
     target text not null,
     kind text not null,
     name text not null,
     entry text not null
   );
   create index on gatehouse_audit (target, id);

   create table gatehouse_revisions (
     id text primary key,
     saved_at timestamptz not null default clock_timestamp(),
     content bytea not null
   );

   create table gatehouse_statuses (target text primary key, status text not null);`,
  // The tables stay. Their records gain fields that an older release must not pass over, such as pauses.
  'select',
];

export function originOf({ place }: Database): Origin {
  return { place: `The ledger in ${place}`, fix: 'Restore the gatehouse_* tables from a back-up.' };
}

/** Zero where there is no ledger yet. It is asked afresh each time, because a newer replica may have migrated it. */
export async function schemaVersion(database: Database, query: Query): Promise<number> {
  const tables = await query<{ tablename: string }>(
    `select tablename from pg_tables where schemaname = $1 and tablename in ('gatehouse_schema', 'gatehouse_records')`,
    [database.schema],
  );
  if (tables.length === 0) return 0;
  const origin = originOf(database);
  const isVersioned = tables.some(({ tablename }) => tablename === 'gatehouse_schema');
  const [row] = isVersioned ? await query<{ version: number }>('select version from gatehouse_schema') : [];
  if (!row || row.version < 1) throw damaged(origin, 'it has no schema version');
  if (row.version > MIGRATIONS.length) throw tooNew(origin.place, row.version, MIGRATIONS.length);
  return row.version;
}

export async function ensureSchema(database: Database, query: Query): Promise<void> {
  if ((await schemaVersion(database, query)) === MIGRATIONS.length) return;
  await inTransaction(query, async () => {
    await query('select pg_advisory_xact_lock($1)', [lockKey(database, 'schema')]);
    for (const step of MIGRATIONS.slice(await schemaVersion(database, query))) await query(step);
    await query('update gatehouse_schema set version = $1', [MIGRATIONS.length]);
  });
}
