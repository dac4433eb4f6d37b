import { DAY_SECONDS } from '../calendar/ranges.ts';
import type { Access } from '../common/access.ts';

/** Where the windows of a limit start, if the clock decides that. With nothing set, at each multiple of their length. */
export interface Windows {
  /** They also start afresh after each so many seconds, which cuts the last one short. */
  readonly cycle?: number;
  /** The seconds from 1970 to the start of one of them. */
  readonly offset?: number;
  /** They are calendar months, of which `seconds` counts each as 30 days. */
  readonly areMonths?: boolean;
}

/** So many requests in so many seconds. Infinite seconds mean that it never refills. */
export interface Allowance {
  requests: number | bigint;
  seconds: number | bigint;
  windows?: Windows;
}

type Grid = Windows & { readonly seconds: number };

function commonDivisor(left: number, right: number): number {
  return right === 0 ? left : commonDivisor(right, left % right);
}

/** Counts the windows from 1970 to this second. */
function windowAt({ seconds, cycle, offset = 0 }: Grid, time: number): number {
  if (cycle === undefined) return Math.floor((time - offset) / seconds);
  return Math.floor(time / cycle) * Math.ceil(cycle / seconds) + Math.floor((time % cycle) / seconds);
}

/** The most windows of `inner` that one window of `outer` touches. */
function mostTouched(inner: Grid, outer: Grid): number {
  // Beside another unit, a month has 28 to 31 days and starts on any day.
  const isUneven = Boolean(inner.areMonths) !== Boolean(outer.areMonths);
  const grid = isUneven && inner.areMonths ? { seconds: (inner.seconds * 28) / 30 } : inner;
  const length = isUneven && outer.areMonths ? (outer.seconds * 31) / 30 : outer.seconds;
  const [innerRepeat, outerRepeat] = [grid.cycle ?? grid.seconds, outer.cycle ?? length];
  // The two patterns shift against each other by multiples of this.
  const step = commonDivisor(commonDivisor(innerRepeat, outerRepeat), isUneven ? DAY_SECONDS : 0);
  const offset = grid.offset ?? 0;
  let most = 1;
  for (let from = 0; from < outerRepeat; from += length) {
    const lasts = Math.min(length, outerRepeat - from);
    const first = (((from + (outer.offset ?? 0) - offset) % step) + step) % step;
    // Among windows of one length, the latest start touches the most.
    for (let phase = grid.cycle ? first : first + innerRepeat - step; phase < innerRepeat; phase += step)
      most = Math.max(most, windowAt(grid, offset + phase + lasts - 1) - windowAt(grid, offset + phase) + 1);
  }
  return most;
}

/** The most requests that `after` lets into one window of `before`. Undefined unless the clock starts both. */
export function mostPerWindow(before: Allowance, after: Allowance): number | undefined {
  if (!before.windows || !after.windows) return undefined;
  const gridOf = ({ seconds, windows }: Allowance): Grid => ({ ...windows, seconds: Number(seconds) });
  return Number(after.requests) * mostTouched(gridOf(after), gridOf(before));
}

/**
 * Whether `one` lets through some traffic that `other` would stop. Both the burst and the steady rate count, and so
 * does a shorter period that starts afresh within the longer one.
 */
function exceeds(one: Allowance, other: Allowance): boolean {
  if (one.requests > other.requests) return true;
  if (one.seconds >= other.seconds) return false;
  const periods = Math.max(2, Math.ceil(Number(other.seconds) / Number(one.seconds)));
  return Number(one.requests) * periods > other.requests;
}

export function compareAllowances(before: Allowance, after: Allowance): Access {
  const [more, less] = [exceeds(after, before), exceeds(before, after)];
  if (more) return less ? 'mixed' : 'widens';
  // What looks no higher still lets more through where its count starts afresh within one of the old windows.
  if ((mostPerWindow(before, after) ?? 0) > before.requests) return 'mixed';
  return less ? 'narrows' : 'none';
}
