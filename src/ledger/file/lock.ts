import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { lstat, open, readdir, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, Refusal } from '../../common/errors.ts';
import { digestOf } from '../../common/json.ts';
import type { Lock } from '../lease.ts';
import { unlessMissing } from './folder.ts';

/*
 * A contender listens on a Unix socket of its own in the folder, and then calls the others for that target. It holds
 * the lock if none answers. Of two contenders, the later to listen always finds the earlier, so both cannot win.
 * The kernel silences a dead process's socket, so neither process ids nor clocks are involved.
 */

export interface FileLock extends Lock {
  /** Fails, and aborts `lost`, if the socket was removed: others can no longer see the lock. */
  verify(): Promise<void>;
}

interface Claim {
  name: string;
  server: Server;
}

const PAUSES_MS = [5, 10, 20, 40, 80];
const VERIFY_EVERY_MS = 1000;
/** A socket's path may have 103 bytes on macOS, and its name takes 44. */
const LONGEST_FOLDER_BYTES = 58;

/** Undefined while another holds the target. */
export async function lockTarget(folder: string, target: string): Promise<FileLock | undefined> {
  const claim = await withShortPath(folder, (short) => contend(folder, short, `lock-${digestOf(target)}-`));
  return claim && hold(folder, target, claim);
}

async function contend(folder: string, short: string, prefix: string): Promise<Claim | undefined> {
  let claim: Claim | undefined;
  try {
    for (let attempt = 0; ; attempt++) {
      claim ??= await listen(short, `${prefix}${randomBytes(8).toString('hex')}.sock`);
      const { name } = claim;
      const rivals = await liveRivals(short, prefix, name);
      // A rival that called between our bind and our listen took the socket for a dead one, and removed it.
      const visible = await isPresent(folder, claim);
      if (visible && rivals.length === 0) {
        const won = claim;
        claim = undefined;
        return won;
      }
      const pause = PAUSES_MS[attempt];
      if (pause === undefined) return undefined;
      // The first by name stands its ground, so that one of several simultaneous contenders wins.
      if (!visible || rivals.some((rival) => rival < name)) {
        await withdraw(folder, claim);
        claim = undefined;
      }
      await sleep(pause * (0.5 + Math.random()));
    }
  } finally {
    if (claim) await withdraw(folder, claim);
  }
}

function hold(folder: string, target: string, claim: Claim): FileLock {
  const losing = new AbortController();
  async function verify(): Promise<void> {
    if (!(await isPresent(folder, claim))) {
      losing.abort(new Refusal(`The lock on ${target} was removed from ${folder} while in use.`, 'Run again.'));
    }
    losing.signal.throwIfAborted();
  }
  const watch = setInterval(() => verify().catch(() => {}), VERIFY_EVERY_MS).unref();
  return {
    lost: losing.signal,
    verify,
    release() {
      clearInterval(watch);
      return withdraw(folder, claim);
    },
  };
}

async function listen(short: string, name: string): Promise<Claim> {
  const server = createServer((caller) => caller.destroy()).unref();
  await once(server.listen(join(short, name)), 'listening');
  // A failed accept does not matter: the caller has had its answer from the kernel.
  server.on('error', () => {});
  return { name, server };
}

async function withdraw(folder: string, { name, server }: Claim): Promise<void> {
  server.close();
  await rm(join(folder, name), { force: true }).catch(() => {});
}

async function isPresent(folder: string, { name }: Claim): Promise<boolean> {
  return (await unlessMissing(lstat(join(folder, name)))) !== undefined;
}

async function liveRivals(short: string, prefix: string, ownName: string): Promise<string[]> {
  const live: string[] = [];
  for (const name of await readdir(short)) {
    if (!name.startsWith(prefix) || name === ownName) continue;
    if (await answers(join(short, name))) live.push(name);
    else await rm(join(short, name), { force: true });
  }
  return live;
}

async function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ECONNREFUSED' || code === 'ENOENT' || code === 'ENOTSOCK') return false;
    // The owner is stopped with a full backlog, or is just leaving.
    if (code === 'EAGAIN' || code === 'ECONNRESET') return true;
    throw error;
  } finally {
    socket.destroy();
  }
}

async function withShortPath<Value>(folder: string, work: (short: string) => Promise<Value>): Promise<Value> {
  if (Buffer.byteLength(folder) <= LONGEST_FOLDER_BYTES) return work(folder);
  if (process.platform === 'linux') {
    const handle = await open(folder, 'r');
    return work(`/proc/self/fd/${handle.fd}`).finally(() => handle.close());
  }
  // Not the system's temporary folder, whose path on macOS is itself too long.
  const link = `/tmp/gatehouse-${randomBytes(8).toString('hex')}`;
  await symlink(folder, link);
  return work(link).finally(() => rm(link, { force: true }));
}
