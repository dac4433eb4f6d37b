import fc from 'fast-check';
import ICAL from 'ical.js';
import { describe, expect, it } from 'vitest';
import { isoDate } from '../../src/calendar/days.ts';
import { holidayDates } from '../../src/calendar/holidays.ts';
import { parseIcs } from '../../src/calendar/ics.ts';
import { problemsOf } from '../../src/common/errors.ts';
import { propertyRuns } from '../support/sweep.ts';

const day = (date: string): number => Date.parse(date) / 86_400_000;
const calendar = (...parts: string[][]): string =>
  ['BEGIN:VCALENDAR', ...parts.flat(), 'END:VCALENDAR', ''].join('\r\n');
const event = (...lines: string[]): string[] => ['BEGIN:VEVENT', ...lines, 'END:VEVENT'];
const on = (date: string): string => `DTSTART;VALUE=DATE:${date}`;

function dates(text: string, first = '2027-01-01', last = '2029-12-31', zone?: string): string[] {
  return parseIcs(text, zone)(day(first), day(last)).map(holidayDates);
}

/** Each problem as "line: message". */
function refusals(text: string, zone?: string): string[] {
  try {
    parseIcs(text, zone);
    return [];
  } catch (error) {
    return problemsOf(error).map(({ position, message, fix }) => `${fix && position?.line}: ${message}`);
  }
}

const WINDOWS = 'TZID="W. Europe Standard Time"';
const WINDOWS_ZONE = [
  ...['BEGIN:VTIMEZONE', 'TZID:W. Europe Standard Time'],
  ...['BEGIN:STANDARD', 'DTSTART:16010101T030000', 'TZOFFSETFROM:+0200', 'TZOFFSETTO:+0100'],
  ...['RRULE:FREQ=YEARLY;INTERVAL=1;BYDAY=-1SU;BYMONTH=10', 'END:STANDARD'],
  ...['BEGIN:DAYLIGHT', 'DTSTART:16010101T020000', 'TZOFFSETFROM:+0100', 'TZOFFSETTO:+0200'],
  ...['RRULE:FREQ=YEARLY;INTERVAL=1;BYDAY=-1SU;BYMONTH=3', 'END:DAYLIGHT', 'END:VTIMEZONE'],
];

describe('single events', () => {
  it.each([
    [[on('20271225')], '2027-12-25'],
    [['DTSTART:20271225', 'DTEND:20271225'], '2027-12-25'],
    [[on('20271225'), 'DTEND;VALUE=DATE:20271226'], '2027-12-25'],
    [[on('20271224'), 'DTEND;VALUE=DATE:20271227'], '2027-12-24 to 2027-12-26'],
    [[on('20271227'), 'DURATION:P1W'], '2027-12-27 to 2028-01-02'],
    [['DTSTART:20271224T000000', 'DURATION:PT48H'], '2027-12-24 to 2027-12-25'],
    [[`DTSTART;${WINDOWS}:20270328T000000`, `DTEND;${WINDOWS}:20270329T000000`], '2027-03-28'],
    [['DTSTART:20270327T230000Z', 'DTEND:20270328T220000Z'], '2027-03-28'],
  ])('%j is %s', (lines, expected) => {
    expect(dates(calendar(event(...lines)), undefined, undefined, 'Europe/Oslo')).toEqual([expected]);
  });

  it('are unfolded and unescaped, and an alarm lends them nothing', () => {
    const alarm = ['BEGIN:VALARM', 'DESCRIPTION:Reminder', 'DURATION:PT5M', 'END:VALARM'];
    const lines = event(
      ...alarm,
      on('20270517'),
      'SUMMARY;LANGUAGE=nb:Flags\\, par',
      ' ades\\nand ice',
      'DESCRIPTION:a\\;b',
    );
    const from = day('2027-05-17');
    expect(parseIcs(`\uFEFF${calendar(lines).replaceAll('\r', '')}`, undefined)(from, from)).toEqual([
      { name: 'Flags, parades and ice', description: 'a;b', from, to: from, repeat: false },
    ]);
  });

  it('come sorted and once, whole if they touch the span, and not when cancelled', () => {
    const text = calendar(
      event(on('20270601')),
      event(on('20261230'), 'DURATION:P3D'),
      event(on('20270601')),
      event(on('20261231')),
      event('DTSTART:20270301T090000', 'STATUS:CANCELLED'),
    );
    expect(dates(text)).toEqual(['2026-12-30 to 2027-01-01', '2027-06-01']);
  });

  it('count only in their latest revision', () => {
    const text = calendar(event('UID:a', 'SEQUENCE:2', on('20270602')), event('UID:a', 'SEQUENCE:1', on('20270601')));
    expect(dates(text)).toEqual(['2027-06-02']);
  });
});

