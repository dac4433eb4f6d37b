import { explainCalendar, type HoursAnswer, rangeHolding } from '../../../access/explain-hours.ts';
import type { HoursTerm } from '../../../access/terms.ts';
import type { Day } from '../../../calendar/days.ts';
import { writeRange } from '../../../calendar/ranges.ts';
import {
  invert,
  isOpen,
  matchesDate,
  rulesTimetable,
  scheduleTimetable,
  type Timetable,
} from '../../../calendar/timetable.ts';
import { type LocalTime, localTimeInWords } from '../../../calendar/zone.ts';
import { scheduleFrom } from '../../../manifest/time.ts';
import { rulesForDate } from '../api/time-rules.ts';
import type { Restriction } from '../manifest/restriction.ts';
import type { TimeRestrictionSpec } from '../manifest/schema.ts';

// The hours of a TimeRestriction as its manifest has them, with the line that decides at each moment.

function listedHours({ calendar, dates }: Restriction, since: Day): Timetable {
  if (dates.length === 0) return scheduleTimetable(scheduleFrom(calendar, since));
  const rules = dates.flatMap(({ day, month, ranges }) => rulesForDate({ day, month }, ranges, () => since));
  return rulesTimetable(calendar.weekly.week, rules);
}

function decidingLine({ calendar, dates }: Restriction, time: LocalTime): Pick<HoursAnswer, 'reason' | 'rule'> {
  const weekly = explainCalendar(calendar, time);
  if (weekly.within || dates.length === 0) return weekly;
  for (const date of dates) {
    const range = rangeHolding(date.ranges, (day) => matchesDate(date, day), time);
    if (range)
      return { reason: `${localTimeInWords(time)} is within a listed date (${writeRange(range)})`, rule: date.cursor };
  }
  return { reason: `${weekly.reason}, and within no listed date`, rule: weekly.rule };
}

export function declaredHours(
  restriction: Restriction,
  { action, calendar, weekly, dates }: TimeRestrictionSpec,
  now: number,
): Pick<HoursTerm, 'type' | 'timetable' | 'zone' | 'digest' | 'explain'> {
  // No zone is a whole day behind UTC.
  const [listed, { zone }] = [listedHours(restriction, Math.floor(now / 86_400_000) - 1), restriction];
  return {
    type: 'hours',
    timetable: action === 'allow' ? listed : invert(listed),
    zone,
    digest: JSON.stringify([action, zone, calendar, weekly, dates]),
    explain(time) {
      const { reason, rule } = decidingLine(restriction, time);
      const effect = `, so the restriction ${isOpen(listed, time) ? 'applies' : 'does not apply'}`;
      return { reason: `${reason}${action === 'allow' ? '' : effect}.`, rule };
    },
  };
}
