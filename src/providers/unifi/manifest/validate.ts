import { zoneSignature } from '../../../calendar/zone.ts';
import type { Problem } from '../../../common/errors.ts';
import { quote } from '../../../common/words.ts';
import type { Target } from '../../../manifest/config.ts';
import type { CompileContext, Desired } from '../../contract.ts';
import type { HolidayZone } from '../api/wire-holidays.ts';
import type { Body } from '../model.ts';
import type { UnifiSettings } from './schema.ts';

// A console has one zone, and its schedules none of their own.

function calendarZoneOf({ body }: Desired<Body>): string | undefined {
  return body.type === 'schedule' ? body.calendarZone : undefined;
}

/** The target's zone, else the one that its calendars agree on. */
export function consoleZone(target: Target, desired: readonly Desired<Body>[]): string | undefined {
  return target.timeZone ?? desired.map(calendarZoneOf).find(Boolean);
}

function sendsUtc({ settings }: Target): boolean {
  return (settings as UnifiSettings).holidayTime === 'utc';
}

export function holidayZoneOf(target: Target): HolidayZone {
  return sendsUtc(target) ? target.timeZone : undefined;
}

export function holidayTimeProblem(target: Target): Problem | undefined {
  if (!sendsUtc(target) || target.timeZone) return undefined;
  return target.cursor
    .at('holidayTime')
    .problem('"holidayTime: utc" needs the zone.', "Set timeZone to the console's zone.");
}

export function zoneFix(target: Target): string {
  return `Set timeZone on the target ${quote(target.name)} to the console's zone.`;
}

export function validateZones(desired: Desired<Body>[], { now }: CompileContext): void {
  const target = desired[0]?.placed.target;
  if (!target) return;
  const problem = holidayTimeProblem(target);
  if (problem) target.cursor.at('holidayTime').error(problem.message, problem.fix);

  const today = Math.floor(now / 86_400_000);
  const expected = consoleZone(target, desired) ?? '';
  const agrees = (zone: string): boolean =>
    zone === expected || zoneSignature(zone, today) === zoneSignature(expected, today);
  const rival = target.timeZone ? `the console ${quote(target.name)}` : `another one on ${quote(target.name)}`;
  for (const schedule of desired.filter(({ type }) => type === 'schedule')) {
    const [zone, { cursor }] = [calendarZoneOf(schedule), schedule.placed];
    if (!zone && !target.timeZone) cursor.error('These hours have no time zone.', zoneFix(target));
    if (zone && !agrees(zone)) {
      cursor
        .at('calendar')
        .error(`This calendar is in ${zone}, but ${rival} is in ${expected}.`, "Use a calendar in the console's zone.");
    }
  }
}
