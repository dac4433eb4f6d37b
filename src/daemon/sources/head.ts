import { Refusal } from '../../common/errors.ts';
import { readCommit } from '../../source/commit.ts';
import { findCommit, type Repository } from '../../source/git.ts';
import type { Snapshot } from '../../source/snapshot.ts';
import { requireSignature } from './signatures.ts';

/** Reads the commit that a ref names, reusing all that it can of the last one. */
export function headReader(
  signersFile: string | undefined,
): (repository: Repository, ref: string, label: string) => Promise<Snapshot> {
  let last: { place: string; snapshot: Snapshot } | undefined;
  return async (repository, ref, label) => {
    const commit = await findCommit(repository, ref);
    if (!commit)
      throw new Refusal(
        'There is no commit yet.',
        repository.bare ? 'Check --repo and --branch.' : 'Commit the policies, or pass --worktree.',
      );
    const place = `${repository.top} ${repository.prefix} ${commit.sha}`;
    if (last?.place === place) return last.snapshot;
    if (signersFile !== undefined) await requireSignature(repository, commit.sha, signersFile);
    last = { place, snapshot: await readCommit(repository, commit, label, last?.snapshot) };
    return last.snapshot;
  };
}
