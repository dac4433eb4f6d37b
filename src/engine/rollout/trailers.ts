import type { Rollout } from '../../ledger/contract.ts';
import type { Trailer } from '../../source/git.ts';
import { stateOf } from './state.ts';

// Consent given in commit messages. Every commit since the last one applied counts, because pushes are folded together.

export interface DeleteAllowance {
  readonly count: number;
  readonly commits: readonly string[];
}

/** The commit after which `Gatehouse-Allow-Deletes` counts. */
export function deletesCountAfter({ good, current }: Rollout): string | undefined {
  return (good ?? current)?.commit;
}

export function deleteAllowance(trailers: readonly Trailer[], { spentTrailers = [] }: Rollout): DeleteAllowance {
  const unspent = trailers.filter(
    ({ key, value, commit }) =>
      key === 'gatehouse-allow-deletes' && /^\d+$/.test(value) && !spentTrailers.includes(commit),
  );
  const count = unspent.reduce((total, { value }) => total + Number(value), 0);
  return { count, commits: unspent.map(({ commit }) => commit) };
}

/** The commit after which `Gatehouse-Skip-Gates` counts. The head's own counts until its rollout has ended. */
export function skipsCountAfter(rollout: Rollout, head: string | undefined): string | undefined {
  const isUnderWay = rollout.current?.commit === head && ['applying', 'reverting'].includes(stateOf(rollout));
  return isUnderWay ? undefined : rollout.current?.commit;
}

export function saysSkipGates(trailers: readonly Trailer[]): boolean {
  return trailers.some(({ key, value }) => key === 'gatehouse-skip-gates' && /^(true|yes)$/i.test(value));
}
