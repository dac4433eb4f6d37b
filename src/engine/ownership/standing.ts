import { unique } from '../../common/collections.ts';
import { listInWords } from '../../common/words.ts';
import type { Owned, Patch, Rollout, TargetRecord } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Desired } from '../../providers/contract.ts';

// A record is filed under a target's name and its address, and the config can change either.

/** What a record must learn before anything is planned on it. */
export interface Standing {
  readonly patch: Patch;
  readonly warnings: readonly string[];
  /** The name under which the record was filed, where that one is to be emptied. */
  readonly formerName?: string;
  /** The rollout at the address that was in use since. */
  readonly later?: Rollout;
}

export function namesOf(objects: Iterable<Owned>): string {
  return listInWords(unique([...objects].map(identityOf)));
}

function isLater({ rollout: one }: TargetRecord, { rollout: other }: TargetRecord): boolean {
  const [visits, times] = [
    (one.visit ?? 0) - (other.visit ?? 0),
    [one, other].map(({ current }) => current?.time ?? ''),
  ];
  return visits === 0 ? String(times[0]) > String(times[1]) : visits > 0;
}

/**
 * For a target that has records at other addresses too. If one of those was in use since, this one is out of date:
 * what it lists may have been kept or given away meanwhile, so it deletes nothing and is not healed to.
 */
export function standingAmong(
  record: TargetRecord,
  others: ReadonlyMap<string, TargetRecord>,
  desired: readonly Desired[],
): Standing | undefined {
  const latest = [...others.values()].reduce((one, other) => (isLater(other, one) ? other : one), record);
  if (latest === record) return undefined;
  const visit = Math.max(...[...others.values()].map(({ rollout }) => rollout.visit ?? 0)) + 1;
  const keys = new Set(desired.map(({ key }) => key));
  const warnings = [...others]
    .filter(([, other]) => isLater(other, record))
    .map(([address, { objects }]) => {
      const left = [...objects].filter(([key, { keep }]) => !keep && !keys.has(key) && !record.objects.has(key));
      const names = namesOf(left.map(([, owned]) => owned));
      return `The target was last at ${address}, so nothing is deleted that was recorded at either address${names ? `: ${names}` : ''}.`;
    });
  const objects = new Map([...record.objects].map(([key, owned]) => [key, { ...owned, keep: true } as const]));
  return { patch: { objects, rollout: { visit, pauses: latest.rollout.pauses } }, warnings, later: latest.rollout };
}

/** For a target that was renamed: it carries on with the record of its former name. */
export function inheriting(formerName: string, { objects, deploys, rollout, inflight }: TargetRecord): Standing {
  const patch = { objects, deploys, inflight, rollout: { ...rollout, formerName, visit: undefined } };
  return { patch, formerName, warnings: [`It takes over what the ledger knows of the target ${formerName}.`] };
}
