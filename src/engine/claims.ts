import type { Owned, TargetRecord } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import { identityOf } from '../manifest/manifests.ts';
import type { Desired } from '../providers/contract.ts';
import type { Run } from './run.ts';
import { addressOf, twinsOf } from './session.ts';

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
  const claims = new Map<string, Claim>(record.objects);
  for (const desired of declared) {
    const [entry, recorded] = [entryFor(desired), record.objects.get(desired.key)];
    if (!recorded) claims.set(desired.key, { ...entry, clues: cluesOf(desired) });
    else if (entry.keep) claims.set(desired.key, { ...recorded, keep: true });
  }
  return claims;
}

/** An object that another target declares at the same vendor has moved there, so it is let go and not deleted. */
export async function sparingMoved(run: Run, target: Target, claims: Map<string, Claim>): Promise<Map<string, Claim>> {
  const slot = ({ type, scope, vendorName }: Desired | Claim): string => [type, scope, vendorName].join('\t');
  const moved = (await twinsOf(run, target)).flatMap(({ name }) => run.revision.desired.get(name) ?? []);
  if (moved.length === 0) return claims;
  const names = new Set(moved.map(slot));
  const withAlias = new Set(moved.filter(({ alias }) => alias !== undefined).map(({ key }) => key));
  return new Map(
    [...claims].map(([key, claim]) => [
      key,
      names.has(slot(claim)) || withAlias.has(key) ? { ...claim, keep: true } : claim,
    ]),
  );
}
