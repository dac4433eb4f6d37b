import { mkdir, readdir, rm } from 'node:fs/promises';
import { join, posix, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, Refusal } from '../../common/errors.ts';
import { digestOf } from '../../common/json.ts';
import { registerSecret } from '../../common/secrets.ts';
import { quote } from '../../common/words.ts';
import { git, gitTextIfAny, type Repository } from '../../source/git.ts';
import { CONFIG_FILE } from '../../source/snapshot.ts';
import { alarm } from '../alarm.ts';
import { headReader } from './head.ts';
import type { Source } from './source.ts';

export interface RemoteOptions {
  url: string;
  branch?: string;
  /** The policy directory's path inside the repository. */
  path?: string;
  /** Where to keep the clone. */
  home: string;
  /** Remove `home` on the way out. */
  isTemporary: boolean;
  pollMs: number;
  signersFile?: string;
  stop: AbortSignal;
}

const REF = 'refs/gatehouse/source';
/** History is kept only for trailers. With a fixed depth, and pruning, the clone does not grow with the years. */
const DEPTH = 100;
const FETCHES_PER_PRUNE = 25;

function withoutCredentials(url: string): string {
  const [, user = '', password] = /^https?:\/\/([^/:@]*)(?::([^/]*))?@/i.exec(url) ?? [];
  if (password ?? user) registerSecret(password ?? user);
  return url.replace(/^(https?:\/\/)[^/]*@/i, '$1');
}

function prefixOf(path: string): string {
  const normal = posix.normalize(`${path}/`);
  if (/^(\/|\.\.\/)/.test(normal))
    throw new Refusal(
      `With --repo, --dir is a path inside the repository, and ${quote(path)} is not.`,
      'Give a relative path.',
    );
  return normal === './' ? '' : normal;
}

/** Git that was killed leaves lock files, which would fail every later fetch. */
async function prepareClone(top: string): Promise<void> {
  await mkdir(top, { recursive: true, mode: 0o700 });
  const locks = (await readdir(top, { recursive: true })).filter((name) => /\.lock$|^gc\.pid$/.test(name));
  await Promise.all(locks.map((name) => rm(join(top, name), { force: true })));
  await git(top, ['init', '--quiet', '--bare', '--template=', '.']);
}

/** A repository that the daemon clones and polls by itself. */
export function remoteSource({
  url,
  branch,
  path,
  home,
  isTemporary,
  pollMs,
  signersFile,
  stop,
}: RemoteOptions): Source {
  const description = `${withoutCredentials(url)}${branch ? ` (${branch})` : ''}`;
  const top = resolve(home, 'clones', digestOf(description));
  const remote = /^[^/]*:/.test(url) ? url : resolve(url);
  const chosenPrefix = path === undefined ? undefined : prefixOf(path);
  const readHead = headReader(signersFile);
  const poll = alarm(stop);
  let [isPrepared, isShallow, newCommits] = [false, true, 0];
  let [head, fault]: (string | undefined)[] = [];
  let onChange = (): void => {};
  let running: Promise<string | undefined> | undefined;
  let queued: Promise<string | undefined> | undefined;
  let polling: Promise<void> | undefined;

  async function download(): Promise<void> {
    if (!isPrepared) await prepareClone(top);
    isPrepared = true;
    const options = [
      '--quiet',
      '--no-tags',
      '--no-write-fetch-head',
      '--no-auto-gc',
      ...(isShallow ? [`--depth=${DEPTH}`] : []),
    ];
    await git(top, ['fetch', ...options, '--', remote, `+${branch ? `refs/heads/${branch}` : 'HEAD'}:${REF}`], {
      signal: stop,
    }).catch((error: unknown) => {
      if (!isShallow || !/does not support shallow/.test(messageOf(error))) throw error;
      isShallow = false;
      return download();
    });
  }

  async function fetchOnce(): Promise<string | undefined> {
    const before = { head, fault };
    try {
      await download();
      [head, fault] = [await gitTextIfAny(top, ['rev-parse', '--verify', REF]), undefined];
    } catch (error) {
      [fault, isPrepared] = [
        `${description} cannot be fetched, so the last commit stays in force. ${messageOf(error)}`,
        false,
      ];
    }
    if (head !== before.head || fault !== before.fault) onChange();
    if (head !== before.head && ++newCommits % FETCHES_PER_PRUNE === 0)
      await gitTextIfAny(top, ['gc', '--quiet', '--prune=now']);
    return fault ? undefined : head;
  }

  /** A fetch that is under way may have begun before the push that the caller knows of, so one more follows it. */
  function fetch(): Promise<string | undefined> {
    if (!running) {
      running = fetchOnce().finally(() => {
        running = undefined;
      });
      return running;
    }
    queued ??= running.then(() => {
      queued = undefined;
      return fetch();
    });
    return queued;
  }

  return {
    description,
    fetch,
    notice: () => fault,
    async read() {
      const hasOwnConfig =
        chosenPrefix === undefined &&
        (await gitTextIfAny(top, ['cat-file', '-e', `${REF}:${CONFIG_FILE}`])) !== undefined;
      const repository: Repository = { top, prefix: chosenPrefix ?? (hasOwnConfig ? '' : 'policies/'), bare: true };
      return { snapshot: await readHead(repository, REF, repository.prefix.slice(0, -1) || '.'), repository };
    },
    async watch(callback) {
      // A remote that hangs must not keep a restart from enforcing what the clone already has.
      const first = fetch();
      if ((await gitTextIfAny(top, ['rev-parse', '--verify', REF])) === undefined) await first;
      else await Promise.race([first, sleep(3000, undefined, { ref: false })]);
      onChange = callback;
      polling = (async () => {
        for (await poll.sleep(pollMs); !stop.aborted; await poll.sleep(pollMs)) await fetch();
      })();
    },
    async close() {
      await Promise.all([polling, running]);
      if (isTemporary) await rm(home, { recursive: true, force: true });
    },
  };
}
