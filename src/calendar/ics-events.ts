import { quote } from '../common/words.ts';
import type { Day } from './days.ts';
import { type Recurrence, readRecurrence } from './ics-recurrence.ts';
import { type Component, type Property, propertiesOf, propertyOf, type Report, textIn } from './ics-syntax.ts';
import { dayIn, readStamp, type Stamp, type Zones } from './ics-times.ts';

export interface Occurrence {
  start: Day;
  days: number;
}

/** A VEVENT, reduced to whole days. */
export interface WholeDayEvent {
  /** From DTSTART and RDATE. */
  dated: Occurrence[];
  rules: Recurrence[];
  /** The length of each occurrence of a rule. */
  days: number;
  excluded: Set<Day>;
}

/** What the readers of one event share. */
export interface EventContext {
  title: string;
  /** The zone whose midnights the event's days begin at. */
  zone: string | undefined;
  zones: Zones;
  report: Report;
}

const LONGEST_EVENT_DAYS = 3660;
const MAKE_ALL_DAY = 'Make it an all-day event or remove it; `holidayHours` sets the hours of a holiday.';
const NAME_A_ZONE = 'Give the calendar a `timeZone`, or export the file with its VTIMEZONE definitions.';

export function contextOf(event: Component, zones: Zones, report: Report): EventContext {
  const summary = textIn(event, 'SUMMARY');
  const written = propertyOf(event, 'DTSTART');
  const start = written && readStamp(written.source, written.parameters.tzid);
  const zone = (start?.seconds === 0 ? start.zone : undefined) ?? zones.home;
  return { title: summary ? `The event ${quote(summary)}` : 'This event', zone, zones, report };
}

function stampOf(context: EventContext, property: Property, text: string): Stamp | undefined {
  const stamp = readStamp(text, property.parameters.tzid);
  if (!stamp) context.report(property, `${quote(text)} is no date.`, 'Write a real date in the form 20271225.');
  return stamp;
}

/** The day that begins at the time in `text`. Midnight in any zone is how Outlook writes a plain date. */
export function readDay(context: EventContext, property: Property, text = property.source): Day | undefined {
  const stamp = stampOf(context, property, text);
  if (!stamp?.seconds) return stamp?.day;
  const local = dayIn(context.zones, context.zone, stamp);
  if (local?.midnight) return local.day;
  const problem = `${context.title} has the time ${text}`;
  if (local) context.report(property, `${problem}, so it covers only part of a day.`, MAKE_ALL_DAY);
  else context.report(property, `${problem}, which may be part of a day.`, `Make it an all-day event. ${NAME_A_ZONE}`);
  return undefined;
}

function readUntil(context: EventContext, property: Property, text: string, timed: boolean): Day | undefined {
  const stamp = stampOf(context, property, text);
  if (!stamp) return undefined;
  // For an event that has no zone, exporters pad the last date out to a UTC time.
  if (!timed && /T(000000|235959)Z$/.test(text)) return stamp.day;
  const day = dayIn(context.zones, context.zone, stamp)?.day;
  if (day === undefined) context.report(property, `The day of UNTIL=${text} depends on a zone.`, NAME_A_ZONE);
  return day;
}

function readDuration(context: EventContext, property: Property, text: string): number | undefined {
  const match = /^\+?P(?=.*\d)(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$/i.exec(text);
  if (!match) {
    context.report(property, `${quote(text)} is no positive duration.`, 'Write whole days in the form P2D.');
    return undefined;
  }
  const part = (at: number): number => Number(match[at] ?? 0);
  const days = part(1) * 7 + part(2) + (part(3) * 3600 + part(4) * 60 + part(5)) / 86_400;
  if (Number.isInteger(days)) return days;
  context.report(property, `${context.title} lasts ${text}, so it covers only part of a day.`, MAKE_ALL_DAY);
  return undefined;
}

/** The days up to an end, which is exclusive, or of a duration. */
function readLength(context: EventContext, property: Property, text: string, start: Day): number | undefined {
  const isDuration = /^[+-]?P/i.test(text);
  const end = isDuration ? undefined : readDay(context, property, text);
  const days = isDuration ? readDuration(context, property, text) : end === undefined ? undefined : end - start;
  if (days === undefined || (days >= 0 && days <= LONGEST_EVENT_DAYS)) return days;
  const fault = days < 0 ? 'ends before it starts' : 'lasts more than ten years';
  context.report(property, `${context.title} ${fault}.`, 'Let it end on the day after its last day.');
  return undefined;
}

function readListedDates(context: EventContext, property: Property, days: number): Occurrence[] {
  return property.source.split(',').flatMap((text) => {
    const [from = '', end] = text.split('/');
    const start = readDay(context, property, from);
    if (start === undefined) return [];
    return { start, days: end === undefined ? days : readLength(context, property, end, start) || 1 };
  });
}

function checkShape(event: Component, { title, report }: EventContext): void {
  const ends = [...propertiesOf(event, 'DTEND'), ...propertiesOf(event, 'DURATION')];
  for (const extra of [propertiesOf(event, 'DTSTART')[1], ends[1]]) {
    if (extra) report(extra, `${title} has more than one start or end.`, 'Keep one DTSTART and one DTEND or DURATION.');
  }
  for (const rule of propertiesOf(event, 'EXRULE')) {
    report(rule, 'EXRULE is obsolete and not supported.', 'List the exceptions in EXDATE.');
  }
}

export function readEvent(event: Component, context: EventContext): WholeDayEvent | undefined {
  const { title, report } = context;
  checkShape(event, context);
  const written = propertyOf(event, 'DTSTART');
  if (!written) {
    report(event, `${title} has no start.`, 'Add a line such as DTSTART;VALUE=DATE:20271225.');
    return undefined;
  }
  const start = readDay(context, written);
  if (start === undefined) return undefined;
  const seconds = readStamp(written.source)?.seconds;
  const end = propertyOf(event, 'DTEND') ?? propertyOf(event, 'DURATION');
  const length = end ? readLength(context, end, end.source, start) : 0;
  if (length === 0 && seconds !== undefined) report(written, `${title} is a moment, not a day.`, MAKE_ALL_DAY);
  // A date with no end is one day, and some exporters write that with an end equal to the start.
  const days = length || 1;

  const rules = propertiesOf(event, 'RRULE').flatMap((rule) => {
    // Its rule would run on another zone's dates, and drift off midnight when the clocks change.
    if (seconds) report(rule, `${title} repeats at a time that is not midnight in its own zone.`, MAKE_ALL_DAY);
    return readRecurrence(rule, start, (text) => readUntil(context, rule, text, seconds === 0), report) ?? [];
  });
  const added = propertiesOf(event, 'RDATE').flatMap((property) => readListedDates(context, property, days));
  const excluded = propertiesOf(event, 'EXDATE').flatMap((property) => readListedDates(context, property, days));
  return { dated: [{ start, days }, ...added], rules, days, excluded: new Set(excluded.map((date) => date.start)) };
}
