import { indentAt, indented, insertion, lineStart, nextLineStart, removal, type Splice, startsLine } from './splice.ts';

// Taking entries out of a list or a mapping, and putting others in. A comment on an entry's own line goes with it.

export interface Entry {
  readonly start: number;
  readonly end: number;
  /** In flow style, where the comma after it stands. */
  readonly comma?: number;
  readonly isKept: boolean;
  /** The entries to add after it, as YAML. */
  readonly added: readonly string[];
}

function removeLines(text: string, { start, end }: Entry, next: Entry | undefined): Splice {
  const after = nextLineStart(text, end);
  if (startsLine(text, start)) return removal(lineStart(text, start), after);
  // It shares its line with the dash of a list, which must stay.
  return removal(start, next?.isKept && lineStart(text, next.start) === after ? next.start : after - 1);
}

/** `leading` are the entries to add before the first. */
export function editBlock(text: string, entries: readonly Entry[], leading: readonly string[]): Splice[] {
  const first = entries[0]?.start ?? 0;
  const add = (at: number, added: readonly string[]): Splice[] =>
    added.map((lines) => insertion(at, indented(lines, indentAt(text, first))));
  return [
    ...add(lineStart(text, first), leading),
    ...entries.flatMap((entry, index) => [
      ...(entry.isKept ? [] : [removeLines(text, entry, entries[index + 1])]),
      ...add(nextLineStart(text, entry.end), entry.added),
    ]),
  ];
}

function ownsLines(text: string, { start, end }: Entry): boolean {
  return startsLine(text, start) && /^ *,?\s*(#.*)?\n$/.test(text.slice(end, nextLineStart(text, end)));
}

function removeFromFlow(text: string, entry: Entry): Splice {
  const { start, end, comma } = entry;
  if (ownsLines(text, entry)) return removal(lineStart(text, start), nextLineStart(text, end));
  return removal(start, comma === undefined ? end : comma + 1 + text.slice(comma + 1).search(/[^ ]| #/));
}

function addToFlow(text: string, entry: Entry, isLast: boolean): Splice[] {
  const { start, end, comma, added } = entry;
  const dropComma = isLast && comma !== undefined ? [removal(comma, comma + 1)] : [];
  if (added.length === 0 || !ownsLines(text, entry))
    return [...added.map((each) => insertion(end, `, ${each}`)), ...dropComma];
  const lines = indented(`${added.join(',\n')}${isLast ? '' : ','}\n`, indentAt(text, start));
  return [...(comma === undefined ? [insertion(end, ',')] : []), insertion(nextLineStart(text, end), lines)];
}

/** At least one entry is kept, and only kept ones have others added after them. */
export function editFlow(text: string, entries: readonly Entry[], leading: readonly string[]): Splice[] {
  const [first, last] = [entries[0] as Entry, entries.at(-1) as Entry];
  const lastKept = entries.findLast(({ isKept }) => isKept) as Entry;
  const head = leading.map((each) =>
    ownsLines(text, first)
      ? insertion(lineStart(text, first.start), `${indentAt(text, first.start)}${each},\n`)
      : insertion(first.start, `${each}, `),
  );
  // What ends the collection on one line goes in one piece, with the comma and the space before it.
  const hasInlineTail = last !== lastKept && !text.slice(lastKept.end, last.end).includes('\n');
  const edits = entries.flatMap((entry) => {
    if (entry.isKept) return addToFlow(text, entry, entry === lastKept && last.comma === undefined && !hasInlineTail);
    return hasInlineTail && entry.start > lastKept.start ? [] : [removeFromFlow(text, entry)];
  });
  return [...head, ...edits, ...(hasInlineTail ? [removal(lastKept.end, last.end)] : [])];
}
