import type { TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Desired } from '../../providers/contract.ts';
import type { Twin } from '../ownership/moves.ts';
import type { Inventory } from '../ownership/ownership.ts';
import type { Standing } from '../ownership/standing.ts';
import type { DiffInput } from './diff.ts';
import type { DeleteAllowance } from './guard.ts';

/** All that was read for one target: from the revision, the ledger, the commits and the vendor. */
export interface PlanInputs extends DiffInput {
  readonly target: Target;
  readonly address: string;
  /** With the standing's patch in it. */
  readonly record: TargetRecord;
  readonly standing?: Standing;
  /** The record's objects, under the keys that their manifests have now. */
  readonly recorded: Inventory;
  /** What the base commit declared for this target. Absent with no base, or if it had the target at another address. */
  readonly inBase?: readonly Desired[];
  /** The target as the revision before had it, where that has been looked up. */
  readonly earlierTarget?: Target;
  readonly twins: readonly Twin[];
  readonly allowances: readonly DeleteAllowance[];
}
