import { type Json, mapValues, stringifyJson } from '../common/json.ts';
import { count } from '../common/words.ts';
import type { AuditEntry, FieldChange } from './contract.ts';

export const MAX_ENTRY_BYTES = 64 * 1024;

/** Leaves room for the format version, and for the note on fields left out. */
const BUDGET = MAX_ENTRY_BYTES - 256;
const LONGEST_VALUE_BYTES = 1024;
const LONGEST_TEXT = 800;

function bytesOf(value: unknown): number {
  return Buffer.byteLength(stringifyJson(value));
}

/** An entry over the bound loses its long values first, and then its last fields. It says what is missing. */
export function boundEntry(entry: AuditEntry): AuditEntry {
  if (bytesOf(entry) <= BUDGET) return entry;
  const texts = mapValues<unknown, unknown>({ ...entry }, (value) => (typeof value === 'string' ? cut(value) : value));
  const fields: FieldChange[] = [];
  const bounded: AuditEntry = { ...entry, ...texts, fields };
  let room = BUDGET - bytesOf(bounded);
  for (const { path, before, after } of entry.fields) {
    const field: FieldChange = { path: cut(path), before: shorten(before), after: shorten(after) };
    room -= bytesOf(field) + 1;
    if (room < 0) break;
    fields.push(field);
  }
  const missing = entry.fields.length - fields.length;
  if (missing > 0) fields.push({ path: '...', before: null, after: `[${count(missing, 'more field')} left out]` });
  return bounded;
}

function cut(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text;
}

function shorten(value: Json): Json {
  const bytes = bytesOf(value ?? null);
  return bytes > LONGEST_VALUE_BYTES ? `[${bytes} bytes left out]` : value;
}

export function instantOf(time: string): number {
  return Date.parse(time) || 0;
}

/** Takes entries last stored first. Parallel writes are stored as they end, which is not quite the order of `time`. */
export function newestFirst(entries: AuditEntry[]): AuditEntry[] {
  return entries.sort((left, right) => instantOf(right.time) - instantOf(left.time));
}
