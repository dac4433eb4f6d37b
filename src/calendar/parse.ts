import { Refusal } from '../common/errors.ts';
import { likelySpelling, quote } from '../common/words.ts';
import { type DateParts, type Day, dayOf, isoDate, MONTH_NAMES, WEEKDAY_NAMES, WEEKDAYS } from './days.ts';
import { ALL_DAY, DAY_SECONDS, type Range } from './ranges.ts';

// Each parser returns a value or throws a Refusal, to which the caller adds the position.

/** Folds what word processors and keyboards vary: case, dashes, wide characters and runs of spaces. */
function tidy(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/\s+/g, ' ')
    .trim();
}

const THROUGH = / ?- ?| to /;

function weekdayNamed(word: string): number {
  const name = word.replace(/\.$/, '');
  const weekday = WEEKDAY_NAMES.findIndex((full) => name.length >= 3 && `${full}s`.startsWith(name));
  if (weekday >= 0) return weekday;
  const names = [...WEEKDAYS, ...WEEKDAY_NAMES, 'daily'];
  const guess = likelySpelling(word, names);
  throw new Refusal(
    `${quote(word)} is not a day of the week.`,
    guess ? `Did you mean ${quote(guess)}?` : 'Write days as mon, monday, mon-fri, "sat,sun" or daily.',
  );
}

/** Weekdays from `mon`, `mon-fri`, `fri-mon`, `sat,sun` or `daily`. 0 is Monday. */
export function parseWeekdays(text: string): number[] {
  const days = tidy(text)
    .split(/ ?, ?/)
    .flatMap((part) => {
      if (part === 'daily') return [...WEEKDAYS.keys()];
      const [first = 0, last = first, extra] = part.split(THROUGH).map(weekdayNamed);
      if (extra !== undefined) throw new Refusal(`${quote(part)} has more than two ends.`, 'Write it as mon-fri.');
      return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, offset) => (first + offset) % 7);
    });
  return [...new Set(days)].sort();
}

const RANGE_FIX = 'Write it as 09:00-18:00, all-day or closed.';

interface Clock {
  second: number;
  twelveHour: boolean;
  /** With no am or pm, and an hour that a twelve-hour clock has too. */
  eitherHalf: boolean;
  padded: boolean;
}

function parseClock(text: string, range: string): Clock {
  const [, hours, minutes, seconds, half] =
    /^(\d{1,2})(?:[:.](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?)?$/.exec(text) ?? [];
  if (!hours) throw new Refusal(`${quote(range)} is not a range of hours.`, RANGE_FIX);
  if (!minutes && !half) throw new Refusal(`${quote(range)} could mean morning or evening.`, RANGE_FIX);
  const [hour, minute, second] = [Number(hours), Number(minutes ?? 0), Number(seconds ?? 0)];
  const total = (half ? (hour % 12) + (half === 'p' ? 12 : 0) : hour) * 3600 + minute * 60 + second;
  if (minute > 59 || second > 59 || total > DAY_SECONDS || (half && (hour < 1 || hour > 12))) {
    throw new Refusal(`${quote(text)} is not a time of day.`, 'Times run from 00:00 to 24:00.');
  }
  return {
    second: total,
    twelveHour: Boolean(half),
    eitherHalf: !half && hour >= 1 && hour <= 12,
    padded: hours.length === 2,
  };
}

function parseRange(text: string): Range {
  const [from = '', to = '', extra] = text.split(THROUGH);
  if (extra !== undefined) throw new Refusal(`${quote(text)} is not a range of hours.`, RANGE_FIX);
  const [start, end] = [parseClock(from, text), parseClock(to, text)];
  const overnight = end.second < start.second;
  // "9:00-5:00" is an office day to most people, and would be read as 20 hours.
  const officeDay = overnight && end.eitherHalf && !end.padded && start.second < 13 * 3600;
  // In "9pm-11:30" the one mark may be meant for both ends.
  const halfMarked = (start.twelveHour && end.eitherHalf) || (end.twelveHour && start.eitherHalf);
  if (officeDay || halfMarked) {
    throw new Refusal(
      `${quote(text)} could mean morning or evening.`,
      'Use two-digit 24-hour times, as in 09:00-17:00.',
    );
  }
  if (start.second === DAY_SECONDS)
    throw new Refusal(`${quote(text)} starts at 24:00.`, 'Start at 00:00 on the next day.');
  if (start.second === end.second) {
    throw new Refusal(`${quote(text)} starts and ends at the same time.`, 'Write all-day or closed.');
  }
  return [start.second, overnight ? end.second + DAY_SECONDS : end.second];
}

/** Ranges from `09:00-18:00`, `9am-5pm`, `all-day` or `closed`. One that runs overnight ends after 24:00. */
export function parseRanges(text: string): readonly Range[] {
  const words = tidy(text);
  if (/^all[- ]?day$/.test(words)) return ALL_DAY;
  return words === 'closed' ? [] : words.split(/ ?, ?/).map(parseRange);
}

function monthNamed(word: string): number {
  return MONTH_NAMES.findIndex((name) => word.length >= 3 && name.toLowerCase().startsWith(word)) + 1;
}

function dateParts(text: string): DateParts | undefined {
  const iso = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?:[t ]00:00(?::00)?)?$/.exec(text);
  if (iso) return { year: Number(iso[1]), month: Number(iso[3]), day: Number(iso[4]) };
  const words = text.replace(/(\d)(?:st|nd|rd|th)\b/, '$1').split(/[ ,.-]+/);
  const [first = '', second = '', year = ''] = words;
  if (words.length !== 3 || !/^\d{4}$/.test(year)) return undefined;
  const [day, month] = /^\d\d?$/.test(first) ? [first, monthNamed(second)] : [second, monthNamed(first)];
  return month > 0 && /^\d\d?$/.test(day) ? { year: Number(year), month, day: Number(day) } : undefined;
}

function refuseNumericDate(text: string): void {
  const [, first, second, year] = /^(\d\d?)[-/.](\d\d?)[-/.](\d{4})$/.exec(text)?.map(Number) ?? [];
  if (!first || !second || !year) return;
  const readings = [dayOf({ year, month: second, day: first }), dayOf({ year, month: first, day: second })];
  const spellings = [...new Set(readings.filter((day) => day !== undefined))].map(isoDate);
  if (spellings.length === 0) return;
  throw new Refusal(
    `${quote(text)} is ambiguous: in this form some put the day first and some the month.`,
    `Write ${spellings.join(' or ')}.`,
  );
}

/** A date from `2027-12-25`, `25 Dec 2027` or `December 25, 2027`. */
export function parseDate(text: string): Day {
  const words = tidy(text);
  refuseNumericDate(words);
  const parts = dateParts(words);
  if (!parts) throw new Refusal(`${quote(text)} is not a date.`, 'Write it as 2027-12-25 or 25 Dec 2027.');
  const day = parts.year >= 1900 && parts.year <= 2999 ? dayOf(parts) : undefined;
  if (day === undefined) throw new Refusal(`There is no date ${quote(text)}.`, 'Check the day, month and year.');
  return day;
}
