import { canonicalJson, isObject, type Json, sameJson } from '../../common/json.ts';

/** Fields that say what an entry of a list is about. */
const SUBJECTS = ['api', 'url', 'name', 'targetValue', 'day', 'month'];
/** Enough for the start or the end of a range of hours. */
const SHARED_CHARACTERS = 5;

/** Whether one entry is likely an edit of the other, so that its comment and spelling still apply. */
export function isAlike(one: Json | undefined, other: Json | undefined): boolean {
  if (isObject(one) && isObject(other)) {
    const isRenamedHoliday = one.date !== undefined && one.date === other.date;
    return isRenamedHoliday || SUBJECTS.every((key) => sameJson(one[key], other[key]));
  }
  if (typeof one !== 'string' || typeof other !== 'string' || !/^\d\d?:/.test(one)) return false;
  return other.startsWith(one.slice(0, SHARED_CHARACTERS)) || other.endsWith(one.slice(-SHARED_CHARACTERS));
}

/** For each entry of `after`, the index of the entry of `before` that it carries on, if any. The indexes ascend. */
export function alignLists(before: readonly Json[], after: readonly Json[]): (number | undefined)[] {
  const [old, fresh] = [before.map(canonicalJson), after.map(canonicalJson)];
  const worth = (from: number, to: number): number =>
    old[from] === fresh[to] ? 3 : Number(isAlike(before[from], after[to]));
  // The longest common subsequence, in which an equal pair counts for more than two that are only alike.
  const table = new Uint32Array((old.length + 1) * (fresh.length + 1));
  const best = (from: number, to: number): number => table[from * (fresh.length + 1) + to] ?? 0;
  for (let from = old.length - 1; from >= 0; from--) {
    for (let to = fresh.length - 1; to >= 0; to--) {
      const paired = worth(from, to) + best(from + 1, to + 1);
      table[from * (fresh.length + 1) + to] = Math.max(paired, best(from + 1, to), best(from, to + 1));
    }
  }
  const sources: (number | undefined)[] = after.map(() => undefined);
  for (let [from, to] = [0, 0]; from < old.length && to < fresh.length; ) {
    const gain = worth(from, to);
    if (gain > 0 && best(from, to) === gain + best(from + 1, to + 1)) sources[to++] = from++;
    else if (best(from, to) === best(from + 1, to)) from++;
    else to++;
  }
  return sources;
}
