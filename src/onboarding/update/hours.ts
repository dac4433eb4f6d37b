import { WEEKDAYS } from '../../calendar/days.ts';
import { parseRanges, parseWeekdays } from '../../calendar/parse.ts';
import { ALL_DAY, DAY_SECONDS, type Hours, subtract, unite, writeRange } from '../../calendar/ranges.ts';
import { hoursOf, type Week, weekFromRules, weekOf, writeWeek } from '../../calendar/week.ts';
import { asList, groupBy, unique } from '../../common/collections.ts';
import { type Json, type JsonObject, objectOf } from '../../common/json.ts';
import { mergeSet, type Sides } from './merge.ts';

// Hours can be spelled in many ways. A range that still holds keeps its own.

/** A range as it is written, on one weekday. */
interface Opening {
  readonly days: string;
  readonly weekday: number;
  readonly text: string;
}

function textsOf(hours: Json | undefined): string[] {
  return asList(hours).map(String);
}

function openingsOf(weekly: Json | undefined): Opening[] {
  return Object.entries(objectOf(weekly)).flatMap(([days, hours]) =>
    parseWeekdays(days).flatMap((weekday) => textsOf(hours).map((text) => ({ days, weekday, text }))),
  );
}

function weekWith(openings: readonly Opening[]): Week {
  return weekFromRules(openings.map(({ weekday, text }) => ({ weekdays: [weekday], ranges: parseRanges(text) })));
}

function weekWithout(week: Week, openings: readonly Opening[]): Week {
  const taken = weekWith(openings);
  return weekOf((weekday) => subtract(hoursOf(week, weekday), hoursOf(taken, weekday)));
}

/** Those that lie within the week, and have not grown at either end. */
function stillTrue(openings: readonly Opening[], week: Week): Opening[] {
  const within = openings.filter((opening) =>
    weekWith([opening]).every((hours, weekday) => subtract(hours, hoursOf(week, weekday)).length === 0),
  );
  const rest = weekWithout(week, within);
  const meets = (one: Hours, other: Hours): boolean => unite(one, other).length < one.length + other.length;
  return within.filter((opening) => {
    if (parseRanges(opening.text).length === 0) return hoursOf(rest, opening.weekday).length === 0;
    return !weekWith([opening]).some((hours, weekday) => meets(hours, hoursOf(rest, weekday)));
  });
}

function daysInWords(weekdays: number[]): string {
  return Object.keys(writeWeek(weekOf((weekday) => (weekdays.includes(weekday) ? ALL_DAY : []))))[0] ?? '';
}

function inTimeOrder(texts: string[]): string[] {
  const startOf = (text: string): number => parseRanges(text)[0]?.[0] ?? DAY_SECONDS;
  return texts.toSorted((left, right) => startOf(left) - startOf(right));
}

function shapedLike(written: Json | undefined, texts: string[]): Json {
  return texts.length === 1 && !Array.isArray(written) ? (texts[0] as string) : texts;
}

export function takeWeekly({ written, have }: Sides): JsonObject {
  const [rules, week] = [objectOf(written), weekWith(openingsOf(have))];
  const kept = stillTrue(openingsOf(rules), week);
  const added = openingsOf(writeWeek(weekWithout(week, kept)));
  // New hours go to the first rule that names their day. The empty rule takes the days that none names.
  const ruleFor = (weekday: number): string =>
    Object.keys(rules).find((days) => parseWeekdays(days).includes(weekday)) ?? '';

  function hoursOn(days: string, weekday: number): string[] {
    const old = kept.filter((each) => each.days === days && each.weekday === weekday);
    const fresh = added.filter((each) => ruleFor(weekday) === days && each.weekday === weekday);
    const texts = [...old, ...fresh].map(({ text }) => text);
    return fresh.length > 0 ? inTimeOrder(texts) : texts;
  }

  const weekly: JsonObject = {};
  for (const days of [...Object.keys(rules), '']) {
    const named = days === '' ? [...WEEKDAYS.keys()] : parseWeekdays(days);
    for (const weekdays of groupBy(named, (weekday) => hoursOn(days, weekday).join()).values()) {
      const key = days !== '' && weekdays.length === named.length ? days : daysInWords(weekdays);
      const texts = unique([...textsOf(weekly[key]), ...hoursOn(days, weekdays[0] ?? 0)]);
      if (texts.length > 0 || textsOf(rules[key] ?? '').length === 0) weekly[key] = shapedLike(rules[days], texts);
    }
  }
  return weekly;
}

/** For the ranges of one day. */
export function takeHours(sides: Sides): Json | undefined {
  const texts = mergeSet({ ...sides, written: asList(sides.written) }, (text) =>
    parseRanges(String(text)).map(writeRange).join(),
  );
  return texts.length > 0 ? shapedLike(sides.written, inTimeOrder(textsOf(texts))) : undefined;
}
