/** Seconds since local midnight. The start is included and the end is not. */
export type Range = readonly [start: number, end: number];

/** Sorted ranges within one day that neither overlap nor touch. */
export type Hours = readonly Range[];

export const DAY_SECONDS = 86_400;
export const ALL_DAY: Hours = [[0, DAY_SECONDS]];

export function unite(...lists: (readonly Range[])[]): Hours {
  const merged: [number, number][] = [];
  for (const [start, end] of lists.flat().sort((left, right) => left[0] - right[0])) {
    const last = merged.at(-1);
    if (end <= start) continue;
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

export function complement(hours: Hours): Hours {
  const gaps: Range[] = [];
  let from = 0;
  for (const [start, end] of hours) {
    if (start > from) gaps.push([from, start]);
    from = end;
  }
  return from < DAY_SECONDS ? [...gaps, [from, DAY_SECONDS]] : gaps;
}

export function subtract(hours: Hours, taken: Hours): Hours {
  return complement(unite(complement(hours), taken));
}

export function intersect(left: Hours, right: Hours): Hours {
  return subtract(left, complement(right));
}

export function contains(hours: readonly Range[], second: number): boolean {
  return hours.some(([start, end]) => start <= second && second < end);
}

export function secondsIn(hours: Hours): number {
  return hours.reduce((total, [start, end]) => total + end - start, 0);
}

/** Splits ranges that run past midnight into the day's own part and the next day's. */
export function splitAtMidnight(ranges: readonly Range[]): { today: Hours; tomorrow: Hours } {
  return {
    today: unite(ranges.map(([start, end]) => [start, Math.min(end, DAY_SECONDS)])),
    tomorrow: unite(ranges.map(([, end]) => [0, end - DAY_SECONDS])),
  };
}

export function clockParts(second: number): [hour: number, minute: number, second: number] {
  return [Math.floor(second / 3600), Math.floor(second / 60) % 60, second % 60];
}

/** "09:00:00" */
export function fullClock(second: number): string {
  return clockParts(second)
    .map((part) => String(part).padStart(2, '0'))
    .join(':');
}

/** "09:00", with seconds only where they are not zero. */
export function clock(second: number): string {
  return fullClock(second).replace(/:00$/, '');
}

/** As a manifest spells it: "09:00-18:00" or "all-day". */
export function writeRange([start, end]: Range): string {
  if (start === 0 && end === DAY_SECONDS) return 'all-day';
  return `${clock(start)}-${clock(end > DAY_SECONDS ? end - DAY_SECONDS : end)}`;
}

export function hoursInWords(hours: Hours): string {
  return hours.length === 0 ? 'closed' : hours.map(writeRange).join(', ').replace('all-day', 'all day');
}
