import { type Day, daysBetween, monthDayInWords, partsOf, shortWeekday, weekdayOf } from '../../calendar/days.ts';
import { DAY_SECONDS, type Hours, hoursInWords, subtract } from '../../calendar/ranges.ts';
import type { Timetable } from '../../calendar/timetable.ts';
import { hoursOf } from '../../calendar/week.ts';
import type { LocalTime } from '../../calendar/zone.ts';
import { comingSpecialDays } from '../../report/week-grid.ts';
import { type Content, type Html, html } from './html.ts';
import { andMore } from './parts.ts';

// Bars are SVG, whose geometry lies in attributes: the content security policy allows no inline style.

const MOST_DATES = 3;

function percent(seconds: number): string {
  return `${Number(((seconds / DAY_SECONDS) * 100).toFixed(2))}%`;
}

function bars(hours: Hours, className: string): Html[] {
  return hours.map(
    ([start, end]) =>
      html`<rect class="${className}" x="${percent(start)}" width="${percent(end - start)}" height="100%" rx="3"></rect>`,
  );
}

/** One row of a grid. */
export interface DayView {
  readonly open: Hours;
  /** The usual hours that a date takes away. */
  readonly lost: Hours;
  readonly unsure?: Hours;
  readonly holiday?: { readonly name: string };
}

export function dayViewOf(timetable: Timetable): (day: Day) => DayView {
  return (day) => {
    const open = timetable.hoursOn(day);
    return { open, lost: subtract(hoursOf(timetable.week, weekdayOf(day)), open), holiday: timetable.holidayOn(day) };
  };
}

function dayRow({ open, lost, unsure = [], holiday }: DayView, day: Day, now: LocalTime): Html {
  const perhaps = unsure.length > 0 ? `, perhaps ${hoursInWords(unsure)}` : '';
  const words = `${holiday ? `${holiday.name}: ` : ''}${hoursInWords(open)}${perhaps}`;
  const at = percent(now.second);
  return html`<tr class="${day === now.day && 'today'} ${holiday && 'holiday'}">
    <th scope="row">${shortWeekday(weekdayOf(day))} ${partsOf(day).day}</th>
    <td><svg role="img" aria-label="${words}"><title>${words}</title>${bars(lost, 'lost')}${bars(unsure, 'unsure')}${bars(open, 'open')}${
      day === now.day && html`<line x1="${at}" x2="${at}" y1="-3" y2="15"></line>`
    }</svg></td></tr>`;
}

/** The present week as it really runs: hours that a holiday takes away are left as an outline. */
export function weekGrid(zone: string, now: LocalTime, viewOf: (day: Day) => DayView): Html {
  const monday = now.day - weekdayOf(now.day);
  const ruler = ['00', '06', '12', '18', '24'].map((hour) => html`<span>${hour}</span>`);
  return html`<table class="week"><caption>Week of ${monthDayInWords(monday)} · ${zone}</caption>
    <thead aria-hidden="true"><tr><td></td><td><div class="ruler">${ruler}</div></td></tr></thead>
    <tbody>${daysBetween(monday, monday + 6).map((day) => dayRow(viewOf(day), day, now))}</tbody></table>`;
}

export function comingDates(timetable: Timetable, today: Day): Content {
  const coming = comingSpecialDays(timetable, today);
  const items = coming.slice(0, MOST_DATES).map(({ from, to, name, hours }) => {
    const dates = to > from ? `${monthDayInWords(from)} – ${monthDayInWords(to)}` : monthDayInWords(from);
    return html`<li><span>${dates}</span> <span>${name !== undefined && html`<b>${name}</b>, `}${hoursInWords(hours)}</span></li>`;
  });
  if (items.length === 0) return false;
  return html`<ul class="dates" aria-label="Coming holidays and dates">${items}</ul>${andMore(coming.length - items.length)}`;
}
