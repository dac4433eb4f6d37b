import { wallClock } from '../core/wall-clock.ts';
import {
  DAYS,
  type Day,
  type DoorPolicy,
  doorGroupOf,
  doorIdsOf,
  type Holiday,
  type Resource,
  type TimeWindow,
  type UnifiState,
} from './state.ts';

export interface OpeningOptions {
  /** Reads holiday times as true UTC on a console in this zone. Unset, they are wall times. */
  holidaysInUtcAt?: string;
}

const WALL_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?$/;

/** Whether a policy opens a door when the console's clock shows `wallTime`, such as `2027-01-04T09:00`. */
export function unifiOpens(
  state: UnifiState,
  policy: DoorPolicy,
  doorId: string,
  wallTime: string,
  { holidaysInUtcAt = 'Z' }: OpeningOptions = {},
): boolean {
  const clock = clockOf(wallTime);
  const schedule = state.schedules.get(policy.schedule_id);
  if (!schedule || !coversDoor(state, policy, doorId)) return false;
  const holidays = state.holidayGroups.get(schedule.holiday_group_id)?.holidays ?? [];
  const isHoliday = holidays.some((holiday) => coversMoment(holiday, clock, holidaysInUtcAt));
  const windows = isHoliday ? schedule.holiday_schedule : schedule.weekly[DAYS[clock.getUTCDay()] as Day];
  return isInWindows(windows, wallTime);
}

/** A Date whose UTC fields show `wallTime`. */
export function clockOf(wallTime: string): Date {
  if (!WALL_TIME.test(wallTime)) throw new Error(`${wallTime} is not a wall time such as 2027-01-04T09:00`);
  return new Date(`${wallTime}Z`);
}

export function isInWindows(windows: TimeWindow[], wallTime: string): boolean {
  const time = `${wallTime}:00`.slice(11, 19);
  return windows.some(({ start_time, end_time }) => start_time <= time && time <= end_time);
}

export function coversDoor(state: UnifiState, { resources }: { resources: Resource[] }, doorId: string): boolean {
  return resources.some(({ id, type }) => {
    if (type === 'door') return id === doorId;
    const group = doorGroupOf(state, id);
    return group !== undefined && doorIdsOf(state, group).includes(doorId);
  });
}

function coversMoment(holiday: Holiday, clock: Date, zone: string): boolean {
  const start = wallClock(Date.parse(holiday.start_time), zone).getTime();
  const end = wallClock(Date.parse(holiday.end_time), zone).getTime();
  if (!holiday.repeat) return start <= clock.getTime() && clock.getTime() < end;
  // A yearly holiday covers the same months and days in any year, and may run over New Year.
  const [first, last, now] = [placeInYear(start), placeInYear(end - 1), placeInYear(clock.getTime())];
  return first <= last ? first <= now && now <= last : first <= now || now <= last;
}

function placeInYear(time: number): number {
  // 2000 is a leap year, so every date has a place in it.
  return new Date(time).setUTCFullYear(2000);
}
