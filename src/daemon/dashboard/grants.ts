import { admissionReader } from '../../access/grants.ts';
import { allHours } from '../../access/hours.ts';
import { appliesToAll, type Term, termsOfType } from '../../access/terms.ts';
import type { Listed } from '../../access/who.ts';
import { hoursByDay, without } from '../../calendar/intervals.ts';
import { DAY_SECONDS, subtract } from '../../calendar/ranges.ts';
import { localTime } from '../../calendar/zone.ts';
import { groupBy } from '../../common/collections.ts';
import { viaInWords } from '../../report/grants.ts';
import { type Content, type Html, html } from './html.ts';
import { andMore, badge } from './parts.ts';
import { dayViewOf, weekGrid } from './week.ts';

// Grants as cards with a week grid. Those that have the same terms, through the same policies, share a card.

export interface Drawing {
  /** What tells the grants of one card apart: their holders, or their resources. */
  label(grant: Listed): Html;
  /** For terms that have no hours, and so no zone of their own. */
  readonly zone: string;
  readonly now: number;
}

const MOST_UNFOLDED = 8;
const MOST_NAMED = 200;

export function alikeGrants(grants: readonly Listed[]): Listed[][] {
  const byTerms = groupBy(grants, ({ hours, limits }) => [hours, ...limits].join('\t'));
  return [...byTerms.values()].flatMap((some) => {
    const vias = new Map(some.map(({ via }) => [via, '']));
    for (const via of vias.keys()) vias.set(via, viaInWords(via));
    return [...groupBy(some, ({ via, terms }) => `${vias.get(via)}\t${digestOfHours(terms)}`).values()];
  });
}

/** The words for hours leave out the dates that only close. */
function digestOfHours(terms: readonly Term[]): string {
  return termsOfType(terms, 'hours')
    .map(({ digest }) => digest)
    .join();
}

/** From the instants at which the terms admit, so that the end of a visit or of a key shows too. */
function gridOf(terms: readonly Term[], fallbackZone: string, now: number): Html {
  const hours = termsOfType(terms, 'hours').filter(appliesToAll);
  const [zone, second] = [hours[0]?.zone ?? fallbackZone, Math.floor(now / 1000)];
  const { surely, possibly } = admissionReader([second - 8 * DAY_SECONDS, second + 8 * DAY_SECONDS])(terms);
  const [openOn, unsureOn] = [hoursByDay(surely, zone), hoursByDay(without(possibly, surely), zone)];
  const onThisClock = hours.filter((term) => term.zone === zone);
  const usual = onThisClock.length > 0 ? dayViewOf(allHours(onThisClock).timetable) : undefined;
  return weekGrid(zone, localTime(now, zone), (day) => {
    const { holiday, lost = [] } = usual?.(day) ?? {};
    return { holiday, open: openOn(day), unsure: unsureOn(day), lost: subtract(lost, unsureOn(day)) };
  });
}

function standingOf(terms: readonly Term[], now: number): Html {
  const second = Math.floor(now / 1000);
  const { surely, possibly } = admissionReader([second, second + 1])(terms);
  if (surely.length > 0) return badge('allowed now', 'good');
  return possibly.length > 0 ? badge('cannot tell', 'warn') : badge('not now', 'plain');
}

function commaList(items: Html[]): Content {
  return items.map((item, index) => [index > 0 && ', ', item]);
}

export function grantCard(alike: readonly Listed[], { label, zone, now }: Drawing): Html {
  const [first, ...rest] = alike as [Listed, ...Listed[]];
  const { terms, hours, limits, via } = first;
  const more =
    rest.length > 0 &&
    html`<details class="others"${rest.length <= MOST_UNFOLDED && ' open'}><summary>and ${rest.length.toLocaleString('en')} more</summary>
      <p>${commaList(rest.slice(0, MOST_NAMED).map(label))}</p>${andMore(rest.length - MOST_NAMED)}</details>`;
  return html`<li class="card policy">
    <header><h3>${label(first)}</h3>${standingOf(terms, now)}</header>${more}
    <p class="muted">${via.length > 0 ? `Through ${viaInWords(via)}` : 'No policy stands in the way'}</p>
    ${gridOf(terms, zone, now)}
    <p><b>${hours}</b>${limits.map((limit) => html`<br>${limit}`)}</p></li>`;
}
