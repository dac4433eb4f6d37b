import { holidayDates } from '../../calendar/holidays.ts';
import { parseDate } from '../../calendar/parse.ts';
import { without } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { type Json, type JsonObject, listOf, objectsOf, textOf } from '../../common/json.ts';
import { listInWords, normalName, quote } from '../../common/words.ts';
import { type Take, unlessEmpty } from './merge.ts';

// A diff has each holiday as a line, "NAME: DATES (NOTE)", without the suffix that makes its name unique at the console.

function datesOf({ date, from = date, to = date, repeat }: JsonObject): string {
  return holidayDates({ name: '', from: parseDate(textOf(from)), to: parseDate(textOf(to)), repeat: repeat === true });
}

/** The name in the line, if the line is this holiday's. */
function nameIn(line: Json, holiday: JsonObject): string | undefined {
  if (holiday.ics !== undefined) return undefined;
  const ending = `: ${datesOf(holiday)}${holiday.description ? ` (${holiday.description})` : ''}`;
  const name = textOf(line).slice(0, -ending.length);
  const suffix = normalName(textOf(holiday.name)).slice(name.length);
  const isNamed = normalName(textOf(holiday.name)).startsWith(name) && /^($| \(| \d{4}-)/.test(suffix);
  return textOf(line).endsWith(ending) && isNamed ? name : undefined;
}

function edited(entry: JsonObject, holiday: JsonObject): JsonObject {
  const { name, description, date, from, to, repeat } = holiday;
  if (datesOf(entry) === datesOf(holiday)) return { ...entry, name, description };
  const spelled = (field: string, day: Json | undefined): Json | undefined =>
    day && entry[field] && parseDate(textOf(entry[field])) === parseDate(textOf(day)) ? entry[field] : day;
  const dates = { date: spelled('date', date), from: spelled('from', from), to: spelled('to', to) };
  return { name, ...dates, repeat: repeat ?? (entry.repeat === false ? false : undefined), description };
}

export const takeHolidays: Take = ({ written, want, have }, { exported }) => {
  if (!exported?.spec) throw new Refusal(exported?.skipped ?? 'Its holidays cannot be read.');
  const [entries, gone] = [objectsOf(written), without(listOf(want), listOf(have))];
  const feeds = entries.flatMap(({ ics }) => (ics === undefined ? [] : textOf(ics)));
  const fromFile = gone.find((line) => entries.every((entry) => nameIn(line, entry) === undefined));
  if (fromFile !== undefined)
    throw new Refusal(`The holiday ${quote(textOf(fromFile))} comes from ${listInWords(feeds, 6, 'or')}.`);

  const added = without(listOf(have), listOf(want)).flatMap((line): JsonObject[] => {
    const holiday = objectsOf(exported.spec?.holidays).find((each) => nameIn(line, each) !== undefined);
    return holiday ? [{ ...holiday, name: nameIn(line, holiday) }] : [];
  });
  const kept = entries.flatMap((entry) => {
    if (gone.every((line) => nameIn(line, entry) === undefined)) return [entry];
    const heir = added.findIndex((each) => each.name === entry.name || datesOf(each) === datesOf(entry));
    return heir < 0 ? [] : added.splice(heir, 1).map((holiday) => edited(entry, holiday));
  });
  return unlessEmpty([...kept, ...added]);
};
