import type { LoggedCommit } from '../../source/git.ts';

// Consent given in commit messages. Every commit since the last one applied counts, because pushes are folded together.

function valuesOf({ trailers }: LoggedCommit, key: string): string[] {
  return trailers.filter((trailer) => trailer.key === key).map(({ value }) => value);
}

const says = (key: string) => (commit: LoggedCommit) =>
  valuesOf(commit, key).some((value) => /^(true|yes)$/i.test(value));

export const skipsGates: (commit: LoggedCommit) => boolean = says('gatehouse-skip-gates');
export const isUrgent: (commit: LoggedCommit) => boolean = says('gatehouse-urgent');

export function deletesAllowedBy(commit: LoggedCommit): number {
  const counts = valuesOf(commit, 'gatehouse-allow-deletes').filter((value) => /^\d+$/.test(value));
  return counts.reduce((total, count) => total + Number(count), 0);
}
