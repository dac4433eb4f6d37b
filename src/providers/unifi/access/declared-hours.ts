import { explainCalendar } from '../../../access/explain-hours.ts';
import { allDay } from '../../../access/hours.ts';
import type { HoursTerm } from '../../../access/terms.ts';
import { localTime } from '../../../calendar/zone.ts';
import { remember } from '../../../common/collections.ts';
import { quote } from '../../../common/words.ts';
import type { Placed } from '../../../manifest/catalog.ts';
import type { Manifest } from '../../../manifest/manifests.ts';
import { holidaysFrom, readHolidays } from '../../../manifest/time.ts';
import type { CompileContext } from '../../contract.ts';
import { calendarOf } from '../manifest/compile.ts';
import type { DoorPolicySpec, DoorScheduleSpec, HolidayGroupSpec } from '../manifest/schema.ts';
import { ALWAYS_ACCESS, NO_HOLIDAYS } from '../model.ts';
import { knownHours, unknownHours, withUnknownHolidays } from './hours.ts';

// The hours that manifests give, each with the lines that decide them.

export function hoursOfSchedule(placed: Placed<DoorScheduleSpec>, { catalog, now }: CompileContext): HoursTerm {
  const { spec, cursor, target } = placed;
  const own = calendarOf(placed, catalog);
  const zone = own?.zone ?? target.timeZone ?? 'UTC';
  if (!own) return { ...unknownHours(zone, 'the schedule is invalid'), source: cursor };
  const group = catalog.place<HolidayGroupSpec>(catalog.find('HolidayGroup', spec.holidayGroup ?? ''), target);
  const holidays = group
    ? readHolidays(group.spec.holidays, zone, group.cursor.at('holidays'), catalog.openFeed)
    : own.holidays;
  const explain: HoursTerm['explain'] = (time) => {
    const { reason, rule } = explainCalendar({ ...own, holidays }, time);
    return { reason: `${reason}.`, rule };
  };
  const hours = { week: own.weekly.week, holidayHours: own.holidayHours };
  if (group || spec.holidayGroup === undefined || spec.holidayGroup === NO_HOLIDAYS) {
    const dates = holidaysFrom(holidays, () => localTime(now, zone).day);
    return { ...knownHours({ ...hours, holidays: dates }, zone), explain };
  }
  const words = `only the console knows the holidays in ${quote(spec.holidayGroup)}`;
  return { ...withUnknownHolidays(hours, zone, words), explain, source: cursor.at('holidayGroup') };
}

/** Returns a function that follows a policy to its schedule. Each schedule is read once. */
export function policyHoursReader(context: CompileContext): (placed: Placed<DoorPolicySpec>) => HoursTerm {
  const { catalog } = context;
  const known = new Map<Manifest, HoursTerm>();
  return ({ spec, cursor, target }) => {
    const schedule = catalog.place<DoorScheduleSpec>(catalog.find('DoorSchedule', spec.schedule), target);
    if (schedule) return remember(known, schedule.manifest, () => hoursOfSchedule(schedule, context));
    const [zone, rule] = [target.timeZone ?? 'UTC', cursor.at('schedule')];
    return spec.schedule === ALWAYS_ACCESS
      ? { ...allDay(zone), explain: () => ({ reason: `${ALWAYS_ACCESS} is open at all hours.`, rule }) }
      : { ...unknownHours(zone, `only the console knows the schedule ${quote(spec.schedule)}`), source: rule };
  };
}
