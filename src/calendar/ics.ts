import { groupBy } from '../common/collections.ts';
import { type Problem, Refusal } from '../common/errors.ts';
import type { Day } from './days.ts';
import type { Holiday, HolidayFeed } from './holidays.ts';
import { contextOf, readDay, readEvent, type WholeDayEvent } from './ics-events.ts';
import { recurrences, settleCounts } from './ics-recurrence.ts';
import { type Component, propertyOf, type Report, readCalendars, textIn } from './ics-syntax.ts';
import { readZones, type Zones } from './ics-times.ts';

type NamedEvent = WholeDayEvent & Pick<Holiday, 'name' | 'description'>;

/** Each rule costs work on every question to the feed. */
const MOST_RULES = 1000;

/**
 * Reads the events of an iCalendar file as holidays, or throws a `Refusal` with every problem; the caller fills in the
 * file's name. `zone` matters only for times that are not midnight as written, such as those in UTC.
 */
export function parseIcs(text: string, zone: string | undefined): HolidayFeed {
  const problems: Required<Problem>[] = [];
  const report: Report = ({ line }, message, fix) => {
    problems.push({ message, fix, position: { file: '', line, column: 1 } });
  };
  const events = readCalendars(text, report).flatMap((calendar) => {
    const zones = readZones(calendar, zone);
    const components = calendar.children.filter(({ name }) => name === 'VEVENT');
    const series = groupBy(components, (component) => textIn(component, 'UID') || component);
    return [...series.values()].flatMap((members) => readSeries(members, zones, report));
  });
  const rules = events.flatMap((event) => event.rules);
  settleCounts(rules.slice(0, MOST_RULES), report);
  if (rules.length > MOST_RULES) {
    report({ line: 1 }, `The file has more than ${MOST_RULES} recurrence rules.`, 'Export the holidays alone.');
  }
  if (problems.length > 0) throw new Refusal(problems.sort((left, right) => left.position.line - right.position.line));
  return (first, last) => sortedOnce(events.flatMap((event) => holidaysOf(event, first, last)));
}

function isCancelled(component: Component): boolean {
  return textIn(component, 'STATUS').toUpperCase() === 'CANCELLED';
}

/** Of several revisions of one event, only those with the highest SEQUENCE count. */
function latest(revisions: Component[]): Component[] {
  const sequenceOf = (component: Component): number => Number(propertyOf(component, 'SEQUENCE')?.value) || 0;
  const highest = revisions.reduce((most, revision) => Math.max(most, sequenceOf(revision)), 0);
  return revisions.filter((revision) => sequenceOf(revision) >= highest || highest === 0);
}

/** Events that share a UID: a master, and overrides that each move, rename or cancel one of its occurrences. */
function readSeries(members: Component[], zones: Zones, report: Report): NamedEvent[] {
  const byOccurrence = groupBy(members, (member) => propertyOf(member, 'RECURRENCE-ID')?.source);
  const masters = latest(byOccurrence.get(undefined) ?? []);
  const [master] = masters;
  if (master && masters.every(isCancelled)) return [];
  byOccurrence.delete(undefined);
  const overrides = [...byOccurrence.values()].flatMap(latest);

  const replaced = new Set<Day | undefined>();
  for (const override of overrides) {
    const id = propertyOf(override, 'RECURRENCE-ID');
    if (id?.parameters.range) {
      report(id, 'A change to "this and future" occurrences is not supported.', 'End the series and start a new one.');
    }
    replaced.add(id && readDay(contextOf(master ?? override, zones, report), id));
  }

  const read = (component: Component): NamedEvent[] => {
    const event = isCancelled(component) ? undefined : readEvent(component, contextOf(component, zones, report));
    if (!event) return [];
    const summary = textIn(component, 'SUMMARY') || (master && textIn(master, 'SUMMARY')) || 'Holiday';
    const description = textIn(component, 'DESCRIPTION');
    return [{ ...event, name: summary.replace(/[\s\p{Cc}]+/gu, ' '), ...(description && { description }) }];
  };
  const originals = masters.flatMap(read);
  for (const { excluded } of originals) for (const day of replaced) if (day !== undefined) excluded.add(day);
  return [...originals, ...overrides.flatMap(read)];
}

function holidaysOf(event: NamedEvent, first: Day, last: Day): Holiday[] {
  const { name, description, days } = event;
  const repeats = event.rules.flatMap((rule) => recurrences(rule, first - days + 1, last));
  return [...event.dated, ...repeats.map((start) => ({ start, days }))]
    .map(({ start, days }) => ({ from: start, to: start + days - 1 }))
    .filter(({ from, to }) => from <= last && to >= first && !event.excluded.has(from))
    .map((span) => ({ name, ...(description && { description }), ...span, repeat: false }));
}

/** By code unit, so that neither the host's locale nor the order of the file matters. */
function compareText(left = '', right = ''): number {
  return Number(left > right) - Number(left < right);
}

function sortedOnce(holidays: Holiday[]): Holiday[] {
  const compare = (left: Holiday, right: Holiday): number =>
    left.from - right.from || left.to - right.to || compareText(left.name, right.name);
  holidays.sort((left, right) => compare(left, right) || compareText(left.description, right.description));
  return holidays.filter((holiday, at) => {
    const previous = holidays[at - 1];
    return !previous || compare(previous, holiday) !== 0;
  });
}
