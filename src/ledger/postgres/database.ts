import pg from 'pg';
import { codeOf, messageOf, Refusal } from '../../common/errors.ts';
import { redact } from '../../common/secrets.ts';

export type Query = <Row extends pg.QueryResultRow>(text: string, values?: unknown[]) => Promise<Row[]>;

export interface Database {
  /** Names the ledger in messages, without user or password. */
  place: string;
  /** The first schema on the search path. It holds the tables, and is part of every lock's key. */
  schema: string;
  /** Runs `work` on one pooled connection. */
  use<Value>(work: (query: Query) => Promise<Value>): Promise<Value>;
  /** A connection outside the pool, not yet connected. It needs `configure`. */
  newClient(): pg.Client;
  close(): Promise<void>;
}

/** With the lock session, a process has four connections at most, however many targets it serves. */
const POOL_SIZE = 3;
const ROWS_PER_STATEMENT = 1000;
const CONNECT_TIMEOUT_MS = 10_000;
const STATEMENT_TIMEOUT_MS = 20_000;
/** The server drops a client that has been silent for this long, and so frees its locks. */
export const SERVER_PATIENCE_MS = 7000;

export async function openDatabase(url: string): Promise<Database> {
  const config: pg.ClientConfig = {
    connectionString: url,
    fallback_application_name: 'gatehouse',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: STATEMENT_TIMEOUT_MS + 1000,
  };
  const place = placeOf(config);
  const pool = new pg.Pool({ ...config, max: POOL_SIZE, allowExitOnIdle: true });
  // A broken connection fails its next query or leaves the pool. Unheard, its event would end the process.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));

  const schema = await findSchema(pool, place).catch(async (error: unknown) => {
    await pool.end();
    throw refusalFor(place, error);
  });

  const configured = new WeakSet<pg.PoolClient>();
  async function use<Value>(work: (query: Query) => Promise<Value>): Promise<Value> {
    const client = await pool.connect().catch(refusing(place));
    const query = queryOn(client, place);
    try {
      if (!configured.has(client)) await configure(query, schema);
      configured.add(client);
      const value = await work(query);
      client.release();
      return value;
    } catch (error) {
      // The connection may be dead, or in the middle of something.
      client.release(true);
      throw error;
    }
  }

  return {
    place,
    schema,
    use,
    newClient: () => new pg.Client(config),
    async close() {
      if (!pool.ending) await pool.end();
    },
  };
}

function placeOf(config: pg.ClientConfig): string {
  try {
    const { host, port, database } = new pg.Client(config);
    return `PostgreSQL at ${host}:${port}/${database ?? ''}`;
  } catch (error) {
    throw new Refusal(
      `The PostgreSQL URL cannot be used: ${redact(messageOf(error))}.`,
      'Write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE.',
    );
  }
}

async function findSchema(pool: pg.Pool, place: string): Promise<string> {
  const { rows } = await pool.query<{ schema: string | null }>('select current_schema() as schema');
  if (rows[0]?.schema) return rows[0].schema;
  throw new Refusal(
    `The search path in ${place} names no schema that this user may use.`,
    'Create the schema, grant USAGE on it, or correct search_path.',
  );
}

export async function configure(query: Query, schema: string, extra: Record<string, number> = {}): Promise<void> {
  const settings = {
    search_path: pg.escapeIdentifier(schema),
    default_transaction_isolation: 'read committed',
    statement_timeout: STATEMENT_TIMEOUT_MS,
    idle_in_transaction_session_timeout: SERVER_PATIENCE_MS,
    ...extra,
  };
  await query(
    `select set_config(key, value, false) from json_each_text($1)
     union all
     select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off'`,
    [JSON.stringify(settings)],
  );
}

export function queryOn(client: pg.ClientBase, place: string): Query {
  return async (text, values) => (await client.query(text, values).catch(refusing(place))).rows;
}

export async function inTransaction<Value>(query: Query, work: () => Promise<Value>, mode = ''): Promise<Value> {
  await query(`begin ${mode}`);
  try {
    const value = await work();
    await query('commit');
    return value;
  } catch (error) {
    await query('rollback').catch(() => {});
    throw error;
  }
}

/** Splits rows into batches so small that no statement outlasts the lock session's patience. */
export function* inStatements<Row>(rows: Row[]): Generator<Row[]> {
  for (let at = 0; at < rows.length; at += ROWS_PER_STATEMENT) yield rows.slice(at, at + ROWS_PER_STATEMENT);
}

export function refusalFor(place: string, error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  // When every address of a host refuses, the error has a code and no message.
  const cause = messageOf(error) || codeOf(error);
  return new Refusal(
    redact(`Cannot use the ledger in ${place}: ${cause}.`),
    'Check that the server is up and is version 14 or later, the URL in --state, and the rights of its user.',
  );
}

function refusing(place: string): (error: unknown) => never {
  return (error) => {
    throw refusalFor(place, error);
  };
}
