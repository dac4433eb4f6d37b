import { type Day, daysBetween, partsOf, weekdayOf } from './days.ts';
import type { Property, Report } from './ics-syntax.ts';

// Rules are expanded here, period by period, because the iterator of ical.js never returns from a rule that no day
// satisfies, and always walks from the first occurrence.

const FREQUENCIES = ['YEARLY', 'MONTHLY', 'WEEKLY', 'DAILY'] as const;
const WEEKDAY_CODES = ['MO', 'TU', 'WE', 'TH', 'FR', 'SA', 'SU'];
const PARTS = 'freq interval count until wkst bymonth bymonthday byyearday byday bysetpos'.split(' ');
/** How far all the COUNTs of one file may be followed: some 4,000 years. */
const MOST_DAYS_COUNTED = 1_500_000;

export interface Recurrence {
  line: number;
  start: Day;
  frequency: (typeof FREQUENCIES)[number];
  interval: number;
  count: number;
  until: Day;
  weekStart: number;
  /** An empty set puts no limit. Negative numbers count from the end. */
  months: Set<number>;
  monthDays: Set<number>;
  yearDays: Set<number>;
  positions: Set<number>;
  /** For each weekday, which of its kind in the month or year; 0 is every one. */
  weekdays: Map<number, Set<number>>;
}

/** `readUntil` gives the last day that an UNTIL value admits, or reports why it cannot. */
export function readRecurrence(
  property: Property,
  start: Day,
  readUntil: (text: string) => Day | undefined,
  report: Report,
): Recurrence | undefined {
  const refuse = (message: string): undefined => {
    report(property, message, 'Use a daily, weekly, monthly or yearly rule on whole days, or list the dates in RDATE.');
  };
  const parts = property.value as Record<string, unknown>;
  const written = (part: string): string | undefined =>
    new RegExp(`(?:^|;)${part}=([^;]*)`).exec(property.source.toUpperCase())?.[1];
  const frequency = FREQUENCIES.find((candidate) => candidate === parts.freq);
  if (!frequency) return refuse(`A holiday cannot repeat with ${parts.freq ? `FREQ=${parts.freq}` : 'no FREQ'}.`);
  const unsupported = Object.keys(parts).find((part) => part !== '' && !PARTS.includes(part));
  if (unsupported) return refuse(`${unsupported.toUpperCase()} is not supported in a holiday's rule.`);
  const malformed = ['INTERVAL', 'COUNT'].find((part) => !/^[1-9]\d{0,4}$/.test(written(part) ?? '1'));
  if (malformed) return refuse(`${malformed} must be a whole number from 1 to 99999.`);
  const untilText = written('UNTIL');
  const until = untilText === undefined ? Number.POSITIVE_INFINITY : readUntil(untilText);
  if (until === undefined) return undefined;

  const listIn = (part: string): string[] => [parts[part] ?? []].flat().map(String);
  const rule: Recurrence = {
    line: property.line,
    start,
    frequency,
    interval: Number(parts.interval ?? 1),
    count: Number(parts.count ?? Number.POSITIVE_INFINITY),
    until,
    weekStart: WEEKDAY_CODES.indexOf(written('WKST') ?? 'MO'),
    months: new Set(listIn('bymonth').map(Number)),
    monthDays: new Set(listIn('bymonthday').map(Number)),
    yearDays: new Set(listIn('byyearday').map(Number)),
    positions: new Set(listIn('bysetpos').map(Number)),
    weekdays: new Map(),
  };
  for (const code of listIn('byday')) {
    const [weekday, nth] = [WEEKDAY_CODES.indexOf(code.slice(-2)), Number(code.slice(0, -2))];
    if (nth !== 0 && (frequency === 'WEEKLY' || frequency === 'DAILY')) {
      return refuse(`BYDAY=${code} needs a monthly or yearly rule.`);
    }
    rule.weekdays.set(weekday, (rule.weekdays.get(weekday) ?? new Set<number>()).add(nth));
  }
  return withImpliedParts(rule);
}

/** A rule that names no day repeats on the day of its start. */
function withImpliedParts(rule: Recurrence): Recurrence {
  if (rule.monthDays.size + rule.yearDays.size + rule.weekdays.size > 0 || rule.frequency === 'DAILY') return rule;
  if (rule.frequency === 'WEEKLY') return { ...rule, weekdays: new Map([[weekdayOf(rule.start), new Set([0])]]) };
  const { month, day } = partsOf(rule.start);
  const months = rule.frequency === 'YEARLY' && rule.months.size === 0 ? new Set([month]) : rule.months;
  return { ...rule, months, monthDays: new Set([day]) };
}

/** The month may overflow into later years. */
function firstOfMonth(year: number, month: number): Day {
  return Date.UTC(year, month - 1, 1) / 86_400_000;
}

