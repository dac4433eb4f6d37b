import type { Owned } from '../../ledger/contract.ts';
import type { Desired } from '../../providers/contract.ts';
import { manifestKeyOf } from '../../providers/desired.ts';

/** What a manifest gives, beside a name, to match its object by. */
export type Identifiers = Pick<Desired, 'alias' | 'defaultAlias' | 'formerName'> & { vendorId?: string };

/** An object that counts as ours: by the ledger, or else because the base commit declared it, with these identifiers. */
export type Ownership = Readonly<Owned> & { readonly declared?: Identifiers };

/** By key. Only these objects are ever deleted, and not those with `keep`. */
export type Inventory = ReadonlyMap<string, Ownership>;

export function identifiersOf({ alias, defaultAlias, formerName, part, placed }: Desired): Identifiers {
  return { alias, defaultAlias, formerName, vendorId: part ? undefined : placed.manifest.metadata.vendorId };
}

export function entryFor({ kind, name, scope, part, type, vendorName, memo, placed }: Desired): Owned {
  return { kind, name, scope, part, type, vendorName, memo, keep: placed.manifest.metadata.keep || undefined };
}

export function inventoryOf(recorded: ReadonlyMap<string, Owned>, inBase: readonly Desired[]): Inventory {
  if (inBase.length === 0) return recorded;
  const inventory = new Map<string, Ownership>(recorded);
  for (const desired of inBase) {
    const [entry, known] = [entryFor(desired), recorded.get(desired.key)];
    if (!known) inventory.set(desired.key, { ...entry, declared: identifiersOf(desired) });
    else if (entry.keep) inventory.set(desired.key, { ...known, keep: true });
  }
  return inventory;
}

function keeping(inventory: Inventory, isKept: (owned: Ownership, key: string) => boolean): Inventory {
  return new Map([...inventory].map(([key, owned]) => [key, isKept(owned, key) ? { ...owned, keep: true } : owned]));
}

/** An object that another target declares at the same vendor has moved there, so it is let go and not deleted. */
export function keepingMoved(inventory: Inventory, elsewhere: readonly Desired[]): Inventory {
  if (elsewhere.length === 0) return inventory;
  const slot = ({ type, scope, vendorName }: Desired | Ownership): string => [type, scope, vendorName].join('\t');
  const names = new Set(elsewhere.map(slot));
  const withAlias = new Set(elsewhere.filter(({ alias }) => alias !== undefined).map(({ key }) => key));
  return keeping(inventory, (owned, key) => names.has(slot(owned)) || withAlias.has(key));
}

/** A revert deletes only what the failed revision created, and so nothing that was there before Gatehouse. */
export function keepingAdopted(inventory: Inventory, desired: readonly Desired[]): Inventory {
  const keys = new Set(desired.map(({ key }) => key));
  return keeping(inventory, (owned) => owned.adopted === true && !keys.has(manifestKeyOf(owned)));
}
