import type { Holiday } from '../../../calendar/holidays.ts';
import { isNeverOpen } from '../../../calendar/week.ts';
import { localTime } from '../../../calendar/zone.ts';
import { normalName, quote } from '../../../common/words.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import {
  type Calendar,
  holidaysFrom,
  readHolidayHours,
  readHolidays,
  readWeekly,
  warnOfPastHolidays,
} from '../../../manifest/time.ts';
import type { CompileContext, Desired } from '../../contract.ts';
import { desiredOf, keyOf } from '../../desired.ts';
import { referencesTo } from '../../directory.ts';
import type { Body, HolidayGroup, ManifestLink } from '../model.ts';
import type { DoorGroupSpec, DoorPolicySpec, DoorScheduleSpec, HolidayGroupSpec } from './schema.ts';
import { zoneFix } from './validate.ts';

function linkTo(
  kind: string,
  name: string,
  cursor: Cursor,
  { target }: Placed<unknown>,
  catalog: Catalog,
): ManifestLink {
  const declared = catalog.find(kind, name);
  const manifest = catalog.place(declared, target)?.manifest;
  const lookalike = declared ? undefined : catalog.lookalike(kind, name);
  if (!manifest && (declared || lookalike)) {
    cursor.warn(
      `No ${kind} ${quote(name)} goes to ${target.name}, so the name is looked up at the console.`,
      lookalike ? `Did you mean ${quote(lookalike)}?` : `If you meant the manifest, add ${target.name} to its targets.`,
    );
  }
  return { name: normalName(name), cursor, key: manifest && keyOf(manifest) };
}

function holidayGroupOf(holidays: Holiday[], description = ''): HolidayGroup {
  return { type: 'holidayGroup', description, holidays, unsupported: [] };
}

/** A schedule's hours as a calendar, whether it follows one or spells them out. Holidays of a named group are left out. */
export function calendarOf({ spec, cursor }: Placed<DoorScheduleSpec>, catalog: Catalog): Calendar | undefined {
  if (spec.calendar === undefined) {
    if (!spec.weekly) return cursor.error('This schedule has no hours.', 'Give it "calendar" or "weekly".');
    const holidayHours = readHolidayHours(spec.holidayHours, cursor.at('holidayHours'));
    return { weekly: readWeekly(spec.weekly, cursor.at('weekly')), holidays: [], holidayHours, cursor };
  }
  for (const field of ['weekly', 'holidayGroup', 'holidayHours'] as const) {
    if (spec[field] === undefined) continue;
    cursor.at(field).error(`A schedule that follows a calendar cannot have ${field} too.`, 'Remove one of the two.');
  }
  return catalog.calendar(spec.calendar, cursor.at('calendar'));
}

function warnOfIdleHours({ spec, cursor, manifest }: Placed<DoorScheduleSpec>, calendar: Calendar): void {
  const hasHolidays = spec.holidayGroup !== undefined || calendar.holidays.length > 0;
  const hasHolidayHours = calendar.holidayHours.length > 0;
  if (isNeverOpen(calendar.weekly.week) && !(hasHolidays && hasHolidayHours))
    cursor.warn(`The schedule ${manifest.name} is never open.`, 'Give it some hours.');
  if (spec.calendar === undefined && hasHolidayHours && !hasHolidays)
    cursor.at('holidayHours').warn('These hours never apply: the schedule has no holidays.', 'Add "holidayGroup".');
}

function compileSchedule(placed: Placed<DoorScheduleSpec>, { catalog, now }: CompileContext): Desired<Body>[] {
  const { spec, cursor, manifest, target } = placed;
  const calendar = calendarOf(placed, catalog);
  if (!calendar) return [];
  warnOfIdleHours(placed, calendar);

  const holidays = holidaysFrom(calendar.holidays, () => localTime(now, calendar.zone ?? target.timeZone ?? 'UTC').day);
  const { renamedFrom } = manifest.metadata;
  const companion =
    calendar.holidays.length > 0
      ? desiredOf<Body>(placed, {
          type: 'holidayGroup',
          part: 'holidays',
          vendorName: `${manifest.name} holidays`,
          formerName: renamedFrom && normalName(`${renamedFrom} holidays`),
          body: holidayGroupOf(holidays),
        })
      : undefined;
  const named =
    spec.holidayGroup === undefined
      ? undefined
      : linkTo('HolidayGroup', spec.holidayGroup, cursor.at('holidayGroup'), placed, catalog);
  const holidayGroup = companion ? { name: companion.vendorName, key: companion.key, cursor } : named;
  const { weekly, holidayHours, zone: calendarZone } = calendar;
  const body: Body = { type: 'schedule', week: weekly.week, holidayGroup, holidayHours, calendarZone, unsupported: [] };
  return [desiredOf<Body>(placed, { type: 'schedule', body }), ...(companion ? [companion] : [])];
}

function compileHolidayGroup(placed: Placed<HolidayGroupSpec>, { catalog, now }: CompileContext): Desired<Body> {
  const { spec, cursor, target } = placed;
  const entries = readHolidays(spec.holidays, target.timeZone, cursor.at('holidays'), catalog.openFeed);
  // A file's holidays are dropped once they have passed, and only the zone says when that is.
  const feed = entries.find(({ written }) => !written);
  if (!target.timeZone) feed?.cursor.error('These holidays have no time zone.', zoneFix(target));
  warnOfPastHolidays(entries, cursor.at('holidays'), now);
  const holidays = holidaysFrom(entries, () => localTime(now, target.timeZone ?? 'UTC').day);
  return desiredOf(placed, { type: 'holidayGroup', body: holidayGroupOf(holidays, spec.description) });
}

function compilePolicy(placed: Placed<DoorPolicySpec>, { catalog }: CompileContext): Desired<Body> {
  const { spec, cursor } = placed;
  const body: Body = {
    type: 'policy',
    schedule: linkTo('DoorSchedule', spec.schedule, cursor.at('schedule'), placed, catalog),
    doors: referencesTo(spec.doors, cursor.at('doors')),
    doorGroups: (spec.doorGroups ?? []).map((name, index) =>
      linkTo('DoorGroup', name, cursor.at('doorGroups', index), placed, catalog),
    ),
    userGroups: spec.userGroups && referencesTo(spec.userGroups, cursor.at('userGroups')),
    unsupported: [],
  };
  return desiredOf(placed, { type: 'policy', body, memo: spec.userGroups && { userGroups: true } });
}

export function compileDoors(placed: Placed<unknown>, context: CompileContext): Desired<Body>[] {
  switch (placed.manifest.kind) {
    case 'HolidayGroup':
      return [compileHolidayGroup(placed as Placed<HolidayGroupSpec>, context)];
    case 'DoorSchedule':
      return compileSchedule(placed as Placed<DoorScheduleSpec>, context);
    case 'DoorGroup': {
      const doors = referencesTo((placed.spec as DoorGroupSpec).doors, placed.cursor.at('doors'));
      return [desiredOf(placed, { type: 'doorGroup', body: { type: 'doorGroup', doors, unsupported: [] } })];
    }
    default:
      return [compilePolicy(placed as Placed<DoorPolicySpec>, context)];
  }
}
