import { utf16Order } from '../../manifest/decode.ts';
import { type Origin, positionAt } from '../../manifest/origin.ts';
import { applySplices, type Splice } from './splice.ts';

// Manifests are read without their encoding, byte-order marks and line endings. A file must keep all three.

export interface DocumentEdit {
  readonly origin: Origin;
  /** In the document's text, which is taken to end in a line break. */
  readonly splices: readonly Splice[];
}

const LINE_BREAK = /\r\n?|\n/g;

function decode(bytes: Buffer): string {
  return new TextDecoder(utf16Order(bytes) ?? 'utf-8', { ignoreBOM: true }).decode(bytes);
}

function encodeLike(bytes: Buffer, text: string): Buffer {
  const order = utf16Order(bytes);
  const encoded = Buffer.from(text, order ? 'utf16le' : 'utf8');
  return order === 'utf-16be' ? encoded.swap16() : encoded;
}

export function editBytes(bytes: Buffer, edits: readonly DocumentEdit[]): Buffer {
  const original = decode(bytes);
  const missingBreak = /[\r\n]$/.test(original) ? '' : (original.match(LINE_BREAK)?.at(-1) ?? '\n');
  const text = original + missingBreak;
  const breaks = [...text.matchAll(LINE_BREAK)];
  const lineStarts = [0, ...breaks.map((found) => found.index + found[0].length)];

  function offsetOf(origin: Origin, offset: number): number {
    if (offset > origin.text.length) return text.length;
    const { line, column } = positionAt(origin, offset);
    const start = lineStarts[line - 1] ?? text.length;
    // A mark that starts the next document is not this one's.
    const marks = offset === origin.text.length && column === 1 ? 0 : text.slice(start).search(/[^\ufeff]|$/);
    return start + marks + column - 1;
  }

  const splices = edits.flatMap(({ origin, splices: inDocument }) =>
    inDocument.map(({ start, end, text: added }) => ({
      start: offsetOf(origin, start),
      end: offsetOf(origin, end),
      text: added.replaceAll('\n', breaks[origin.firstLine - 1]?.[0] ?? '\n'),
    })),
  );
  const edited = applySplices(text, splices);
  return encodeLike(bytes, missingBreak ? edited.replace(/(\r\n?|\n)$/, '') : edited);
}
