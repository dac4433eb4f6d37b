import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { appendFile, chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';

export interface Postgres {
  /** The server's own `postgres` database. */
  url: string;
  /** The URL of a new, empty database. */
  createDatabase(): Promise<string>;
  /** Stops the server as a crash would, runs `whileDown`, and starts it again on the same port. */
  restart(whileDown?: () => Promise<void>): Promise<void>;
  stop(): Promise<void>;
}

const DEBIAN_ROOT = '/usr/lib/postgresql';
const START_TIMEOUT_MS = 60_000;

/** A real, throw-away server on loopback. Without PostgreSQL it fails, so that no test is skipped unseen. */
export async function startPostgres(): Promise<Postgres> {
  const binaries = findBinaries();
  const account = unprivilegedAccount();
  const folder = await mkdtemp(join(tmpdir(), 'gatehouse-postgres-'));
  const data = join(folder, 'data');
  const password = randomBytes(12).toString('hex');
  const port = await freePort();
  const urlOf = (database: string): string => `postgres://gatehouse:${password}@127.0.0.1:${port}/${database}`;
  const url = urlOf('postgres');
  const options = { ...account, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  let server: ChildProcess | undefined;
  let databases = 0;

  async function start(): Promise<void> {
    const settings = ['-p', String(port), '-h', '127.0.0.1', '-k', '', '-c', 'shared_buffers=32MB'];
    server = spawn(join(binaries, 'postgres'), ['-D', data, ...settings], {
      ...options,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    await untilReady(server, url);
  }

  const kill = (): unknown => server?.kill('SIGQUIT');
  async function halt(): Promise<void> {
    if (server && isRunning(server)) await Promise.all([once(server, 'exit'), kill()]);
  }

  async function stop(): Promise<void> {
    process.off('exit', kill);
    await halt();
    await rm(folder, { recursive: true, force: true });
  }

  process.on('exit', kill);
  try {
    const passwordFile = join(folder, 'password');
    await writeFile(passwordFile, password);
    if (account) for (const path of [folder, passwordFile]) await chown(path, account.uid, account.gid);
    const flags = ['-U', 'gatehouse', '-A', 'scram-sha-256', '--pwfile', passwordFile, '-E', 'UTF8', '--no-sync'];
    await promisify(execFile)(join(binaries, 'initdb'), ['-D', data, ...flags], options);
    // Only the server is ever crashed, not the machine, so syncing would prove nothing and slow every restart.
    await appendFile(join(data, 'postgresql.conf'), 'fsync = off\n');
    await start();
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    url,
    async createDatabase() {
      const name = `test_${++databases}`;
      await runSql(url, `create database ${name}`);
      return urlOf(name);
    },
    async restart(whileDown) {
      await halt();
      try {
        await whileDown?.();
      } finally {
        await start();
      }
    },
    stop,
  };
}

export async function runSql<Row extends pg.QueryResultRow>(url: string, text: string): Promise<Row[]> {
  const client = new pg.Client({ connectionString: url });
  client.on('error', () => {});
  await client.connect();
  try {
    return (await client.query<Row>(text)).rows;
  } finally {
    await client.end();
  }
}

function findBinaries(): string {
  const versions = existsSync(DEBIAN_ROOT) ? readdirSync(DEBIAN_ROOT).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.map((name) => join(DEBIAN_ROOT, name, 'bin')),
  ];
  const found = folders.find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))));
  if (!found) throw new Error(`These tests need PostgreSQL 14 or later, on PATH or under ${DEBIAN_ROOT}.`);
  return found;
}

/** PostgreSQL refuses to run as root. */
function unprivilegedAccount(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const accountOf = (user: string): { uid: number; gid: number } => {
    const id = (flag: string): number => Number(execFileSync('id', [flag, user], { encoding: 'utf8', stdio: 'pipe' }));
    return { uid: id('-u'), gid: id('-g') };
  };
  try {
    return accountOf('postgres');
  } catch {
    return accountOf('nobody');
  }
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function isRunning(server: ChildProcess): boolean {
  return server.exitCode === null && server.signalCode === null;
}

async function untilReady(server: ChildProcess, url: string): Promise<void> {
  let log = '';
  server.stderr?.on('data', (chunk: Buffer) => {
    log = `${log}${chunk}`.slice(-4000);
  });
  const deadline = Date.now() + START_TIMEOUT_MS;
  // Waiting for the server's own word means that we never call a stranger who took the port first.
  while (!log.includes('ready to accept connections')) {
    if (!isRunning(server) || Date.now() > deadline) throw new Error(`PostgreSQL did not start:\n${log}`);
    await sleep(20);
  }
  await runSql(url, 'select 1');
}