describe('recurring events', () => {
  it.each([
    ['20201126', 'FREQ=YEARLY;BYMONTH=11;BYDAY=4TH', '2027-11-25 2028-11-23 2029-11-22'],
    ['20200525', 'FREQ=YEARLY;BYMONTH=5;BYDAY=MO;BYSETPOS=-1', '2027-05-31 2028-05-29 2029-05-28'],
    ['20261126', 'FREQ=MONTHLY;INTERVAL=12;BYDAY=TH;BYSETPOS=4;COUNT=3', '2027-11-25 2028-11-23'],
    ['20260101', 'FREQ=YEARLY;UNTIL=20280101', '2027-01-01 2028-01-01'],
    ['20260101', 'FREQ=YEARLY;UNTIL=20280101T000000Z', '2027-01-01 2028-01-01'],
    ['20240229', 'FREQ=YEARLY', '2028-02-29'],
    ['20270131', 'FREQ=MONTHLY;COUNT=3', '2027-01-31 2027-03-31 2027-05-31'],
    ['20270913', 'FREQ=YEARLY;BYYEARDAY=256', '2027-09-13 2028-09-12 2029-09-13'],
    ['20270104', 'FREQ=YEARLY;BYDAY=1MO', '2027-01-04 2028-01-03 2029-01-01'],
    ['20270105', 'FREQ=WEEKLY;INTERVAL=2;BYDAY=TU,SU;WKST=SU;COUNT=3', '2027-01-05 2027-01-17 2027-01-19'],
    ['20270101', 'FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30', '2027-01-01'],
    ['20270101', 'FREQ=DAILY;COUNT=1', '2027-01-01'],
    ['20270101', 'FREQ=YEARLY;COUNT=999', '2027-01-01 2028-01-01 2029-01-01'],
  ])('from %s by %s', (start, rule, expected) => {
    expect(dates(calendar(event(on(start), `RRULE:${rule}`))).join(' ')).toBe(expected);
  });

  it('reach into the span from before it', () => {
    const text = calendar(event(on('20201230'), 'DURATION:P4D', 'RRULE:FREQ=YEARLY'));
    expect(dates(text, '2027-01-02', '2027-06-01')).toEqual(['2026-12-30 to 2027-01-02']);
  });

  it('take added, excluded, moved and cancelled occurrences', () => {
    const text = calendar(
      event('UID:a', 'RECURRENCE-ID;VALUE=DATE:20270201', on('20270203')),
      event('UID:a', 'SUMMARY:Stocktaking', on('20270101'), 'RRULE:FREQ=MONTHLY;COUNT=5', 'EXDATE:20270101,20270301'),
      event('UID:a', 'RECURRENCE-ID:20270401T000000', 'STATUS:CANCELLED'),
      event('UID:b', on('20280101'), 'RDATE;VALUE=DATE:20280301', 'RDATE;VALUE=PERIOD:20280401T000000/P2D'),
    );
    expect(dates(text)).toEqual(['2027-02-03', '2027-05-01', '2028-01-01', '2028-03-01', '2028-04-01 to 2028-04-02']);
    expect(parseIcs(text, undefined)(day('2027-02-03'), day('2027-02-03'))[0]?.name).toBe('Stocktaking');
  });

  it('read UTC exceptions and ends by the Windows zone that the file defines', () => {
    const series = (until: string): string[] =>
      event(
        `DTSTART;${WINDOWS}:20270101T000000`,
        `DTEND;${WINDOWS}:20270102T000000`,
        `RRULE:FREQ=MONTHLY;INTERVAL=3;UNTIL=${until}`,
        'EXDATE:20270331T220000Z',
      );
    const read = (until: string) =>
      dates(calendar(WINDOWS_ZONE, series(until)), '2027-01-01', '2027-12-31', 'Asia/Tokyo');
    expect(read('20270930T220000Z')).toEqual(['2027-01-01', '2027-07-01', '2027-10-01']);
    expect(read('20270930T215959Z')).toEqual(['2027-01-01', '2027-07-01']);
    expect(read('99991231T235959Z')).toHaveLength(3);
  });

  it('agree with the iterator of ical.js on ordinary rules, whatever the span', () => {
    const kinds = [
      'DAILY',
      'WEEKLY',
      'WEEKLY;BYDAY=MO,FR',
      'MONTHLY',
      'MONTHLY;BYDAY=-1FR',
      'YEARLY;BYMONTH=11;BYDAY=4TH',
    ];
    const rules = fc.tuple(fc.constantFrom(...kinds), fc.integer({ min: 1, max: 3 }));
    const property = fc.property(rules, fc.nat(27), fc.nat(900), ([kind, interval], offset, skipped) => {
      const rule = `FREQ=${kind};INTERVAL=${interval}`;
      const start = day('2026-01-01') + offset;
      const [first, last] = [isoDate(start + 1 + skipped), isoDate(start + 400 + skipped)];
      const iterator = ICAL.Recur.fromString(rule).iterator(ICAL.Time.fromDateString(isoDate(start)));
      const expected: string[] = [];
      for (let date = String(iterator.next()); date <= last; date = String(iterator.next())) {
        if (date >= first) expected.push(date);
      }
      expect(dates(calendar(event(on(isoDate(start).replaceAll('-', '')), `RRULE:${rule}`)), first, last)).toEqual(
        expected,
      );
    });
    fc.assert(property, propertyRuns(150, { seed: 4 }));
  });
});

