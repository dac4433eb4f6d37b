import type { Patch, TargetRecord } from './contract.ts';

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
