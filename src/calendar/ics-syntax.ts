import ICAL from 'ical.js';
import { messageOf } from '../common/errors.ts';
import { quote } from '../common/words.ts';

export interface Property {
  line: number;
  parameters: Record<string, unknown>;
  /** As ical.js decodes it: unescaped text, or the parts of a rule. */
  value: unknown;
  /** The text after the last colon. Dates are read from it, because ical.js cuts malformed ones to fit. */
  source: string;
}

export interface Component {
  name: string;
  line: number;
  properties: Map<string, Property[]>;
  children: Component[];
}

export type Report = (at: { line: number }, message: string, fix: string) => void;

export const EXPORT_AGAIN = 'Export the calendar again.';

/** A fault in any other property cannot change a holiday, so those are not parsed. */
const PROPERTIES_READ = new Set([
  ...'UID SEQUENCE STATUS SUMMARY DESCRIPTION DTSTART DTEND DURATION RRULE RDATE EXDATE EXRULE'.split(' '),
  ...'RECURRENCE-ID TZID TZOFFSETTO X-WR-TIMEZONE'.split(' '),
]);

export function propertiesOf(component: Component, name: string): Property[] {
  return component.properties.get(name) ?? [];
}

export function propertyOf(component: Component, name: string): Property | undefined {
  return propertiesOf(component, name)[0];
}

export function textIn(component: Component, name: string): string {
  const value = propertyOf(component, name)?.value;
  return typeof value === 'string' ? value.trim() : '';
}

function unfold(text: string): { line: number; content: string }[] {
  const lines: { line: number; content: string }[] = [];
  for (const [index, content] of text.split(/\r\n|\r|\n/).entries()) {
    const previous = lines.at(-1);
    if (previous && /^[ \t]/.test(content)) previous.content += content.slice(1);
    else if (content.trim() !== '') lines.push({ line: index + 1, content });
  }
  return lines;
}

/** The file's VCALENDARs. ical.js gets one line at a time: given a whole file, it keeps no lines and checks no END. */
export function readCalendars(text: string, report: Report): Component[] {
  const calendars: Component[] = [];
  const open: Component[] = [];
  const lines = unfold(text.replace(/^\uFEFF/, ''));
  if (lines.length === 0) report({ line: 1 }, 'The file is empty, so it is no iCalendar file.', EXPORT_AGAIN);
  for (const { line, content } of lines) {
    const name = /^[\w.-]+(?=[:;])/.exec(content)?.[0].toUpperCase();
    const subject =
      name === 'BEGIN' || name === 'END'
        ? content
            .slice(name.length + 1)
            .trim()
            .toUpperCase()
        : '';
    const current = open.at(-1);
    if (name === 'BEGIN' && (subject === 'VCALENDAR') === (current === undefined)) {
      if (subject === 'VEVENT' && open.length > 1) {
        report(
          { line },
          `An event begins before the ${current?.name} of line ${current?.line} has ended.`,
          EXPORT_AGAIN,
        );
        return calendars;
      }
      const component: Component = { name: subject, line, properties: new Map(), children: [] };
      (current?.children ?? calendars).push(component);
      open.push(component);
    } else if (!current) {
      report({ line }, 'This is not iCalendar: BEGIN:VCALENDAR was expected.', 'Export the calendar as an .ics file.');
      return calendars;
    } else if (name === 'END' && subject === current.name) {
      open.pop();
    } else if (name === 'END' || name === 'BEGIN') {
      report({ line }, `The ${current.name} of line ${current.line} must end before ${quote(content)}.`, EXPORT_AGAIN);
      return calendars;
    } else if (name === undefined) {
      report({ line }, `${quote(content)} is no property.`, 'A line that continues the last must start with a space.');
    } else if (PROPERTIES_READ.has(name)) {
      addProperty(current, name, line, content, report);
    }
  }
  const unfinished = open.at(-1);
  if (unfinished) report(unfinished, `The file is cut off: this ${unfinished.name} never ends.`, EXPORT_AGAIN);
  return calendars;
}

function addProperty(component: Component, name: string, line: number, content: string, report: Report): void {
  try {
    const [, parameters, , value] = ICAL.parse.property(name === 'RRULE' ? content.toUpperCase().trim() : content);
    const properties = propertiesOf(component, name);
    properties.push({ line, parameters, value, source: content.slice(content.lastIndexOf(':') + 1).trim() });
    component.properties.set(name, properties);
  } catch (error) {
    report({ line }, `${name} cannot be read: ${quote(messageOf(error))}.`, 'Correct the line, or export it again.');
  }
}
