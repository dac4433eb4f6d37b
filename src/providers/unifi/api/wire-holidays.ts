import { type Day, isoDate } from '../../../calendar/days.ts';
import type { Holiday } from '../../../calendar/holidays.ts';
import { instantOf, localTime } from '../../../calendar/zone.ts';
import { groupBy } from '../../../common/collections.ts';
import { type Json, type JsonObject, objectsOf, textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import type { HolidayGroup } from '../model.ts';

// Between our holiday groups and the console's JSON.

/** The zone in which holidays begin at midnight; undefined where the "Z" is only decoration on wall time. */
export type HolidayZone = string | undefined;

const DAY_MS = 86_400_000;
const LONGEST_YEARLY_DAYS = 365;

function midnightOf(day: Day, zone: HolidayZone): number {
  return zone ? instantOf({ day, second: 0 }, zone) : day * DAY_MS;
}

function writeMidnight(day: Day, zone: HolidayZone): string {
  return new Date(midnightOf(day, zone)).toISOString().replace('.000', '');
}

/** Undefined for a time that is not the start of a day. Reads have a space for the T, and may have a small z. */
function readMidnight(stamp: Json | undefined, zone: HolidayZone): Day | undefined {
  const text = textOf(stamp).toUpperCase().replace(' ', 'T');
  const instant = Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`);
  if (Number.isNaN(instant)) return undefined;
  const day = zone ? localTime(instant, zone).day : Math.floor(instant / DAY_MS);
  return midnightOf(day, zone) === instant ? day : undefined;
}

/** No call deletes one holiday. Where a console keeps those that a write leaves out, they are moved into the past. */
function retired(id: Json | undefined): JsonObject {
  const [start_time, end_time] = ['2000-01-01T00:00:00Z', '2000-01-02T00:00:00Z'];
  return { id, name: `Removed ${textOf(id).slice(0, 8)}`, description: '', repeat: false, start_time, end_time };
}

function isRetired({ id, name, repeat, end_time }: JsonObject): boolean {
  return name === retired(id).name && repeat !== true && textOf(end_time).startsWith('2000-');
}

function readHoliday(entry: JsonObject, zone: HolidayZone): Holiday | undefined {
  const [from, end] = [readMidnight(entry.start_time, zone), readMidnight(entry.end_time, zone)];
  const repeat = entry.repeat === true;
  if (from === undefined || end === undefined || end <= from) return undefined;
  if (repeat && end - from > LONGEST_YEARLY_DAYS) return undefined;
  const description = textOf(entry.description) || undefined;
  return { name: normalName(textOf(entry.name)), description, from, to: end - 1, repeat };
}

export function readHolidayGroup(wire: JsonObject, zone: HolidayZone): HolidayGroup {
  const group: HolidayGroup = {
    type: 'holidayGroup',
    description: textOf(wire.description),
    holidays: [],
    unsupported: [],
  };
  for (const entry of objectsOf(wire.holidays).filter((each) => !isRetired(each))) {
    const holiday = readHoliday(entry, zone);
    if (holiday) group.holidays.push(holiday);
    else group.unsupported.push(`${textOf(entry.name)}: ${entry.start_time} to ${entry.end_time}`);
  }
  return group;
}

/** A holiday's name without the date and the group's name that a write may have added to make it unique. */
export function plainHolidayName({ name, from }: Pick<Holiday, 'name' | 'from'>, groupName: string): string {
  // Any year, because a console may move a yearly holiday into the current one.
  const date = new RegExp(` \\d{4}${isoDate(from).slice(4)}( #\\d+)?$`);
  const group = ` (${groupName})`;
  const shorter = name.endsWith(group) ? name.slice(0, -group.length) : name.replace(date, '');
  return shorter === name ? name : plainHolidayName({ name: shorter, from }, groupName);
}

/** The console wants names to be unique, so equal ones get their date, and then a number. */
function uniqueNames(holidays: Holiday[]): string[] {
  const namesakes = groupBy(holidays, ({ name }) => name.toLowerCase());
  const taken = new Set(namesakes.keys());
  return holidays.map(({ name, from }) => {
    if (namesakes.get(name.toLowerCase())?.length === 1) return name;
    const dated = `${name} ${isoDate(from)}`;
    let choice = dated;
    for (let number = 2; taken.has(choice.toLowerCase()); number++) choice = `${dated} #${number}`;
    taken.add(choice.toLowerCase());
    return choice;
  });
}

/** What tells one holiday from another, when the console's are paired with a manifest's. */
interface MatchKey {
  name: string;
  from?: Day;
  isRetired?: boolean;
}

/** From the surest to the least sure. Each is tried for all holidays before the next. */
const MATCHERS: ((wanted: MatchKey, present: MatchKey) => boolean)[] = [
  (wanted, present) => wanted.name === present.name && wanted.from === present.from,
  (wanted, present) => wanted.name === present.name,
  (wanted, present) => wanted.from === present.from,
  (_, present) => present.isRetired === true,
];

/** The id for each holiday that the console already has, and the ids of those that it should lose. */
function pairHolidays(
  holidays: Holiday[],
  existing: JsonObject,
  zone: HolidayZone,
): { ids: (Json | undefined)[]; leftOver: (Json | undefined)[] } {
  const groupName = normalName(textOf(existing.name));
  const matchKeyOf = (name: string, from: Day | undefined): MatchKey => ({
    name: (from === undefined ? name : plainHolidayName({ name, from }, groupName)).toLowerCase(),
    from,
  });
  const free = objectsOf(existing.holidays).map((entry) => ({
    ...matchKeyOf(normalName(textOf(entry.name)), readMidnight(entry.start_time, zone)),
    id: entry.id,
    isRetired: isRetired(entry),
  }));
  const wanted = holidays.map(({ name, from }) => matchKeyOf(name, from));
  const ids: (Json | undefined)[] = [];
  for (const isAlike of MATCHERS) {
    for (const [index, key] of wanted.entries()) {
      const match = ids[index] === undefined ? free.findIndex((present) => isAlike(key, present)) : -1;
      if (match >= 0) ids[index] = free.splice(match, 1)[0]?.id;
    }
  }
  return { ids, leftOver: free.filter((entry) => !entry.isRetired).map(({ id }) => id) };
}

export interface HolidayWriteOptions {
  zone: HolidayZone;
  /** The group as it was read. A holiday that is sent without its id is added. */
  existing?: JsonObject;
  /** This console keeps the holidays that a write leaves out. */
  keepsUnlisted: boolean;
  /** This console wants holiday names to be unique across groups. */
  sharesNames: boolean;
}

export function writeHolidayGroup(
  name: string,
  group: HolidayGroup,
  { zone, existing = {}, keepsUnlisted, sharesNames }: HolidayWriteOptions,
): JsonObject {
  const names = uniqueNames(group.holidays);
  const { ids, leftOver } = pairHolidays(group.holidays, existing, zone);
  const holidays = group.holidays.map(({ description = '', from, to, repeat }, index) => ({
    id: ids[index],
    name: sharesNames ? `${names[index]} (${name})` : names[index],
    description,
    repeat,
    start_time: writeMidnight(from, zone),
    end_time: writeMidnight(to + 1, zone),
  }));
  const dropped = keepsUnlisted ? leftOver.map(retired) : [];
  return { name, description: group.description, holidays: [...holidays, ...dropped] };
}
