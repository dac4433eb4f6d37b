import type { Owned } from '../../ledger/contract.ts';
import type { Desired } from '../../providers/contract.ts';
import { manifestKeyOf } from '../../providers/desired.ts';

/** What a manifest gives, beside a name, to match its object by. */
export type Identifiers = Pick<Desired, 'alias' | 'defaultAlias' | 'formerName'> & { vendorId?: string };

/** An object that counts as ours. What is added to `Owned` is known for one reconcile, and never stored. */
export interface Ownership extends Readonly<Owned> {
  /** It is ours only because the base commit declared it, with these identifiers. */
  readonly declared?: Identifiers & { readonly laterNames?: readonly string[] };
  /** The key under which it is recorded or declared, where its manifest has been renamed since. */
  readonly renamedFrom?: string;
  /** Its manifest has come `here` from another target, or is now `declared` by one, which may have `taken` it on. */
  readonly moved?: 'here' | 'declared' | 'taken';
}

/** By key. Only these objects are ever deleted, and not those with `keep`. */
export type Inventory = ReadonlyMap<string, Ownership>;

export function identifiersOf({ alias, defaultAlias, formerName, part, placed }: Desired): Identifiers {
  return { alias, defaultAlias, formerName, vendorId: part ? undefined : placed.manifest.metadata.vendorId };
}

export function entryFor({ kind, name, scope, part, type, vendorName, memo, placed }: Desired): Owned {
  return { kind, name, scope, part, type, vendorName, memo, keep: placed.manifest.metadata.keep || undefined };
}

export function storedFormOf({ declared: _, renamedFrom: __, moved: ___, ...stored }: Ownership): Owned {
  return stored;
}

export function declaredBy(inBase: readonly Desired[]): Inventory {
  return new Map(inBase.map((desired) => [desired.key, { ...entryFor(desired), declared: identifiersOf(desired) }]));
}

/** What the ledger records comes first, but a `keep` counts from either. */
export function withDeclared(recorded: Inventory, declared: Inventory): Inventory {
  if (declared.size === 0) return recorded;
  const inventory = new Map(recorded);
  for (const [key, entry] of declared) {
    const known = recorded.get(key);
    if (!known) inventory.set(key, entry);
    else if (entry.keep) inventory.set(key, { ...known, keep: true });
  }
  return inventory;
}

/** A revert deletes only what the failed revision created, and so nothing that was there before Gatehouse. */
export function keepingAdopted(inventory: Inventory, desired: readonly Desired[]): Inventory {
  const keys = new Set(desired.map(({ key }) => key));
  const isSpared = (owned: Ownership): boolean => owned.adopted === true && !keys.has(manifestKeyOf(owned));
  return new Map([...inventory].map(([key, owned]) => [key, isSpared(owned) ? { ...owned, keep: true } : owned]));
}
