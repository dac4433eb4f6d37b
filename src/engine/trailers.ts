import type { Rollout } from '../ledger/contract.ts';
import { readTrailers, type Trailer } from '../source/git.ts';
import type { Run } from './run.ts';

// Consent given in commit messages. Every commit since the last one applied counts, because pushes are folded together.

async function trailersSince(
  { repository, revision, base }: Run,
  since: string | undefined,
  key: string,
): Promise<Trailer[]> {
  const head = revision.snapshot.commit?.sha;
  if (!repository || !head) return [];
  const trailers = await readTrailers(repository, head, base?.commit.sha ?? since).catch(() => []);
  return trailers.filter((trailer) => trailer.key === key);
}

/** The unspent `Gatehouse-Allow-Deletes` trailers. */
export async function deleteAllowance(run: Run, rollout: Rollout): Promise<{ count: number; commits: string[] }> {
  const all = await trailersSince(run, (rollout.good ?? rollout.current)?.commit, 'gatehouse-allow-deletes');
  const unspent = all.filter(({ commit, value }) => /^\d+$/.test(value) && !rollout.spentTrailers?.includes(commit));
  return {
    count: unspent.reduce((total, { value }) => total + Number(value), 0),
    commits: unspent.map(({ commit }) => commit),
  };
}

export async function skipsGates(run: Run, { current, verifiedAt }: Rollout): Promise<boolean> {
  if (run.consent.skipGates) return true;
  // A commit that is only part of the way through still has its say.
  const isUnderWay = current?.commit === run.revision.snapshot.commit?.sha && verifiedAt === undefined;
  const trailers = await trailersSince(run, isUnderWay ? undefined : current?.commit, 'gatehouse-skip-gates');
  return trailers.some(({ value }) => /^(true|yes)$/i.test(value));
}
