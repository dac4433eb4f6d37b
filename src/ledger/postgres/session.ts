import { setMaxListeners } from 'node:events';
import PQueue from 'p-queue';
import type pg from 'pg';
import { Refusal } from '../../common/errors.ts';
import { configure, type Database, type Query, queryOn, refusalFor, SERVER_PATIENCE_MS } from './database.ts';

/** The one connection that holds all of a process's locks, and through which it commits. */
export interface Session {
  /** Aborts once the server may have freed the locks, or is about to. A lost session is never revived. */
  lost: AbortSignal;
  /** The server would grant a session the same lock twice, so the keys held are tracked here too. */
  held: Set<string>;
  /** Runs `work` with the connection to itself. */
  use<Value>(work: (query: Query) => Promise<Value>): Promise<Value>;
  drop(cause: unknown): void;
  close(): Promise<void>;
}

export interface Sessions {
  /** The live session, or else a new one. */
  current(): Promise<Session>;
  close(): Promise<void>;
}

const HEARTBEAT_MS = 1000;
const KEEPALIVE_PROBES = 3;
/** We give up this much sooner than the server, so that a writer has stopped before the next one starts. */
const MARGIN_MS = 2000;
const CLIENT_PATIENCE_MS = SERVER_PATIENCE_MS - MARGIN_MS;

/**
 * The idle time-out catches a frozen client, whose kernel still answers keep-alives. Keep-alives catch a client that
 * vanished in the middle of sending a statement, when the session does not count as idle.
 */
const SERVER_LIMITS = {
  idle_session_timeout: SERVER_PATIENCE_MS,
  tcp_keepalives_idle: SERVER_PATIENCE_MS / 1000 - KEEPALIVE_PROBES,
  tcp_keepalives_interval: 1,
  tcp_keepalives_count: KEEPALIVE_PROBES,
  tcp_user_timeout: SERVER_PATIENCE_MS,
  statement_timeout: CLIENT_PATIENCE_MS,
};

export function keepSession(database: Database): Sessions {
  let latest: Promise<Session> | undefined;
  let isClosed = false;
  const forget = (): void => {
    latest = undefined;
  };
  return {
    async current() {
      if (isClosed) throw closedRefusal();
      latest ??= openSession(database, database.newClient(), forget);
      return latest;
    },
    async close() {
      isClosed = true;
      await latest?.then(
        (session) => session.close(),
        () => {},
      );
    },
  };
}

function closedRefusal(): Refusal {
  return new Refusal('The ledger has been closed.');
}

async function openSession(database: Database, client: pg.Client, onLost: () => void): Promise<Session> {
  const send = queryOn(client, database.place);
  const turns = new PQueue({ concurrency: 1 });
  const losing = new AbortController();
  const lost = losing.signal;
  // Each lease listens.
  setMaxListeners(0, lost);
  let deadline: NodeJS.Timeout | undefined;
  let heartbeat: NodeJS.Timeout | undefined;

  function drop(cause: unknown): void {
    if (lost.aborted) return;
    clearTimeout(deadline);
    clearInterval(heartbeat);
    onLost();
    losing.abort(refusalFor(database.place, cause));
    // A polite goodbye would wait for ever on a network that has gone silent.
    client.connection.stream.destroy();
  }

  /** An answer shows only that the server had us when we asked, so the time counts from the question. */
  function confirm(askedAt: number): void {
    clearTimeout(deadline);
    const left = askedAt + CLIENT_PATIENCE_MS - performance.now();
    const giveUp = (): void => drop(`nothing was heard from the server for ${CLIENT_PATIENCE_MS / 1000} seconds`);
    if (left <= 0) giveUp();
    else if (!lost.aborted) deadline = setTimeout(giveUp, left).unref();
  }

  async function query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    lost.throwIfAborted();
    const askedAt = performance.now();
    const rows = await send<Row>(text, values).catch((error: unknown) => {
      throw lost.reason ?? error;
    });
    confirm(askedAt);
    return rows;
  }

  const use: Session['use'] = (work) => turns.add(() => work(query));

  client.on('error', drop);
  try {
    await client.connect();
    confirm(performance.now());
    await configure(query, database.schema, SERVER_LIMITS);
    lost.throwIfAborted();
  } catch (error) {
    drop(error);
    throw lost.reason;
  }
  heartbeat = setInterval(() => {
    // Work in progress serves as a heartbeat.
    if (turns.pending === 0) use(() => query('select 1')).catch(drop);
  }, HEARTBEAT_MS).unref();

  return {
    lost,
    held: new Set(),
    use,
    drop,
    async close() {
      // The server frees the locks before it hangs up. If it never does, the deadline ends the wait.
      if (!lost.aborted) await use(() => client.end());
      drop(closedRefusal());
    },
  };
}
