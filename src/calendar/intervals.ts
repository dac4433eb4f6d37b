import { Temporal } from 'temporal-polyfill';
import type { Day } from './days.ts';
import { DAY_SECONDS, type Hours, type Range, unite } from './ranges.ts';
import type { Timetable } from './timetable.ts';

/** Sorted spans of real time that neither overlap nor touch, in seconds since 1970. Unlike hours, they have no zone. */
export type Intervals = readonly Range[];

export function without(intervals: Intervals, taken: Intervals): Intervals {
  const rest: Range[] = [];
  let next = 0;
  for (const [start, end] of intervals) {
    let from = start;
    while ((taken[next]?.[1] ?? Infinity) <= from) next++;
    for (let at = next, cut = taken[at]; cut && cut[0] < end; cut = taken[++at]) {
      if (cut[0] > from) rest.push([from, cut[0]]);
      from = cut[1];
    }
    if (from < end) rest.push([from, end]);
  }
  return rest;
}

export function within(intervals: Intervals, others: Intervals): Intervals {
  return without(intervals, without(intervals, others));
}

/** The parts of a span in which the zone's clocks do not change, each with its offset. */
function offsetsIn([start, end]: Range, zone: string): { span: Range; offset: number }[] {
  const time = Temporal.Instant.fromEpochMilliseconds(start * 1000).toZonedDateTimeISO(zone);
  const change = Math.min(end, (time.getTimeZoneTransition('next')?.epochMilliseconds ?? Infinity) / 1000);
  const first = { span: [start, change] as const, offset: time.offsetNanoseconds / 1e9 };
  return change < end ? [first, ...offsetsIn([change, end], zone)] : [first];
}

/** When the zone's wall clock is within the timetable. An hour that is repeated counts twice, and a skipped one never. */
export function intervalsOf(timetable: Timetable, zone: string, span: Range): Intervals {
  const open: Range[] = [];
  for (const {
    span: [start, end],
    offset,
  } of offsetsIn(span, zone)) {
    for (let day = Math.floor((start + offset) / DAY_SECONDS); day * DAY_SECONDS - offset < end; day++) {
      const midnight = day * DAY_SECONDS - offset;
      for (const [from, to] of timetable.hoursOn(day))
        open.push([Math.max(start, midnight + from), Math.min(end, midnight + to)]);
    }
  }
  return unite(open);
}

/** Returns a function that gives the part of the intervals that falls on a day of the zone's wall clock. */
export function hoursByDay(intervals: Intervals, zone: string): (day: Day) => Hours {
  const onTheWall = intervals
    .flatMap((interval) => offsetsIn(interval, zone))
    .map(({ span: [start, end], offset }): Range => [start + offset, end + offset]);
  return (day) => {
    const midnight = day * DAY_SECONDS;
    return unite(
      onTheWall.map(([start, end]) => [Math.max(0, start - midnight), Math.min(DAY_SECONDS, end - midnight)]),
    );
  };
}
