import { dateInWords, shortWeekday, weekdayOf } from '../../calendar/days.ts';
import { clock } from '../../calendar/ranges.ts';
import { isOpen, nextChange, type Timetable } from '../../calendar/timetable.ts';
import { isNeverOpen, weekInWords } from '../../calendar/week.ts';
import { type LocalTime, localTime } from '../../calendar/zone.ts';
import { listInWords } from '../../common/words.ts';
import { type Answer, ask } from '../../project/ask.ts';
import type { Revision } from '../../project/revision.ts';
import type { StatusDocument } from '../routes/documents.ts';
import { chosenTargets, type Filter, matcherFor, pageOf } from './filter.ts';
import { isHealthy } from './health.ts';
import { type Content, type Html, html } from './html.ts';
import { badge, emptyNote, section } from './parts.ts';
import { type TimedPolicy, timedPoliciesOf } from './timed-policies.ts';
import { comingDates, dayViewOf, weekGrid } from './week.ts';

const VERDICTS: Record<Answer['decision'], Html> = {
  allow: badge('open now', 'good'),
  deny: badge('closed now', 'plain'),
  unknown: badge('cannot tell', 'warn'),
};

/** "Closes today 18:00" */
function nextChangeInWords(timetable: Timetable, now: LocalTime): string | undefined {
  const next = nextChange(timetable, now);
  if (!next) return undefined;
  const days = next.day - now.day;
  const day = days === 0 ? 'today' : days < 7 ? shortWeekday(weekdayOf(next.day)) : dateInWords(next.day);
  return `${isOpen(timetable, now) ? 'Closes' : 'Opens'} ${day} ${clock(next.second)}`;
}

function hoursOfAnswer({ decision, reason, hours }: Answer, instant: number): Content {
  if (!hours) return html`<p class="note plain">${reason}</p>`;
  const { timetable, zone } = hours;
  const now = localTime(instant, zone);
  const next = decision !== 'unknown' && nextChangeInWords(timetable, now);
  const usual = isNeverOpen(timetable.week) ? 'No weekly hours' : `Usually open ${weekInWords(timetable.week)}`;
  return html`${weekGrid(zone, now, dayViewOf(timetable))}
    <p>${next && html`<b>${next}.</b> `}<span class="muted">${usual}.</span></p>
    ${decision === 'unknown' && html`<p class="note plain">${reason}</p>`}${comingDates(timetable, now.day)}`;
}

/** The grid shows the manifest. Where the vendor may not have it, "open now" must not be taken on trust. */
function caveat(name: string, status: StatusDocument): Content {
  const target = status.targets.find((each) => each.name === name);
  if (!target || isHealthy(target, status)) return false;
  const standing = target.state === 'converged' ? 'behind' : target.state;
  return html`<p class="caveat">As in the manifest: ${name} is ${standing}, and may enforce other hours.</p>`;
}

function policyCard(
  { placed, subjects }: TimedPolicy,
  revision: Revision,
  status: StatusDocument,
  now: number,
): Content {
  const { manifest, target } = placed;
  const [answer] = ask(revision, manifest, { now }, target.name);
  if (!answer) return false;
  return html`<li class="card policy">
    <header><h3>${manifest.name}</h3>${VERDICTS[answer.decision]}</header>
    <p><span class="muted">${manifest.kind} on ${target.name}</span><br>${listInWords(subjects, 4)}</p>
    ${hoursOfAnswer(answer, now)}${caveat(target.name, status)}</li>`;
}

export function hoursSection(
  revision: Revision | undefined,
  status: StatusDocument,
  filter: Filter,
  now: number,
): Html {
  const isMatch = matcherFor(filter);
  const names = new Set(chosenTargets(status.targets, filter).map(({ name }) => name));
  const found = (revision ? timedPoliciesOf(revision) : []).filter(
    ({ placed, searchText }) => names.has(placed.target.name) && isMatch(searchText),
  );
  if (!revision || found.length === 0)
    return section('hours', 'Opening hours', false, emptyNote('No door policy or time restriction to show.'));

  const { shown, pager } = pageOf(found, filter, 'opening hours', 'hours');
  const cards = html`<ul class="cards">${shown.map((policy) => policyCard(policy, revision, status, now))}</ul>`;
  const total = `${found.length.toLocaleString('en')} ${found.length === 1 ? 'policy' : 'policies'}`;
  return section('hours', 'Opening hours', total, [cards, pager]);
}