describe('refusals', () => {
  it.each([
    [['DTSTART:20271224T120000', 'DTEND:20271225T000000'], /^3: .*part of a day/],
    [['DTSTART:20271224T000000', 'DTEND:20271224T120000'], /^4: .*part of a day/],
    [['DTSTART:20271223T230000Z', 'DURATION:P1D'], /^3: .*may be part of a day/],
    [['DTSTART:20271224T000000'], /^3: .*a moment/],
    [[on('20271224'), 'DURATION:PT4H'], /^4: .*part of a day/],
    [[on('20271224'), 'DURATION:P99999D'], /^4: .*ten years/],
    [[on('20271224'), 'DTEND;VALUE=DATE:20271223'], /^4: .*ends before/],
    [[on('20270230')], /^3: .*no date/],
    [['SUMMARY:Party'], /^2: The event "Party" has no start/],
    [[on('20271224'), 'RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30;COUNT=5'], /^4: COUNT=5 is never reached/],
    [[on('20271224'), 'RRULE:FREQ=SECONDLY'], /^4: .*SECONDLY/],
    [[on('20271224'), 'RRULE:FREQ=DAILY;BYHOUR=9'], /^4: BYHOUR/],
    [[on('20271224'), 'RRULE:FREQ=DAILY;INTERVAL=0'], /^4: INTERVAL/],
    [[on('20271224'), 'RRULE:FREQ=YEARLY;BYMONTH=13'], /^4: RRULE cannot be read/],
    [[on('20271224'), 'RRULE:FREQ=YEARLY;UNTIL=20291223T230000Z'], /^4: .*depends on a zone/],
    [[on('20271224'), 'RECURRENCE-ID;RANGE=THISANDFUTURE:20271224'], /^4: .*this and future/],
  ])('of the event %j', (lines, problem) => {
    expect(refusals(calendar(event(...lines)))).toEqual([expect.stringMatching(problem)]);
  });

  it('list every problem in the order of the file', () => {
    const text = calendar(event(on('2027'), 'SUMMARY:a', ' b'), ['stray words'], event());
    expect(refusals(text).map((problem) => Number.parseInt(problem, 10))).toEqual([3, 7, 8]);
  });

  it('meet a file that is no calendar, or is cut off anywhere', () => {
    const whole = calendar(event(on('20271224'), 'RRULE:FREQ=YEARLY')).trimEnd();
    const broken = [...whole].map((_, length) => whole.slice(0, length));
    for (const text of [...broken, '<html></html>', 'BEGIN:VCARD\nEND:VCARD', whole.replace('END:VEVENT\r\n', '')]) {
      expect(refusals(text)[0], text).toMatch(/^\d+: /);
    }
    expect(dates(calendar())).toEqual([]);
  });

  it('meet a file with too many rules', () => {
    const events = Array.from({ length: 1001 }, () => event(on('20270101'), 'RRULE:FREQ=DAILY'));
    expect(refusals(calendar(...events))).toEqual(['1: The file has more than 1000 recurrence rules.']);
  });
});
