import type { LoggedCommit } from '../../source/git.ts';

// How the commits of a log stand to each other. A log has parents before their children, and so has each answer.

type Log = readonly LoggedCommit[];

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
  const bySha = new Map(log.map((commit) => [commit.sha, commit]));
  const line: LoggedCommit[] = [];
  for (let commit = bySha.get(tip); commit; commit = bySha.get(commit.parents[0] ?? '')) line.push(commit);
  return line.reverse();
}
