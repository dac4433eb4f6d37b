import { isObject, type Json, type JsonObject, own, sameJson } from '../../common/json.ts';
import type { FieldChange } from '../../ledger/contract.ts';

function isNothing(value: Json | undefined): boolean {
  return (
    value === undefined ||
    value === null ||
    value === '' ||
    (typeof value === 'object' && Object.keys(value).length === 0)
  );
}

function diffValue(path: string, before: Json | undefined, after: Json | undefined, inWhole: boolean): FieldChange[] {
  if (sameJson(before, after) || (inWhole && isNothing(before) && isNothing(after))) return [];
  const isMapping = [before, after].every((side) => side === undefined || isObject(side));
  const below = isMapping
    ? diffFields(before as JsonObject | undefined, after as JsonObject | undefined, `${path}.`)
    : [];
  return below.length > 0 || (isMapping && inWhole) ? below : [{ path, before: before ?? null, after: after ?? null }];
}

/** Field by field, with lists as wholes. Where one side is absent altogether, its empty fields are not listed. */
export function diffFields(before: JsonObject | undefined, after: JsonObject | undefined, prefix = ''): FieldChange[] {
  const keys = Object.keys({ ...after, ...before });
  return keys.flatMap((key) => diffValue(prefix + key, own(before, key), own(after, key), !before || !after));
}
