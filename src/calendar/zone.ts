import { Temporal } from 'temporal-polyfill';
import { remember } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import { likelySpelling, quote } from '../common/words.ts';
import { type Day, dateInWords, dayOf, partsOf } from './days.ts';
import { clock, clockParts } from './ranges.ts';

/** What a wall clock and a wall calendar show. */
export interface LocalTime {
  day: Day;
  second: number;
}

const spellings = new Map<string, string>();
let listed: Map<string, string> | undefined;

/** By their names in lower case. */
function listedZones(): Map<string, string> {
  listed ??= new Map([...Intl.supportedValuesOf('timeZone'), 'UTC'].map((zone) => [zone.toLowerCase(), zone]));
  return listed;
}

function guessZone(name: string): string | undefined {
  const [, sign, hours, minutes = '00'] = /^(?:utc|gmt)? ?([+-])(\d|0\d|1[0-4])(?::?([0-5]\d))?$/i.exec(name) ?? [];
  if (hours) return `${sign}${hours.padStart(2, '0')}:${minutes}`;
  const city = `/${name.toLowerCase().replaceAll(' ', '_')}`;
  const zones = listedZones();
  return zones.get([...zones.keys()].find((zone) => zone.endsWith(city)) ?? '') ?? likelySpelling(name, zones.values());
}

/** The proper spelling of an IANA zone or a fixed offset such as `+03:00`. */
export function parseZone(text: string): string {
  return remember(spellings, text, () => {
    const name = text.trim().replace(/^[\u2010-\u2015\u2212]/, '-');
    if (/^[+-]((0\d|1[0-7]):[0-5]\d|18:00)$/.test(name)) return name;
    // Abbreviations such as IST and EST name several places, or a place for half the year.
    const mayBeAlias = /^([A-Za-z]+\/[\w/+-]+|GMT)$/.test(name);
    const zone = listedZones().get(name.toLowerCase()) ?? (mayBeAlias ? properAlias(name) : undefined);
    if (zone) return zone;
    const guess = guessZone(name);
    throw new Refusal(
      `${quote(text)} is not a time zone.`,
      guess ? `Did you mean ${quote(guess)}?` : 'Use a name such as Europe/Istanbul, or an offset such as "+03:00".',
    );
  });
}

function properAlias(name: string): string | undefined {
  try {
    return new Temporal.ZonedDateTime(0n, name).timeZoneId;
  } catch {
    return undefined;
  }
}

export function isZone(text: string): boolean {
  try {
    return parseZone(text) === text;
  } catch {
    return false;
  }
}

function zoned(instant: number, zone: string): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(instant).toZonedDateTimeISO(zone);
}

/** `instant` is in milliseconds since 1970, here and below. */
export function localTime(instant: number, zone: string): LocalTime {
  const time = zoned(instant, zone);
  return { day: dayOf(time) ?? 0, second: time.hour * 3600 + time.minute * 60 + time.second };
}

/** A time that a clock change skips or repeats is read by the offset before the change. */
export function instantOf({ day, second }: LocalTime, zone: string): number {
  const [hour, minute, seconds] = clockParts(second);
  return Temporal.ZonedDateTime.from({ ...partsOf(day), hour, minute, second: seconds, timeZone: zone })
    .epochMilliseconds;
}

/** Narrower than Temporal's, which would read a time with a zone in brackets and drop the zone. */
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d?)((?::[0-5]\d){1,2}(?:\.\d{1,9})?) ?(z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** An ISO time. One without an offset is read in `zone`. */
export function parseInstant(text: string, zone: string): number {
  const [, date = '', hour = '00', rest = ':00', offset] = ISO_TIME.exec(text.trim()) ?? [];
  const iso = `${date}T${hour.padStart(2, '0')}${rest}`;
  try {
    if (offset) return Temporal.Instant.from(iso + offset).epochMilliseconds;
    return Temporal.PlainDateTime.from(iso).toZonedDateTime(zone).epochMilliseconds;
  } catch {
    throw new Refusal(`${quote(text)} is not a time.`, 'Write it as 2027-01-04T09:00, with Z or +03:00 if you wish.');
  }
}

const signatures = new Map<string, string>();

/** Equal for zones whose clocks agree through the two years from `today`, such as Europe/Istanbul and +03:00. */
export function zoneSignature(zone: string, today: Day): string {
  if (signatures.size > 1000) signatures.clear();
  return remember(signatures, `${zone} ${today}`, () => {
    if (!isZone(zone)) return zone;
    const end = (today + 731) * 86_400_000;
    const marks: string[] = [];
    let time: Temporal.ZonedDateTime | null = zoned((today - 1) * 86_400_000, zone);
    for (; time && time.epochMilliseconds < end; time = time.getTimeZoneTransition('next')) {
      marks.push(`${time.epochMilliseconds}${time.offset}`);
    }
    return marks.join();
  });
}

/** "Mon 4 Jan 2027 09:00" */
export function localTimeInWords({ day, second }: LocalTime): string {
  return `${dateInWords(day)} ${clock(second)}`;
}
