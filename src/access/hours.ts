import { compareTimetables } from '../calendar/compare.ts';
import type { Day } from '../calendar/days.ts';
import { weekdayOf } from '../calendar/days.ts';
import { type Hours, hoursInWords, subtract, unite } from '../calendar/ranges.ts';
import { ALWAYS, allOf, anyOf, type Timetable } from '../calendar/timetable.ts';
import { hoursOf, isNeverOpen, weekInWords } from '../calendar/week.ts';
import { localTime, zoneSignature } from '../calendar/zone.ts';
import type { Access } from '../common/access.ts';
import { groupBy, sortedSet, unique } from '../common/collections.ts';
import { listInWords } from '../common/words.ts';
import type { HoursTerm } from './terms.ts';

// Hours, each of which may be sure or in doubt, taken together and compared.

export function atMost({ timetable, doubt }: HoursTerm): Timetable {
  return doubt?.atMost ?? timetable;
}

/** RFC 3339's offset for a clock whose zone is not known. It reads as UTC. */
export const UNKNOWN_ZONE = '-00:00';

/** How far any clock is behind UTC, and ahead of it, in seconds. */
export const MOST_BEHIND = 12 * 3600;
export const MOST_AHEAD = 14 * 3600;

/** On a clock whose zone is not known, the earliest date that it may show. */
export function todayIn(zone: string, now: number): Day {
  return localTime(zone === UNKNOWN_ZONE ? now - MOST_BEHIND * 1000 : now, zone).day;
}

/** Equal for terms whose hours are read on clocks that agree. */
export function clockOf({ zone }: HoursTerm, now: number): string {
  return zoneSignature(zone, Math.floor(now / 86_400_000));
}

function combined(terms: readonly HoursTerm[], combine: typeof allOf, sign: string): HoursTerm {
  const [first] = terms as [HoursTerm];
  const digests = sortedSet(terms.map(({ digest }) => digest));
  if (digests.length === 1) return first;
  const doubts = terms.flatMap(({ doubt }) => doubt ?? []);
  const doubt = doubts[0] && {
    atMost: combine(terms.map(atMost)),
    words: listInWords(unique(doubts.map(({ words }) => words)), 3),
    digest: sortedSet(doubts.map(({ digest }) => digest)).join(),
  };
  const timetable = combine(terms.map((term) => term.timetable));
  return {
    type: 'hours',
    id: first.id,
    subject: first.subject,
    zone: first.zone,
    timetable,
    doubt,
    digest: `(${digests.join(sign)})`,
  };
}

/** Both take at least one term, and all on one clock. */
export const anyHours = (terms: readonly HoursTerm[]): HoursTerm => combined(terms, anyOf, '|');
export const allHours = (terms: readonly HoursTerm[]): HoursTerm => combined(terms, allOf, '&');

export function allDay(zone: string): HoursTerm {
  return { type: 'hours', id: 'hours', subject: 'the hours', zone, timetable: ALWAYS, digest: 'always' };
}

/** "Mon-Fri 09:00-18:00; on holidays all day". Dates that only take hours away are left out. */
function timetableInWords(timetable: Timetable, today: Day): string {
  const { week } = timetable;
  const addsHours = (day: Day): boolean => subtract(timetable.hoursOn(day), hoursOf(week, weekdayOf(day))).length > 0;
  const days = timetable.exceptions(today, Math.max(today, timetable.lastOneOff) + 4 * 366).filter(addsHours);
  if (days.length === 0) return weekInWords(week);
  const hours: Hours = unite(...days.map(timetable.hoursOn));
  const dates = `on ${days.every(timetable.holidayOn) ? 'holidays' : 'some dates'} ${hoursInWords(hours)}`;
  return isNeverOpen(week) ? dates : `${weekInWords(week)}; ${dates}`;
}

function termInWords(term: HoursTerm, now: number): string {
  const today = todayIn(term.zone, now);
  const sure = timetableInWords(term.timetable, today);
  if (!term.doubt) return sure;
  const possible =
    term.doubt.atMost === ALWAYS ? 'at unknown hours' : `perhaps ${timetableInWords(term.doubt.atMost, today)}`;
  const doubt = `${possible} (${term.doubt.words})`;
  return sure === 'never' ? doubt : sure === 'at all hours' ? sure : `${sure}, and ${doubt}`;
}

export function hoursTermsInWords(terms: readonly HoursTerm[], now: number): string {
  const clocks = terms.length > 1 ? [...groupBy(terms, (term) => clockOf(term, now)).values()].map(allHours) : terms;
  const phrases = clocks.map((term) => `${termInWords(term, now)}${clocks.length > 1 ? ` in ${term.zone} time` : ''}`);
  return phrases.join(' and ') || 'at all hours';
}

/** What is gained and lost, in phrases. Where the doubts differ, only a sure gain is told as such. */
export function compareHours(before: HoursTerm, after: HoursTerm, now: number): { access: Access; words: string }[] {
  if (before.digest === after.digest) return [];
  const today = todayIn(after.zone, now);
  const told = (access: Access) => (words: string) => ({ access, words });
  if (before.doubt?.digest !== after.doubt?.digest) {
    const { gained } = compareTimetables(atMost(before), after.timetable, today);
    const { lost } = compareTimetables(before.timetable, atMost(after), today);
    const isMoot = (term: HoursTerm): boolean =>
      !term.doubt || compareTimetables(term.timetable, atMost(term), today).gained.length === 0;
    const doubt = isMoot(before) && isMoot(after) ? [] : [`because ${(after.doubt ?? before.doubt)?.words}`];
    return [...gained.map(told('widens')), ...lost.map(told('narrows')), ...doubt.map(told('unknown'))];
  }
  const { gained, lost } = compareTimetables(before.timetable, after.timetable, today);
  const caveat = after.doubt ? `, though ${after.doubt.words}` : '';
  return [...gained.map(told('widens')), ...lost.map((words) => words + caveat).map(told('narrows'))];
}
