/** Text to put in place of the characters from `start` up to `end`. */
export interface Splice {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export function insertion(at: number, text: string): Splice {
  return { start: at, end: at, text };
}

export function removal(start: number, end: number): Splice {
  return { start, end, text: '' };
}

/** Insertions at one place keep their order, and go before what is removed there. */
export function applySplices(text: string, splices: readonly Splice[]): string {
  const sorted = splices.toSorted((left, right) => left.start - right.start || left.end - right.end);
  const pieces = sorted.map((splice, at) => text.slice(sorted[at - 1]?.end ?? 0, splice.start) + splice.text);
  return pieces.join('') + text.slice(sorted.at(-1)?.end ?? 0);
}

export function lineStart(text: string, offset: number): number {
  return text.slice(0, offset).lastIndexOf('\n') + 1;
}

export function nextLineStart(text: string, offset: number): number {
  return text.indexOf('\n', offset) + 1 || text.length;
}

export function startsLine(text: string, offset: number): boolean {
  return text.slice(lineStart(text, offset), offset).trim() === '';
}

/** The spaces that reach the column of `offset`. */
export function indentAt(text: string, offset: number): string {
  return ' '.repeat(offset - lineStart(text, offset));
}

export function indented(lines: string, indent: string): string {
  return lines.replace(/^(?=.)/gm, indent);
}
