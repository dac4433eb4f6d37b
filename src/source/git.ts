import { spawn } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { redact } from '../common/secrets.ts';
import { quote } from '../common/words.ts';
import type { Commit } from './snapshot.ts';

/** A Git repository, and the place of the policy directory in it. */
export interface Repository {
  /** The top of the work tree, or a bare repository. */
  top: string;
  /** Empty, or a path that ends in a slash. */
  prefix: string;
  bare?: true;
}

interface GitOptions {
  input?: string;
  timeoutMs?: number;
  signal?: AbortSignal;
}

/** Set by a Git hook that runs us, and meant for another repository than the one we name. */
const INHERITED = /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|OBJECT_DIRECTORY|QUARANTINE_PATH)$/;

export function git(cwd: string, args: string[], options: GitOptions = {}): Promise<Buffer> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name)));
  return new Promise((resolve, reject) => {
    // A mounted checkout belongs to another user. Nothing that we run there starts its hooks, monitors or filters.
    const child = spawn('git', ['-c', 'core.fsmonitor=false', '-c', 'safe.directory=*', ...args], {
      cwd,
      env: { ...env, LC_ALL: 'C', GIT_TERMINAL_PROMPT: '0', GIT_OPTIONAL_LOCKS: '0', GIT_NO_REPLACE_OBJECTS: '1' },
      signal: options.signal,
    });
    // Node's own `timeout` would keep the process alive for its whole length after Git failed to start.
    const timer = setTimeout(() => child.kill(), options.timeoutMs ?? 120_000).unref();
    const [output, errors]: [Buffer[], Buffer[]] = [[], []];
    child.stdout.on('data', (chunk: Buffer) => output.push(chunk));
    child.stderr.on('data', (chunk: Buffer) => errors.push(chunk));
    // Git may exit before it has read its input; the exit code tells why.
    child.stdin.on('error', () => {}).end(options.input);
    child.on('error', (error) => {
      reject(codeOf(error) === 'ENOENT' ? new Refusal(`Git cannot be run in ${cwd}.`, 'Install git.') : error);
    });
    // A killed fetch leaves ssh holding the pipes, so "close" would not come.
    child.on('exit', (_, signal) => signal && reject(new Refusal(`git ${args[0]} was stopped: it took too long.`)));
    child.on('close', (code) => {
      clearTimeout(timer);
      const complaint = String(Buffer.concat(errors)).trim();
      if (code === 0) resolve(Buffer.concat(output));
      else reject(new Refusal(`git failed: ${redact(complaint).replace(/\s*\n\s*/g, ' ')}`));
    });
  });
}

export async function gitText(cwd: string, args: string[]): Promise<string> {
  return (await git(cwd, args)).toString().replace(/\n$/, '');
}

/** For questions that Git answers by failing. */
export function gitTextIfAny(cwd: string, args: string[]): Promise<string | undefined> {
  return gitText(cwd, args).catch(() => undefined);
}

/** Saves starting Git to hear "no". */
function hasGitAbove(folder: string): boolean {
  return existsSync(join(folder, '.git')) || (dirname(folder) !== folder && hasGitAbove(dirname(folder)));
}

export async function findRepository(directory: string): Promise<Repository | undefined> {
  if (!existsSync(directory) || !hasGitAbove(realpathSync(directory))) return undefined;
  const answer = await gitTextIfAny(directory, ['rev-parse', '--show-toplevel', '--show-prefix']);
  const [top, prefix = ''] = answer?.split('\n') ?? [];
  return top ? { top: realpathSync(top), prefix } : undefined;
}

export async function findCommit({ top }: Repository, ref: string): Promise<Commit | undefined> {
  const format = ['--no-show-signature', '--format=%H%n%ct%n%an <%ae>'];
  const answer = await gitTextIfAny(top, ['log', '-1', ...format, '--end-of-options', `${ref}^{commit}`, '--']);
  const [sha, seconds, author = ''] = answer?.split('\n') ?? [];
  return sha ? { sha, author, time: new Date(Number(seconds) * 1000).toISOString() } : undefined;
}

export async function requireCommit(repository: Repository, ref: string): Promise<Commit> {
  const commit = await findCommit(repository, ref);
  if (commit) return commit;
  if ((await gitTextIfAny(repository.top, ['rev-parse', '--is-shallow-repository'])) === 'true') {
    throw new Refusal(
      `This shallow clone does not contain the base ${quote(ref)}.`,
      'Fetch it with "git fetch --unshallow origin", or clone with full history (fetch-depth: 0 on GitHub, GIT_DEPTH: 0 on GitLab).',
    );
  }
  throw new Refusal(`Git knows no commit ${quote(ref)}.`, 'Check the name, and fetch it first.');
}

/** A commit that Git does not have is no ancestor. Any other failure is no answer, and rejects. */
export function isAncestor({ top }: Repository, older: string, newer: string): Promise<boolean> {
  return gitText(top, ['merge-base', '--is-ancestor', '--end-of-options', older, newer]).then(
    () => true,
    (error: unknown) =>
      /^git failed: ?($|.*Not a valid (commit|object) name)/.test(messageOf(error)) ? false : Promise.reject(error),
  );
}

export async function commitsBehind({ top, prefix }: Repository, base: string): Promise<number> {
  const args = ['--literal-pathspecs', 'rev-list', '--count', `HEAD..${base}`, '--', prefix || '.'];
  return Number((await gitTextIfAny(top, args)) ?? 0);
}

export interface LoggedCommit {
  readonly sha: string;
  readonly parents: readonly string[];
  /** The `Gatehouse-*` lines of its message, with their keys in lower case. */
  readonly trailers: readonly { key: string; value: string }[];
  /** False where the policy directory is surely that of its first parent. */
  readonly mayChangePolicies: boolean;
}

/** Anywhere in the message, since a squash moves them out of the last paragraph, and indents them or makes them bullets. */
export function trailersIn(message: string): LoggedCommit['trailers'] {
  const lines = [...message.matchAll(/^[ \t]*(?:[*-] +)?(gatehouse-[\w-]+)[ \t]*:(.*)$/gim)];
  return lines.map(([, key = '', value = '']) => ({ key: key.toLowerCase(), value: value.trim() }));
}

/** The commits of a range such as `A..B`, parents first. */
export async function readLog({ top, prefix }: Repository, range: string[]): Promise<LoggedCommit[]> {
  const format = ['--no-show-signature', '--topo-order', '--reverse', '--format=%H %P%n%B'];
  const entries = (await gitText(top, ['log', '-z', ...format, ...range, '--'])).split('\0').filter(Boolean);
  const touching = ['--literal-pathspecs', 'rev-list', '--full-history', ...range, '--', prefix || '.'];
  const changing = entries.length > 1 ? new Set((await gitText(top, touching)).split('\n')) : undefined;
  return entries.map((entry) => {
    const [sha = '', ...parents] = (entry.split('\n', 1)[0] ?? '').trim().split(' ');
    return { sha, parents, trailers: trailersIn(entry), mayChangePolicies: changing?.has(sha) ?? true };
  });
}
