// Kept apart from src/calendar on purpose: the deciders check that code, so they must not share its mistakes.
import { remember } from '../../common/collections.ts';

const QUARTER_HOUR_MS = 900_000;
const FIXED_OFFSET = /^(?:UTC|GMT|UT)?([+-])(\d\d?)(?::?(\d\d))?(?::?(\d\d))?$/;

const offsetReaders = new Map<string, (instant: number) => number>();

/** A Date whose UTC fields show the clock on the wall in `zone`. Throws for an unknown zone. */
export function wallClock(instant: number, zone: string): Date {
  return new Date(instant + remember(offsetReaders, zone, () => offsetReader(zone))(instant));
}

export function isZone(zone: string): boolean {
  try {
    wallClock(0, zone);
    return true;
  } catch {
    return false;
  }
}

export function secondOfDay(clock: Date): number {
  return clock.getUTCHours() * 3600 + clock.getUTCMinutes() * 60 + clock.getUTCSeconds();
}

function offsetReader(zone: string): (instant: number) => number {
  if (zone === 'Z' || FIXED_OFFSET.test(zone)) {
    const offset = offsetMs(zone);
    return () => offset;
  }
  const format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
  // Clocks change on a quarter hour, and a caller that walks minute by minute would otherwise wait on Intl.
  let last = { quarter: Number.NaN, offset: 0 };
  return (instant) => {
    const quarter = Math.floor(instant / QUARTER_HOUR_MS);
    if (quarter !== last.quarter) last = { quarter, offset: offsetMs(format.format(instant).split(' ').at(-1) ?? '') };
    return last.offset;
  };
}

function offsetMs(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = FIXED_OFFSET.exec(text) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}
