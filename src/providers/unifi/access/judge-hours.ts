import { compareTimetables, type HoursDifference } from '../../../calendar/compare.ts';
import type { Day } from '../../../calendar/days.ts';
import { hoursInWords } from '../../../calendar/ranges.ts';
import { type Schedule, scheduleTimetable } from '../../../calendar/timetable.ts';
import { isNeverOpen, weekInWords } from '../../../calendar/week.ts';
import type { Effect } from '../../../common/access.ts';
import { remember } from '../../../common/collections.ts';
import type { State } from '../diff/states.ts';

/** A schedule with its holidays. Undefined where either was not read, or has parts whose meaning is unknown. */
export function scheduleIn(state: Pick<State, 'get'>, id: string): Schedule | undefined {
  const schedule = state.get(id);
  if (schedule?.type !== 'schedule' || schedule.unsupported.length > 0) return undefined;
  const { week, holidayGroup, holidayHours } = schedule;
  if (holidayGroup === undefined) return { week, holidayHours, holidays: [] };
  const group = state.get(holidayGroup);
  if (group?.type !== 'holidayGroup' || group.unsupported.length > 0) return undefined;
  return { week, holidayHours, holidays: group.holidays };
}

/** "Mon-Fri 09:00-18:00; on holidays all day" */
export function scheduleInWords(schedule: Schedule | undefined): string {
  if (!schedule) return 'at unknown hours';
  const { week, holidays, holidayHours } = schedule;
  if (holidays.length === 0 || holidayHours.length === 0) return weekInWords(week);
  return `${isNeverOpen(week) ? '' : `${weekInWords(week)}; `}on holidays ${hoursInWords(holidayHours)}`;
}

/** What going from one schedule to another does to some doors, which may be left unnamed. */
export type HoursJudge = (was: Schedule | undefined, is: Schedule | undefined, doors?: DoorNames) => Effect[];

interface DoorNames {
  words: string;
  isPlural: boolean;
}

export function hoursJudge(today: Day): HoursJudge {
  // Many policies share a schedule, and many schedules a calendar.
  const differences = new Map<string, HoursDifference>();
  return (was, is, doors) => {
    if (!was || !is) return [{ access: 'unknown', text: 'its hours change, and cannot be compared' }];
    const { gained, lost } = remember(differences, JSON.stringify([was, is]), () =>
      compareTimetables(scheduleTimetable(was), scheduleTimetable(is), today),
    );
    const [subject, opens] = [doors ? `${doors.words} ` : '', doors?.isPlural ? 'open' : 'opens'];
    return [
      ...gained.map((when): Effect => ({ access: 'widens', text: `${subject}now ${opens} ${when}` })),
      ...lost.map((when): Effect => ({ access: 'narrows', text: `${subject}no longer ${opens} ${when}` })),
    ];
  };
}
