import { atMost } from '../../../access/hours.ts';
import type { HoursTerm } from '../../../access/terms.ts';
import type { Holiday } from '../../../calendar/holidays.ts';
import { type Hours, intersect, unite } from '../../../calendar/ranges.ts';
import {
  ALWAYS,
  NEVER,
  rulesTimetable,
  type Schedule,
  scheduleTimetable,
  type Timetable,
} from '../../../calendar/timetable.ts';
import { remember, sortedSet } from '../../../common/collections.ts';
import { digestOf } from '../../../common/json.ts';
import { quote } from '../../../common/words.ts';
import type { State } from '../diff/states.ts';
import type { DoorSchedule, Item } from '../model.ts';

// A schedule as an hours term. Whatever is not known about a door is a doubt in its hours, since those add up.

function termOf(timetable: Timetable, zone: string, digest: string): HoursTerm {
  return { type: 'hours', id: 'hours', subject: 'the hours', timetable, zone, digest };
}

export function knownHours(schedule: Schedule, zone: string): HoursTerm {
  const { week, holidays, holidayHours } = schedule;
  const dates = sortedSet(holidays.map(({ from, to, repeat }: Holiday) => `${from} ${to} ${repeat}`));
  const digest = digestOf(JSON.stringify([zone, week, dates, dates.length > 0 && holidayHours]));
  return termOf(scheduleTimetable(schedule), zone, digest);
}

/** `basis` is all that the hours depend on, so that no edit passes as no change. */
function hoursBetween(least: Timetable, most: Timetable, zone: string, words: string, basis: unknown): HoursTerm {
  const digest = digestOf([zone, words, basis]);
  return { ...termOf(least, zone, digest), doubt: { atMost: most, words, digest } };
}

export function unknownHours(zone: string, words: string, basis?: unknown): HoursTerm {
  return hoursBetween(NEVER, ALWAYS, zone, words, basis);
}

/** Any day may be a holiday. */
export function withUnknownHolidays(
  { week, holidayHours }: Omit<Schedule, 'holidays'>,
  zone: string,
  words: string,
  basis?: unknown,
): HoursTerm {
  const each = (merge: (hours: Hours, others: Hours) => Hours): Timetable =>
    rulesTimetable(
      week.map((hours) => merge(hours, holidayHours)),
      [],
    );
  return hoursBetween(each(intersect), each(unite), zone, words, [week, holidayHours, basis]);
}

/** These hours at most, and perhaps none. */
export function perhaps(term: HoursTerm, words: string): HoursTerm {
  return hoursBetween(NEVER, atMost(term), term.zone, words, term.digest);
}

export interface HoursReader {
  /** The same object for the same schedule with the same holidays. */
  byId(state: Pick<State, 'get'>, id: string): HoursTerm;
  /** `subject` is what a doubt calls the schedule. */
  of(state: Pick<State, 'get'>, schedule: DoorSchedule, subject: string): HoursTerm;
}

export function hoursReader(zone: string, label: (id: string) => string): HoursReader {
  const known = new Map<Item | string, Map<Item | undefined, HoursTerm>>();

  function of(state: Pick<State, 'get'>, schedule: DoorSchedule, subject: string): HoursTerm {
    const { holidayGroup, unsupported } = schedule;
    const group = state.get(holidayGroup ?? '');
    if (unsupported.length > 0)
      return unknownHours(zone, `${subject} has a range whose meaning is not known`, [schedule, group]);
    if (holidayGroup === undefined) return knownHours({ ...schedule, holidays: [] }, zone);
    if (group?.type === 'holidayGroup' && group.unsupported.length === 0)
      return knownHours({ ...schedule, holidays: group.holidays }, zone);
    const words = `the holidays of ${subject} ${group ? 'are not all whole days' : 'cannot be read'}`;
    return withUnknownHolidays(schedule, zone, words, group ?? holidayGroup);
  }

  function byId(state: Pick<State, 'get'>, id: string): HoursTerm {
    const item = state.get(id);
    const schedule = item?.type === 'schedule' ? item : undefined;
    const byGroup = remember(known, schedule ?? id, () => new Map<Item | undefined, HoursTerm>());
    return remember(byGroup, state.get(schedule?.holidayGroup ?? ''), () => {
      const subject = `the schedule ${quote(label(id))}`;
      return schedule ? of(state, schedule, subject) : unknownHours(zone, `${subject} cannot be read`, id);
    });
  }

  return { byId, of };
}
