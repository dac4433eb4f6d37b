import { Temporal } from 'temporal-polyfill';
import { remember } from '../common/collections.ts';
import { type Day, dayOf, isoDate } from './days.ts';
import { readRecurrence, recurrences } from './ics-recurrence.ts';
import { type Component, propertiesOf, propertyOf, textIn } from './ics-syntax.ts';

const DAY_SECONDS = 86_400;

/** A DATE or DATE-TIME as written. */
export interface Stamp {
  day: Day;
  /** Since midnight. Undefined for a date. */
  seconds: number | undefined;
  /** A TZID, or `UTC`. Undefined for a date or a floating time. */
  zone: string | undefined;
}

/** The instant, in seconds since 1970, at which a zone's clocks show a time. */
type Clock = (day: Day, seconds: number) => number;

export interface Zones {
  clockOf(name: string | undefined): Clock | undefined;
  /** The zone whose midnights bound a holiday. */
  home: string | undefined;
}

export function readStamp(text: string, tzid?: unknown): Stamp | undefined {
  const match = /^(\d{4})(\d\d)(\d\d)(?:T([01]\d|2[0-3])([0-5]\d)([0-5]\d)(Z)?)?$/i.exec(text);
  if (!match) return undefined;
  const [, year, month, date, hour, minute, second, utc] = match;
  const day = dayOf({ year: Number(year), month: Number(month), day: Number(date) });
  if (day === undefined) return undefined;
  if (hour === undefined) return { day, seconds: undefined, zone: undefined };
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  return { day, seconds, zone: utc ? 'UTC' : typeof tzid === 'string' ? tzid : undefined };
}

function standardClock(name: string): Clock | undefined {
  const clock: Clock = (day, seconds) =>
    Temporal.PlainDateTime.from(isoDate(day)).add({ seconds }).toZonedDateTime(name).epochMilliseconds / 1000;
  try {
    clock(0, 0);
    return clock;
  } catch {
    return undefined;
  }
}

/** Outlook names zones as Windows does, and defines each in the file by one or two yearly rules. */
function definedClock(definition: Component | undefined): Clock | undefined {
  if (!definition || definition.children.length > 4) return undefined;
  const observances = definition.children.map(readObservance);
  if (!observances.every((observance) => observance !== undefined)) return undefined;
  const [first, ...others] = observances;
  if (!first) return undefined;
  return (day, seconds) => {
    const now = day * DAY_SECONDS + seconds;
    const latest = others.reduce((best, next) => (next.lastOnset(now) > best.lastOnset(now) ? next : best), first);
    return now - latest.offset;
  };
}

interface Observance {
  offset: number;
  /** The latest wall time, up to the given one, at which this offset took effect. */
  lastOnset(now: number): number;
}

function readObservance(component: Component): Observance | undefined {
  const start = readStamp(propertyOf(component, 'DTSTART')?.source ?? '');
  const [, sign, hours, minutes] = /^([+-])(\d\d):(\d\d)/.exec(textIn(component, 'TZOFFSETTO')) ?? [];
  if (!start || !sign || propertiesOf(component, 'RDATE').length > 0) return undefined;
  const written = propertyOf(component, 'RRULE');
  const untilOf = (text: string): Day | undefined => readStamp(text)?.day;
  const rule = written && readRecurrence(written, start.day, untilOf, () => undefined);
  if (written && (!rule || Number.isFinite(rule.count))) return undefined;
  return {
    offset: (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60),
    lastOnset(now) {
      const day = Math.min(Math.floor(now / DAY_SECONDS), rule?.until ?? Number.POSITIVE_INFINITY);
      const days = [start.day, ...(rule ? recurrences(rule, day - 400, day) : [])];
      return Math.max(...days.map((onset) => onset * DAY_SECONDS + (start.seconds ?? 0)).filter((at) => at <= now));
    },
  };
}

/** The home zone is the given one, else the one that the file declares. */
export function readZones(calendar: Component, zone: string | undefined): Zones {
  const definitions = new Map(
    calendar.children.filter(({ name }) => name === 'VTIMEZONE').map((child) => [textIn(child, 'TZID'), child]),
  );
  const clocks = new Map<string, Clock | null>();
  const find = (name: string): Clock | null => standardClock(name) ?? definedClock(definitions.get(name)) ?? null;
  const onlyDefined = definitions.size === 1 ? [...definitions.keys()][0] : undefined;
  return {
    clockOf: (name) => (name === undefined ? undefined : (remember(clocks, name, () => find(name)) ?? undefined)),
    home: zone ?? (textIn(calendar, 'X-WR-TIMEZONE') || onlyDefined),
  };
}

/** The day that it is in `zone` at the stamp's moment, and whether that day has only just begun. */
export function dayIn(
  zones: Zones,
  zone: string | undefined,
  stamp: Stamp,
): { day: Day; midnight: boolean } | undefined {
  if (stamp.zone === undefined || stamp.zone === zone) return { day: stamp.day, midnight: !stamp.seconds };
  const [source, target] = [zones.clockOf(stamp.zone), zones.clockOf(zone)];
  if (!source || !target) return undefined;
  const instant = source(stamp.day, stamp.seconds ?? 0);
  // The last date that can be written is 31 December 9999, a common way to say "for ever".
  const days = [2, 1, 0, -1, -2].map((shift) => stamp.day + shift).filter((day) => /^\d/.test(isoDate(day)));
  const day = days.find((candidate) => target(candidate, 0) <= instant);
  return day === undefined ? undefined : { day, midnight: target(day, 0) === instant };
}
