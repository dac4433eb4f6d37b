import { groupBy } from '../common/collections.ts';
import type { Problem } from '../common/errors.ts';
import { listInWords, normalName, quote, suggest } from '../common/words.ts';
import type { Cursor, Reference } from '../manifest/cursor.ts';

export interface Listed {
  id: string;
  /** From the shortest to the fullest. */
  names: string[];
}

/** Things at the vendor that manifests refer to, such as doors and APIs. */
export interface Directory {
  readonly noun: string;
  readonly isEmpty: boolean;
  has(id: string): boolean;
  /** Whether any has this id or name. */
  knows(reference: string): boolean;
  /** Whether the reference is the id or a name of this one. */
  means(reference: string, id: string): boolean;
  /** The shortest name that means this one alone; failing that, its id. */
  label(id: string): string;
  /** The id that a reference means. No match, or several, adds to `problems`. */
  resolve(reference: Reference, problems: Problem[], otherNames?: string[]): string | undefined;
}

export function referencesTo(names: string[] | undefined, cursor: Cursor): Reference[] {
  return (names ?? []).map((name, index) => ({ name: normalName(name), cursor: cursor.at(index) }));
}

export function directoryOf(noun: string, items: Listed[]): Directory {
  const byId = new Map(items.map(({ id, names }) => [id, [...new Set(names.filter(Boolean).map(normalName))]]));
  const entries = [...byId].flatMap(([id, names]) => names.map((name) => ({ id, name })));
  const byName = groupBy(entries, ({ name }) => name);
  const label = (id: string): string =>
    byId.get(id)?.find((name) => byName.get(name)?.length === 1 && (name === id || !byId.has(name))) ?? id;

  return {
    noun,
    isEmpty: items.length === 0,
    has: (id) => byId.has(id),
    knows: (reference) => byId.has(reference) || byName.has(reference),
    means: (reference, id) => reference === id || (byId.get(id)?.includes(reference) ?? false),
    label,
    resolve({ name, cursor }, problems, otherNames = []) {
      const matches = byName.get(name) ?? [];
      if (byId.has(name)) return name;
      if (matches.length === 1) return matches[0]?.id;
      const choices = listInWords(
        matches.map(({ id }) => quote(label(id))),
        8,
        'or',
      );
      problems.push(
        matches.length > 1
          ? cursor.problem(`${quote(name)} could mean ${matches.length} ${noun}s.`, `Write ${choices}.`)
          : cursor.problem(
              `There is no ${noun} ${quote(name)}.`,
              suggest(name, [...otherNames, ...byName.keys()]) ?? 'The token sees none at all: check its rights.',
            ),
      );
      return undefined;
    },
  };
}