/** Numbers the rule's years, months, weeks or days consecutively. */
function periodOf({ frequency, weekStart }: Recurrence, day: Day): number {
  if (frequency === 'DAILY') return day;
  if (frequency === 'WEEKLY') return Math.floor((day + 3 - weekStart) / 7);
  const { year, month } = partsOf(day);
  return frequency === 'YEARLY' ? year : (year - 1970) * 12 + month;
}

function startOfPeriod({ frequency, weekStart }: Recurrence, period: number): Day {
  if (frequency === 'DAILY') return period;
  if (frequency === 'WEEKLY') return period * 7 - 3 + weekStart;
  return frequency === 'YEARLY' ? firstOfMonth(period, 1) : firstOfMonth(1970, period);
}

/** Whether the item at `index` of `length` is one of the wanted, counted from either end. */
function isAmong(wanted: Set<number>, index: number, length: number): boolean {
  return wanted.size === 0 || wanted.has(index + 1) || wanted.has(index - length);
}

/** The days of one month that the rule's BY parts admit, BYSETPOS aside. */
function admittedInMonth(rule: Recurrence, year: number, month: number): Day[] {
  if (rule.months.size > 0 && !rule.months.has(month)) return [];
  const [monthStart, monthEnd] = [firstOfMonth(year, month), firstOfMonth(year, month + 1)];
  const [yearStart, yearEnd] = [firstOfMonth(year, 1), firstOfMonth(year + 1, 1)];
  const countsInYear = rule.frequency === 'YEARLY' && rule.months.size === 0;
  const [from, to] = countsInYear ? [yearStart, yearEnd] : [monthStart, monthEnd];
  return daysBetween(monthStart, monthEnd - 1).filter((day) => {
    if (!isAmong(rule.monthDays, day - monthStart, monthEnd - monthStart)) return false;
    if (!isAmong(rule.yearDays, day - yearStart, yearEnd - yearStart)) return false;
    if (rule.weekdays.size === 0) return true;
    const nths = rule.weekdays.get(weekdayOf(day));
    if (!nths) return false;
    return nths.has(0) || nths.has(Math.floor((day - from) / 7) + 1) || nths.has(-Math.ceil((to - day) / 7));
  });
}

/** The admitted days of each whole period that touches `first` to `last`, for the periods that INTERVAL keeps. */
function* admittedByPeriod(rule: Recurrence, first: Day, last: Day): Generator<Day[]> {
  const origin = periodOf(rule, rule.start);
  const from = partsOf(startOfPeriod(rule, periodOf(rule, first)));
  const end = startOfPeriod(rule, periodOf(rule, last) + 1);
  let days: Day[] = [];
  let current = Number.NaN;
  for (let index = from.month - 1; firstOfMonth(from.year, index + 1) < end; index++) {
    for (const day of admittedInMonth(rule, from.year + Math.floor(index / 12), (index % 12) + 1)) {
      const period = periodOf(rule, day);
      if ((period - origin) % rule.interval !== 0) continue;
      if (period !== current) {
        yield days;
        days = [];
        current = period;
      }
      days.push(day);
    }
    // A finished period is not held back until the next one, which may never come.
    if (days.length > 0 && periodOf(rule, firstOfMonth(from.year, index + 2)) !== current) yield days.splice(0);
  }
  yield days;
}

/** The days from `first` to `last` on which the rule starts an occurrence. Its own start is always the first. */
export function recurrences(rule: Recurrence, first: Day, last: Day): Day[] {
  const found = first <= rule.start && rule.start <= last ? [rule.start] : [];
  const from = Number.isFinite(rule.count) ? rule.start : Math.max(first, rule.start);
  const to = Math.min(last, rule.until);
  if (to < Math.max(first, from) || rule.count === 1) return found;
  let counted = 1;
  for (const days of admittedByPeriod(rule, from, to)) {
    for (const [index, day] of days.entries()) {
      if (day <= rule.start || !isAmong(rule.positions, index, days.length)) continue;
      if (day > to) return found;
      if (day >= first) found.push(day);
      if (++counted === rule.count) return found;
    }
  }
  return found;
}

/** Turns each COUNT into a last day, in place, so that no later question has to count from the start. */
export function settleCounts(rules: Recurrence[], report: Report): void {
  let daysLeft = MOST_DAYS_COUNTED;
  for (const rule of rules.filter(({ count }) => Number.isFinite(count))) {
    const days = recurrences(rule, rule.start, rule.start + daysLeft);
    if (days.length === rule.count) rule.until = days.at(-1) ?? rule.start;
    daysLeft -= Math.max(0, rule.until - rule.start);
    if (daysLeft < 0) {
      const message = `COUNT=${rule.count} is never reached, or the file's COUNTs span thousands of years.`;
      report(rule, message, 'Check that the dates exist, or end the rule with UNTIL.');
      return;
    }
    rule.count = Number.POSITIVE_INFINITY;
  }
}
