import type { Owned, TargetRecord } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import { identityOf } from '../manifest/manifests.ts';
import type { Desired } from '../providers/contract.ts';
import type { Run } from './run.ts';
import { addressOf } from './session.ts';

/** What helps to find an object whose id is not recorded. */
export type Clues = Pick<Desired, 'alias' | 'defaultAlias' | 'formerName'> & { vendorId?: string };

/** An object that counts as ours: by the ledger, or because the base commit declared it. */
export type Claim = Owned & { clues?: Clues };

export function cluesOf({ alias, defaultAlias, formerName, part, placed }: Desired): Clues {
  return { alias, defaultAlias, formerName, vendorId: part ? undefined : placed.manifest.metadata.vendorId };
}

export function entryFor({ kind, name, scope, part, type, vendorName, memo, placed }: Desired): Owned {
  return { kind, name, scope, part, type, vendorName, memo, keep: placed.manifest.metadata.keep || undefined };
}

/** What the base declared for this target, if that was at the same address. */
export async function baseDesired(run: Run, target: Target, address: string): Promise<Desired[] | undefined> {
  const former = run.base?.revision?.config.targets.get(target.name);
  if (!former || former.type !== target.type) return undefined;
  const formerAddress = await addressOf(run, former, former).catch(() => undefined);
  if (formerAddress !== address) return undefined;
  return run.base?.revision?.desired.get(target.name)?.filter((desired) => !run.base?.newer.has(identityOf(desired)));
}

export function claimsOf(record: TargetRecord, declared: Desired[] = []): Map<string, Claim> {
  if (declared.length === 0) return record.objects;
  const claims = declared.map((desired): [string, Claim] => [
    desired.key,
    { ...entryFor(desired), clues: { ...cluesOf(desired), formerName: undefined } },
  ]);
  return new Map([...claims, ...record.objects]);
}
