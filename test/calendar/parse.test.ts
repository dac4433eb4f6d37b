import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dateInWords, isoDate, WEEKDAYS } from '../../src/calendar/days.ts';
import { parseDuration, writeDuration } from '../../src/calendar/duration.ts';
import { parseDate, parseRanges, parseWeekdays } from '../../src/calendar/parse.ts';
import { writeRange } from '../../src/calendar/ranges.ts';
import { parseInstant, parseZone } from '../../src/calendar/zone.ts';
import { Refusal } from '../../src/common/errors.ts';
import { propertyRuns } from '../support/sweep.ts';

const READERS = {
  days: (text) =>
    parseWeekdays(text)
      .map((day) => WEEKDAYS[day])
      .join(),
  hours: (text) => parseRanges(text).map(writeRange).join() || 'closed',
  date: (text) => isoDate(parseDate(text)),
  duration: (text) => writeDuration(parseDuration(text)),
  zone: parseZone,
  time: (text) => new Date(parseInstant(text, 'Europe/Berlin')).toISOString(),
};

it.each([
  ['days', 'Mon - Wed', 'mon,tue,wed'],
  ['days', 'SATURDAY – monday', 'mon,sat,sun'],
  ['days', 'Tues., Thurs to Fri', 'tue,thu,fri'],
  ['hours', '9:00 – 17:00', '09:00-17:00'],
  ['hours', '9am-5pm', '09:00-17:00'],
  ['hours', '12 a.m. to 12:30\u202fPM', '00:00-12:30'],
  ['hours', '9pm-12am', '21:00-24:00'],
  ['hours', '9am-17:30', '09:00-17:30'],
  ['hours', '22.00-6.00', '22:00-06:00'],
  ['hours', '00:00-24:00', 'all-day'],
  ['date', '25 Dec 2027', '2027-12-25'],
  ['date', 'September 3rd, 2027', '2027-09-03'],
  ['date', '2027/3/4', '2027-03-04'],
  ['duration', '1 h 30 min', '90m'],
  ['duration', '1.1h', '66m'],
  ['duration', '９０', '90s'],
  ['zone', ' europe/istanbul', 'Europe/Istanbul'],
  ['zone', 'Asia/Kolkata', 'Asia/Kolkata'],
  ['zone', '–05:00', '-05:00'],
  ['time', '2027-01-04 9:00', '2027-01-04T08:00:00.000Z'],
  ['time', '2027-07-04', '2027-07-03T22:00:00.000Z'],
  ['time', '2027-01-04T09:00:30 +0300', '2027-01-04T06:00:30.000Z'],
])('reads the %s %j as %s', (kind, text, meaning) => {
  expect(READERS[kind](text)).toBe(meaning);
});

it.each([
  ['days', 'wendesday', 'Did you mean "wednesday"?'],
  ['days', 'mon-wed-fri', 'more than two ends'],
  ['hours', '9-5', 'morning or evening'],
  ['hours', '9:00-5:00', 'morning or evening'],
  ['hours', '9pm-11:30', 'morning or evening'],
  ['hours', '10:30-11pm', 'morning or evening'],
  ['hours', '09:00-09:00', 'same time'],
  ['hours', '09:00-24:01', 'not a time of day'],
  ['date', '03/04/2027', 'Write 2027-04-03 or 2027-03-04.'],
  ['date', '2027-02-29', 'There is no date'],
  ['duration', '1M', 'not a duration'],
  ['duration', '1h30', 'not a duration'],
  ['zone', 'Europe/Istambul', 'Did you mean "Europe/Istanbul"?'],
  ['zone', 'New York', 'Did you mean "America/New_York"?'],
  ['zone', 'UTC+3', 'Did you mean "+03:00"?'],
  ['zone', 'EST', 'not a time zone'],
  ['time', '2027-01-04T09:00+09:00[Asia/Tokyo]', 'not a time'],
  ['time', '2027-02-30T09:00', 'not a time'],
])('refuses the %s %j', (kind, text, words) => {
  expect(() => READERS[kind](text)).toThrow(words);
});

describe('any text', () => {
  const PIECES = {
    days: 'mon|Fri|sunday|daily|s|.|,|-|–| | to ',
    hours: '9|09:00|17:30|24:00|12|:|59|am|pm|-|-|–| |,|closed|all-day',
    date: '2027|0000|12|31|2|-|/|.| |Dec|feb|th|,|2027-02-',
    duration: '0|1|90|1.5|9999999999|e|s|m|h|d|w|ms| |-',
    zone: 'Europe/|Etc/|Berlin|GMT|UTC|+|-|03|:00|:60|/|_| |[',
    time: '2027-03-28|2027-03-28T|T| |02:30|24:00|:60|:00|.5|Z|+03|-99:00|[UTC]',
  };

  it.each(Object.keys(READERS))('gives a %s that can be written and read again, or a refusal with a fix', (kind) => {
    const pieces = fc.array(fc.constantFrom(...PIECES[kind].split('|')), { maxLength: 5 });
    const texts = fc.oneof(
      { arbitrary: pieces.map((each) => each.join('')), weight: 4 },
      fc.string({ unit: 'binary' }),
    );
    let values = 0;
    const property = fc.property(texts, (text) => {
      let written;
      try {
        written = READERS[kind](text);
      } catch (error) {
        return error instanceof Refusal && error.problems.every(({ fix }) => fix);
      }
      values++;
      return READERS[kind](written) === written;
    });
    fc.assert(property, propertyRuns(3000, { seed: 4 }));
    expect(values).toBeGreaterThan(0);
  });

  it('reads back every range, date and duration as it is written', () => {
    const [start, length] = [fc.nat(86_399), fc.integer({ min: 1, max: 86_399 })];
    const property = fc.property(start, length, fc.nat(300_000), fc.maxSafeNat(), (from, span, day, seconds) => {
      expect(parseRanges(writeRange([from, from + span]))).toEqual([[from, from + span]]);
      expect([parseDate(isoDate(day)), parseDate(dateInWords(day).slice(4))]).toEqual([day, day]);
      expect(parseDuration(writeDuration(seconds))).toBe(seconds);
    });
    fc.assert(property, propertyRuns(1000, { seed: 4 }));
  });
});
