import { remember } from '../../common/collections.ts';
import type { LoggedCommit } from '../../source/git.ts';

// How the commits of a log stand to each other. A log has parents before their children, and so has each answer.

export type Log = readonly LoggedCommit[];

const indexes = new WeakMap<Log, Map<string | undefined, LoggedCommit>>();

export function commitIn(log: Log, sha: string | undefined): LoggedCommit | undefined {
  return remember(indexes, log, () => new Map(log.map((commit) => [commit.sha, commit]))).get(sha);
}

/** Those that descend from a commit, itself included. */
export function descendantsIn(log: Log, ancestor: string): LoggedCommit[] {
  const line = new Set([ancestor]);
  for (const { sha, parents } of log) if (parents.some((parent) => line.has(parent))) line.add(sha);
  return log.filter(({ sha }) => line.has(sha));
}

/** Those that a commit descends from, itself included. */
export function ancestorsIn(log: Log, descendant: string | undefined): LoggedCommit[] {
  const line = new Set([descendant]);
  for (const { sha, parents } of log.toReversed()) if (line.has(sha)) for (const parent of parents) line.add(parent);
  return log.filter(({ sha }) => line.has(sha));
}

/** The way to `tip` by first parents. */
export function lineTo(log: Log, tip: string): LoggedCommit[] {
  const line: LoggedCommit[] = [];
  for (let commit = commitIn(log, tip); commit; commit = commitIn(log, commit.parents[0])) line.push(commit);
  return line.reverse();
}
