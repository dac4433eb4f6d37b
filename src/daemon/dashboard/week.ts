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

function dayRow(timetable: Timetable, day: Day, now: LocalTime): Html {
  const [hours, holiday] = [timetable.hoursOn(day), timetable.holidayOn(day)];
  const lost = subtract(hoursOf(timetable.week, weekdayOf(day)), hours);
  const words = `${holiday ? `${holiday.name}: ` : ''}${hoursInWords(hours)}`;
  const at = percent(now.second);
  return html`<tr class="${day === now.day && 'today'} ${holiday && 'holiday'}">
    <th scope="row">${shortWeekday(weekdayOf(day))} ${partsOf(day).day}</th>
    <td><svg role="img" aria-label="${words}"><title>${words}</title>${bars(lost, 'lost')}${bars(hours, 'open')}${
      day === now.day && html`<line x1="${at}" x2="${at}" y1="-3" y2="15"></line>`
    }</svg></td></tr>`;
}

/** The present week as it really runs: hours that a holiday takes away are left as an outline. */
export function weekGrid(timetable: Timetable, zone: string, now: LocalTime): Html {
  const monday = now.day - weekdayOf(now.day);
  const ruler = ['00', '06', '12', '18', '24'].map((hour) => html`<span>${hour}</span>`);
  return html`<table class="week"><caption>Week of ${monthDayInWords(monday)} · ${zone}</caption>
    <thead aria-hidden="true"><tr><td></td><td><div class="ruler">${ruler}</div></td></tr></thead>
    <tbody>${daysBetween(monday, monday + 6).map((day) => dayRow(timetable, day, now))}</tbody></table>`;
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
