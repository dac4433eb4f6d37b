import { Refusal } from '../common/errors.ts';
import { isObject, type Json, type JsonObject, parseJson } from '../common/json.ts';
import { type AuditEntry, LEDGER_FORMAT, type Owned, type PendingDeploy, type Rollout } from './contract.ts';

/** Where stored data came from, and what to do if it is damaged. */
export interface Origin {
  place: string;
  fix: string;
}

export function damaged({ place, fix }: Origin, cause: string): Refusal {
  return new Refusal(`${place} is damaged: ${cause}.`, fix);
}

export function tooNew(place: string, found: number, known: number): Refusal {
  return new Refusal(
    `${place} was written by a newer Gatehouse: it has format ${found}, and this release reads up to ${known}.`,
    'Upgrade Gatehouse.',
  );
}

/** The parser's own message is dropped, because it quotes the content. */
export function tryParse(text: string): Json | undefined {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

/** A record of format 1 is one of format 2 with none of the newer fields, and is stored as that by its next write. */
export function isKnownFormat(version: unknown): boolean {
  return version === 1 || version === LEDGER_FORMAT;
}

export function parseVersioned(text: string, origin: Origin): JsonObject {
  if (text.trim() === '') throw damaged(origin, 'it is empty');
  const document = tryParse(text);
  if (document === undefined) throw damaged(origin, 'it is cut short or is not JSON');
  if (!isObject(document)) throw damaged(origin, 'it is not a JSON object');
  refuseNewer(document, origin.place);
  if (!isKnownFormat(document.formatVersion)) throw damaged(origin, 'it has no valid formatVersion');
  return document;
}

export function refuseNewer({ formatVersion }: JsonObject, place: string): void {
  if (typeof formatVersion === 'number' && formatVersion > LEDGER_FORMAT) {
    throw tooNew(place, formatVersion, LEDGER_FORMAT);
  }
}

export function hasTexts(value: unknown, ...keys: string[]): value is JsonObject {
  return isObject(value) && keys.every((key) => typeof value[key] === 'string');
}

export function isListOf<Item>(value: unknown, isItem: (item: unknown) => item is Item): value is Item[] {
  return Array.isArray(value) && value.every(isItem);
}

export function isOwned(value: unknown): value is Owned {
  return (
    hasTexts(value, 'kind', 'name', 'type', 'vendorName') &&
    (value.id === undefined || typeof value.id === 'string') &&
    (value.memo === undefined || isObject(value.memo))
  );
}

export function isPendingDeploy(value: unknown): value is PendingDeploy {
  return hasTexts(value, 'others') && isListOf(value.stages, (stage) => hasTexts(stage, 'name'));
}

function isAbsentOrAll(list: unknown, isItem: (item: unknown) => boolean): boolean {
  return list === undefined || (Array.isArray(list) && list.every(isItem));
}

export function isRollout(value: unknown): value is Rollout {
  if (!isObject(value)) return false;
  const { current, good, previous, rejected, spentTrailers, urgent, pauses, deletes } = value;
  return (
    [current, good, previous, rejected].every((mark) => mark === undefined || hasTexts(mark, 'id')) &&
    (spentTrailers === undefined || Array.isArray(spentTrailers)) &&
    isAbsentOrAll(urgent, (each) => isObject(each) && hasTexts(each.revision, 'id') && Array.isArray(each.keys)) &&
    isAbsentOrAll(pauses, (each) => hasTexts(each, 'until', 'reason')) &&
    (deletes === undefined || (isObject(deletes) && Array.isArray(deletes.held) && Array.isArray(deletes.allowed)))
  );
}

export function isAuditEntry(value: unknown): value is AuditEntry {
  return hasTexts(value, 'time', 'target', 'action', 'kind', 'name', 'result') && Array.isArray(value.fields);
}
