import { type Day, dateInWords, shortWeekday } from '../calendar/days.ts';
import { type Hours, hoursInWords, intersect, secondsIn } from '../calendar/ranges.ts';
import type { Timetable } from '../calendar/timetable.ts';
import { groupBy, unique } from '../common/collections.ts';
import { printable } from '../common/words.ts';
import type { Paint } from './paint.ts';

const CELL_SECONDS = 1800;
const MOST_DATES = 10;

export interface SpecialDays {
  from: Day;
  to: Day;
  name?: string;
  hours: Hours;
}

/** The holidays and other dated rules of the coming year, with days that follow each other as one. */
export function comingSpecialDays(timetable: Timetable, today: Day): SpecialDays[] {
  const days = unique(timetable.exceptions(today, today + 365)).sort((left, right) => left - right);
  const dated = days.map((day) => ({
    from: day,
    to: day,
    name: timetable.holidayOn(day)?.name,
    hours: timetable.hoursOn(day),
  }));
  const runs = groupBy(dated.entries(), ([index, { from, name, hours }]) => `${from - index} ${name} ${hours}`);
  return [...runs.values()].flatMap((run) =>
    run.slice(0, 1).map(([, first]) => ({ ...first, to: first.from + run.length - 1 })),
  );
}

function cellsOf(hours: Hours): string {
  return Array.from({ length: 48 }, (_, cell) => {
    const open = secondsIn(intersect(hours, [[cell * CELL_SECONDS, (cell + 1) * CELL_SECONDS]]));
    return open === CELL_SECONDS ? '█' : open > 0 ? '▒' : '·';
  }).join('');
}

export function renderWeekGrid(timetable: Timetable, zone: string, today: Day, paint: Paint): string[] {
  const ruler = Array.from({ length: 8 }, (_, index) =>
    String(index * 3)
      .padStart(2, '0')
      .padEnd(6),
  ).join('');
  const rows = timetable.week.map((hours, weekday) => {
    const cells = cellsOf(hours).replace(/[█▒]+|·+/g, (run) => paint(run.startsWith('·') ? 'dim' : 'green', run));
    return `${shortWeekday(weekday)}  ${cells}  ${hoursInWords(hours)}`;
  });
  const coming = comingSpecialDays(timetable, today);
  const dates = coming.slice(0, MOST_DATES).map(({ from, to, name, hours }) => {
    return `  ${dateInWords(from)}${to > from ? ` to ${dateInWords(to)}` : ''}: ${name ? `${printable(name)}, ` : ''}${hoursInWords(hours)}`;
  });
  return [
    `     ${paint('dim', ruler)}  ${zone}`,
    ...rows,
    ...(dates.length > 0 ? ['', paint('bold', 'Coming holidays and dates'), ...dates] : []),
    ...(coming.length > MOST_DATES ? [`  and ${coming.length - MOST_DATES} more within a year`] : []),
  ];
}
