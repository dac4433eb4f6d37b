import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Refusal } from '../../common/errors.ts';
import { git, gitTextIfAny } from '../../source/git.ts';

// The daemon's own bare clone.

export const SOURCE_REF = 'refs/gatehouse/source';
/** History is kept only for trailers and renames. With a fixed depth, and pruning, the clone does not grow with the years. */
const DEPTH = 100;
const FETCH_TIMEOUT_MS = 120_000;
const LONGEST_MESSAGE = 2000;
/** Set by a Git hook that runs us, and meant for another repository. */
const INHERITED = /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|OBJECT_DIRECTORY|QUARANTINE_PATH)$/;

/** Git that was killed leaves lock files, which would fail every later fetch. */
export async function prepareClone(top: string): Promise<void> {
  await mkdir(top, { recursive: true, mode: 0o700 });
  const locks = (await readdir(top, { recursive: true })).filter((name) => /\.lock$|^gc\.pid$/.test(name));
  await Promise.all(locks.map((name) => rm(join(top, name), { force: true })));
  await git(top, ['init', '--quiet', '--bare', '--template=', '.']);
}

export function headOf(top: string): Promise<string | undefined> {
  return gitTextIfAny(top, ['rev-parse', '--verify', SOURCE_REF]);
}

export async function keepCommit(top: string, commit: string): Promise<void> {
  await gitTextIfAny(top, ['update-ref', 'refs/gatehouse/good', commit]);
}

/**
 * Runs Git in a process group of its own. Ending Git alone would leave a hung ssh or HTTP helper behind, and with no
 * terminal nothing can ask for a password. Resolves to the complaint, if it failed.
 */
async function runApart(top: string, args: string[], stop: AbortSignal): Promise<string | undefined> {
  if (stop.aborted) return 'The daemon is stopping.';
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name)));
  const child = spawn('git', ['-c', 'safe.directory=*', ...args], {
    cwd: top,
    env: { ...env, LC_ALL: 'C', GIT_TERMINAL_PROMPT: '0' },
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: true,
  });
  let complaint = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    if (complaint.length < LONGEST_MESSAGE) complaint += text;
  });
  const end = (): void => {
    child.stderr.destroy();
    try {
      if (child.pid !== undefined) process.kill(-child.pid, 'SIGTERM');
    } catch {
      // It has just ended by itself.
    }
  };
  const timer = setTimeout(end, FETCH_TIMEOUT_MS);
  stop.addEventListener('abort', end);
  try {
    const [code, signal] = await once(child, 'close');
    if (code === 0) return undefined;
    return signal ? 'Git was stopped: it took too long.' : `Git says: ${complaint.trim().replace(/\s*\n\s*/g, ' ')}`;
  } finally {
    clearTimeout(timer);
    stop.removeEventListener('abort', end);
  }
}

export async function fetchInto(top: string, remote: string, ref: string, stop: AbortSignal): Promise<void> {
  const quietly = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--no-auto-gc'];
  const what = ['--', remote, `+${ref}:${SOURCE_REF}`];
  let complaint = await runApart(top, [...quietly, `--depth=${DEPTH}`, ...what], stop);
  if (complaint?.includes('does not support shallow')) complaint = await runApart(top, [...quietly, ...what], stop);
  if (complaint !== undefined) throw new Refusal(complaint);
}

/** A failure does no harm: the next pruning makes up for it. */
export async function pruneClone(top: string, stop: AbortSignal): Promise<void> {
  await runApart(top, ['gc', '--quiet', '--prune=now'], stop).catch(() => {});
}
