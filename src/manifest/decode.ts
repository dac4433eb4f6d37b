import { isUtf8 } from 'node:buffer';
import { type Position, type Problem, Refusal } from '../common/errors.ts';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

export function positionIn(file: string, text: string, offset: number, firstLine = 1): Position {
  const lines = text.slice(0, offset).split('\n');
  return { file, line: firstLine + lines.length - 1, column: (lines.at(-1)?.length ?? 0) + 1 };
}

function refuseAt(file: string, text: string, offset: number, message: string, fix: string): never {
  throw new Refusal([{ message, fix, position: positionIn(file, text, Math.max(0, offset)) }]);
}

/** By the byte-order mark, else by where the zero byte of a leading ASCII character lies. */
export function utf16Order([first, second]: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

function decodeCharacters(file: string, bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) {
    try {
      return new TextDecoder(order, { fatal: true }).decode(bytes);
    } catch {
      refuseAt(file, '', 0, 'This file starts as UTF-16, but is damaged or cut off.', SAVE_AS_UTF8);
    }
  }
  const text = bytes.toString();
  if (isUtf8(bytes)) return text;
  const message = 'This is not UTF-8: the file was probably saved in a legacy code page, such as Windows-1252.';
  return refuseAt(file, text, text.indexOf('\ufffd'), message, SAVE_AS_UTF8);
}

/** The one place where bytes become text: any Unicode encoding, and any kind of line ending. */
export function decodeLines(file: string, bytes: Buffer): string {
  // Files joined with `cat` carry a byte-order mark in the middle too.
  const text = decodeCharacters(file, bytes)
    .replace(/\r\n?/g, '\n')
    .replace(/^\ufeff+/gm, '');
  if (text.includes('\0')) refuseAt(file, text, text.indexOf('\0'), 'This file is binary or UTF-32.', SAVE_AS_UTF8);
  return text;
}

export function findConflict(file: string, text: string, firstLine = 1): Problem | undefined {
  const marker = /^(<{7}|={7}|>{7})( |$)/m.exec(text);
  if (!marker) return undefined;
  const position = positionIn(file, text, marker.index, firstLine);
  return { message: 'This is a merge-conflict marker.', fix: 'Resolve the conflict and remove the markers.', position };
}

/** For a file that is read as a whole. In YAML, a conflict spoils only the document that it is in. */
export function decodeText(file: string, bytes: Buffer): string {
  const text = decodeLines(file, bytes);
  const conflict = findConflict(file, text);
  if (conflict) throw new Refusal([conflict]);
  return text;
}
