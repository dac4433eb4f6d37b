import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, posix, resolve } from 'node:path';
import type { Clock } from '../../common/clock.ts';
import { messageOf, Refusal } from '../../common/errors.ts';
import { digestOf } from '../../common/json.ts';
import { REDACTED, registerSecret } from '../../common/secrets.ts';
import { quote } from '../../common/words.ts';
import { gitTextIfAny, type Repository } from '../../source/git.ts';
import { type Checkout, gitHistory } from '../../source/history.ts';
import { CONFIG_FILE } from '../../source/snapshot.ts';
import { openTimer } from '../timer.ts';
import { fetchInto, headOf, keepCommit, prepareClone, pruneClone } from './clone.ts';
import { headReader } from './head.ts';
import type { Source } from './source.ts';

export interface RemoteOptions {
  url: string;
  branch?: string;
  /** The policy directory's path inside the repository. */
  path?: string;
  /** Where to keep the clone. Without it the clone is a temporary one. */
  home?: string;
  pollMs: number;
  signersFile?: string;
  clock: Clock;
  stop: AbortSignal;
}

const COMMITS_PER_PRUNE = 25;
/** A fetch may go on for longer, but new commits are not seen meanwhile. */
const FETCH_OVERDUE_MS = 30_000;

/** Returns a function that takes the URL's credentials out of a text. Over HTTP the user's name may be the token. */
function credentialRemover(url: string): (text: string) => string {
  const [, credentials] = /^https?:\/\/(.*)@/is.exec(url) ?? /^\w+:\/\/([^/@]*:.*)@/s.exec(url) ?? [];
  if (credentials === undefined) return (text) => text;
  const password = /:(.+)/s.exec(credentials)?.[1];
  if (password !== undefined) registerSecret(password);
  return (text) => {
    const bare = text.replaceAll(`${credentials}@`, '').replace(/(:\/\/)[^\s/]*@/g, '$1');
    return password === undefined ? bare : bare.replaceAll(`:${password}`, `:${REDACTED}`);
  };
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

/** A repository that the daemon clones and polls by itself. */
export async function remoteSource(options: RemoteOptions): Promise<Source> {
  const { url, branch, path, pollMs, signersFile, clock, stop } = options;
  const withoutCredentials = credentialRemover(url);
  const description = `${withoutCredentials(url)}${branch ? ` (${branch})` : ''}`;
  const chosenPrefix = path === undefined ? undefined : prefixOf(path);
  const home = options.home ?? (await mkdtemp(join(tmpdir(), 'gatehouse-clone-')));
  const top = resolve(home, 'clones', digestOf(description));
  const remote = /^[^/]*:/.test(url) ? url : resolve(url);
  const readHead = headReader(signersFile);
  const [poll, firstFetch] = [openTimer(clock, stop), openTimer(clock, stop)];
  let head = await headOf(top);
  let fetchedAt = -Infinity;
  let fault: string | undefined;
  let polling: Promise<void> | undefined;

  async function fetchOnce(isFirst: boolean): Promise<void> {
    const startedAt = clock.monotonic();
    try {
      if (isFirst || fault) await prepareClone(top);
      await fetchInto(top, remote, branch ? `refs/heads/${branch}` : 'HEAD', stop);
      [head, fetchedAt, fault] = [await headOf(top), startedAt, undefined];
    } catch (error) {
      if (!stop.aborted) fault = `${description} cannot be fetched. ${withoutCredentials(messageOf(error))}`;
    }
  }

  /** A webhook that comes during a fetch gets one more, since that fetch may have begun before the push. */
  async function keepPolling(onChange: () => void): Promise<void> {
    // The first commit prunes too, or a daemon that is restarted often never would.
    let newCommits = 0;
    for (let isFirst = true; !stop.aborted; isFirst = false) {
      const before = { head, fault };
      const overdue = setTimeout(() => {
        fault ??= `${description} has not been fetched within ${FETCH_OVERDUE_MS / 1000} s.`;
        before.fault = fault;
        onChange();
      }, FETCH_OVERDUE_MS);
      await fetchOnce(isFirst);
      clearTimeout(overdue);
      firstFetch.wake();
      if (head !== before.head || fault !== before.fault) onChange();
      if (before.head && head !== before.head && newCommits++ % COMMITS_PER_PRUNE === 0) await pruneClone(top, stop);
      await poll.sleep(pollMs);
    }
  }

  async function readWith(reader: typeof readHead, commit: string): Promise<Checkout> {
    const hasConfigAtTop = async (): Promise<boolean> =>
      (await gitTextIfAny(top, ['cat-file', '-e', `${commit}:${CONFIG_FILE}`])) !== undefined;
    const prefix = chosenPrefix ?? ((await hasConfigAtTop()) ? '' : 'policies/');
    const repository: Repository = { top, prefix, bare: true };
    return { snapshot: await reader(repository, commit, prefix.slice(0, -1) || '.'), history: gitHistory(repository) };
  }

  return {
    description,
    read: async () => (head === undefined ? undefined : readWith(readHead, head)),
    readAt: (commit) => readWith(headReader(signersFile), commit),
    keep: (commit) => keepCommit(top, commit),
    fetch: poll.wake,
    confirmedAt: (commit) => (commit === head ? fetchedAt : -Infinity),
    notice: () => fault,
    async watch(onChange, patienceMs = Infinity) {
      polling = keepPolling(onChange);
      await firstFetch.sleep(patienceMs);
    },
    async close() {
      await polling;
      if (options.home === undefined) await rm(home, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
