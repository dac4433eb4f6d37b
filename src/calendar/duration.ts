import { Refusal } from '../common/errors.ts';
import { quote } from '../common/words.ts';

const UNITS: [name: string, spellings: RegExp, seconds: number][] = [
  ['w', /^(w|weeks?)$/i, 604_800],
  ['d', /^(d|days?)$/i, 86_400],
  ['h', /^(h|hrs?|hours?)$/i, 3600],
  // A capital M means months to many, so it is not taken.
  ['m', /^(m|[Mm]ins?|[Mm]inutes?)$/, 60],
  ['s', /^(s|secs?|seconds?)$/i, 1],
  ['ms', /^ms$/, 0.001],
];

const NUMBER = /^\d+(\.\d+)?$/;
const PART = /(\d+(?:\.\d+)?) ?([a-z]+) ?/giy;

/** Seconds from a number, or from `90s`, `5m`, `1h30m` or `30d`. */
export function parseDuration(value: number | string): number {
  const text = String(value).normalize('NFKC').trim();
  const parts = [...text.matchAll(PART)];
  const whole = text !== '' && parts.reduce((length, [part]) => length + part.length, 0) === text.length;
  const sum = parts.reduce((total, [, amount, unit = '']) => {
    return total + Number(amount) * (UNITS.find(([, spellings]) => spellings.test(unit))?.[2] ?? Number.NaN);
  }, 0);
  const seconds = typeof value === 'number' || NUMBER.test(text) ? Number(text) : whole ? sum : Number.NaN;
  if (!(seconds >= 0 && seconds <= Number.MAX_SAFE_INTEGER)) {
    throw new Refusal(`${quote(text)} is not a duration.`, 'Write seconds, or a form such as 90s, 5m, 1h or 30d.');
  }
  // 1.1h is 3960.0000000000005 in floating point.
  return whole && !Number.isInteger(seconds) ? Number(seconds.toPrecision(15)) : seconds;
}

/** The shortest exact spelling: 90 is `90s`, 2592000 is `30d`. */
export function writeDuration(seconds: number): string {
  const unit = UNITS.slice(1, 4).find(([, , size]) => seconds > 0 && seconds % size === 0);
  return unit ? `${seconds / unit[2]}${unit[0]}` : `${seconds}s`;
}

/** "4 h", "1 h 30 min" */
export function durationInWords(seconds: number): string {
  const whole = Math.ceil(seconds);
  const parts = [
    [Math.floor(whole / 3600), 'h'],
    [Math.floor(whole / 60) % 60, 'min'],
    [whole % 60, 's'],
  ].filter(([amount]) => amount !== 0);
  return parts.flat().join(' ') || '0 s';
}
