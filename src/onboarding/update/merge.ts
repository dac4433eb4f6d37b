import { isObject, type Json, type JsonObject, listOf, objectOf, own, sameJson } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import { isAlike } from '../edit/align.ts';
import type { Drift } from './drift.ts';

// A three-way merge: what differs between two normal forms is laid over the manifest's own spelling.

/** One value as the manifest spells it, as that compiles, and as the vendor has it. */
export interface Sides {
  readonly written: Json | undefined;
  readonly want: Json | undefined;
  readonly have: Json | undefined;
}

/** Gives the new value of a field that differs, or undefined to take it out. It refuses what cannot be written. */
export type Take = (sides: Sides, drift: Drift) => Json | undefined;

export type Takes = Readonly<Record<string, Take>>;

export function sidesAt({ written, want, have }: Sides, key: string): Sides {
  return { written: own(objectOf(written), key), want: own(objectOf(want), key), have: own(objectOf(have), key) };
}

export function unlessEmpty(value: Json | undefined): Json | undefined {
  return typeof value === 'object' && Object.values(value ?? {}).every((each) => each === undefined)
    ? undefined
    : value;
}

/** Merges a mapping field by field. */
export function mergeFields(sides: Sides, mergeField: (sides: Sides, key: string) => Json | undefined): JsonObject {
  const keys = Object.keys({ ...objectOf(sides.written), ...objectOf(sides.have) });
  const members = keys.map((key) => {
    const member = sidesAt(sides, key);
    return [key, sameJson(member.want, member.have) ? member.written : mergeField(member, key)];
  });
  return Object.fromEntries(members.filter(([, value]) => value !== undefined));
}

function mergeList(written: Json[], want: Json[], have: Json[]): Json[] {
  const changed = [...want.keys()].filter((index) => !have.some((item) => sameJson(item, want[index])));
  return have.map((item) => {
    const same = want.findIndex((each) => sameJson(each, item));
    const index = same >= 0 ? same : (changed.find((each) => isAlike(want[each], item)) ?? -1);
    return mergeValue({ written: written[index], want: want[index], have: item }) ?? null;
  });
}

export function mergeValue(sides: Sides): Json | undefined {
  const { written, want, have } = sides;
  if (sameJson(want, have)) return written ?? have;
  if ([written, want, have].every(isObject)) return mergeFields(sides, mergeValue);
  const areLists = [written, want, have].every(Array.isArray) && listOf(written).length === listOf(want).length;
  return areLists ? mergeList(listOf(written), listOf(want), listOf(have)) : have;
}

/** For a list whose order means nothing: what stays keeps its place and spelling, and what is new goes last. */
export function mergeSet({ written, have }: Sides, meaningOf = (entry: Json): Json | undefined => entry): Json[] {
  const present = new Set<Json | undefined>(listOf(have));
  const entries = listOf(written).map((entry) => ({ entry, meaning: meaningOf(entry) }));
  const meanings = new Set(entries.map(({ meaning }) => meaning));
  return [
    ...entries.filter(({ meaning }) => present.has(meaning)).map(({ entry }) => entry),
    ...listOf(have).filter((each) => !meanings.has(each)),
  ];
}

/** The name by which the diff knows a reference. Asking the provider is slow, so it is done only for other spellings. */
export function labelOf(reference: Json | undefined, labels: Json[], ask: () => Json | undefined): Json | undefined {
  const name = normalName(String(reference));
  return labels.includes(name) ? name : ask();
}

export const takeValue: Take = ({ have }) => have;
