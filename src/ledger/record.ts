import type { Patch, Rollout, TargetRecord } from './contract.ts';

export function emptyRecord(otherAddresses: string[] = []): TargetRecord {
  return { objects: new Map(), deploys: new Map(), rollout: {}, inflight: [], otherAddresses };
}

function mergeInto<Value>(entries: Map<string, Value>, changes: Map<string, Value | null> | undefined): void {
  for (const [key, value] of changes ?? []) {
    if (value === null) entries.delete(key);
    else entries.set(key, value);
  }
}

export function applyPatch(record: TargetRecord, patch: Patch): void {
  mergeInto(record.objects, patch.objects);
  mergeInto(record.deploys, patch.deploys);
  record.rollout = patch.rollout ?? record.rollout;
  record.inflight = patch.inflight ?? record.inflight;
}

/** A copy of the record, as it would be after the patch. */
export function patched(record: TargetRecord, patch: Patch): TargetRecord {
  const copy = { ...record, objects: new Map(record.objects), deploys: new Map(record.deploys) };
  applyPatch(copy, patch);
  return copy;
}

/** The ids of the revisions that must stay stored. */
export function revisionsNamed({ current, good, previous, urgent = [] }: Rollout): string[] {
  return [current, good, previous, ...urgent.map(({ revision }) => revision)].flatMap((mark) => mark?.id ?? []);
}
