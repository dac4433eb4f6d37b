import type { Lease, Owned } from '../../ledger/contract.ts';
import type { Desired } from '../../providers/contract.ts';

/** The keys that the ledger or these manifests mark `keep`. */
export function keysToKeep({ record }: Lease, desired: readonly Desired[]): string[] {
  const recorded = [...record.objects].filter(([, { keep }]) => keep).map(([key]) => key);
  const declared = desired.filter(({ placed }) => placed.manifest.metadata.keep);
  return [...recorded, ...declared.map(({ key }) => key)];
}

/** `keep` waits at no gate: the manifest may be gone by the time that it opens. */
export async function recordKept(lease: Lease, keys: string[]): Promise<void> {
  const entries = keys.flatMap((key): [string, Owned][] => {
    const entry = lease.record.objects.get(key);
    return entry && !entry.keep ? [[key, { ...entry, keep: true }]] : [];
  });
  if (entries.length > 0) await lease.commit({ objects: new Map(entries) });
}
