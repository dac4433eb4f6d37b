import { type AccessState, type Holder, isIndividual, type Resource, resourcesCalled } from '../../access/model.ts';
import { WORDS } from '../../access/sentences.ts';
import { holdersAsked, listGrants, zoneOf } from '../../access/who.ts';
import { isoTime } from '../../common/clock.ts';
import { count, normalName, quote } from '../../common/words.ts';
import type { Target } from '../../manifest/config.ts';
import type { DaemonView } from '../view.ts';
import { addressOf, type Filter, matcherFor, pageOf, searchable } from './filter.ts';
import { alikeGrants, grantCard } from './grants.ts';
import { type Content, type Html, html } from './html.ts';
import { andMore, emptyNote, moment, section } from './parts.ts';

// Who gets in, as the vendors have it now: a list to pick from, and the grants of what was picked.

/** With more targets than this, the reader picks one first, so that one look does not read them all. */
const MOST_TARGETS_READ = 6;
const MOST_CHOICES = 60;
const HEADINGS = { door: 'Doors', api: 'APIs', proxy: 'Proxies' };

function linkTo(target: string, pick: Partial<Filter>, text: Content): Html {
  return html`<a href="${addressOf({ view: 'access', target, ...pick })}">${text}</a>`;
}

/** By id, which keeps a person's name out of the access log of a proxy in front of the daemon. */
function holderLink(target: string, { id, name, type }: Holder): Html {
  return linkTo(target, { holder: id }, [name, type !== 'anyone' && html` <small>${type}</small>`]);
}

function resourceLink(target: string, { id, name }: Resource): Html {
  return linkTo(target, { resource: id }, name);
}

function choices(title: string, links: Html[], total = links.length): Html {
  const items = links.map((link) => html`<li>${link}</li>`);
  const content = total > 0 ? html`<ul class="choices">${items}</ul>` : html`<p class="muted">None to show.</p>`;
  return html`<div class="card"><h3>${title}</h3>${content}${andMore(total - links.length)}</div>`;
}

function picker(target: string, state: AccessState, filter: Filter): Html {
  const isMatch = matcherFor(filter);
  const column = <Item extends { name: string }>(
    title: string,
    all: readonly Item[],
    link: (target: string, item: Item) => Html,
  ): Html => {
    const found = all.filter(({ name }) => isMatch(searchable(name, target)));
    const links = found.slice(0, MOST_CHOICES).map((each) => link(target, each));
    return choices(title, links, found.length);
  };
  const holders = state.holders.toSorted((left, right) => Number(isIndividual(left)) - Number(isIndividual(right)));
  return html`<div class="picker">${column(HEADINGS[state.type], state.resources, resourceLink)}
    ${column('Holders', holders, holderLink)}</div>`;
}

function picked(target: Target, state: AccessState, filter: Filter, now: number): [title: string, content: Content] {
  const { verb, noun } = WORDS[state.type];
  const isByResource = filter.resource !== '';
  const asked = normalName(isByResource ? filter.resource : filter.holder);
  const resources = isByResource ? resourcesCalled(state, asked) : state.resources;
  const holders = isByResource ? state.holders : holdersAsked(state, asked);
  const [subject] = isByResource ? resources : holders;
  if (!subject) return [target.name, emptyNote(`No ${isByResource ? noun : 'holder'} ${quote(asked)} was found here.`)];

  const title = isByResource ? `Who may ${verb} ${subject.name}` : `What ${subject.name} may ${verb}`;
  const { shown, pager } = pageOf(alikeGrants(listGrants({ holders, resources }, now)), filter, 'grants', 'sections');
  const cards = shown.map((alike) =>
    grantCard(alike, {
      label: ({ holder, resource }) =>
        isByResource
          ? holderLink(target.name, holder)
          : html`${resourceLink(target.name, resource)}${holder !== subject && html` <small>${holder.name}</small>`}`,
      zone: target.timeZone ?? zoneOf(state) ?? 'UTC',
      now,
    }),
  );
  const none = emptyNote(state.gaps.length > 0 ? 'No grant, in what could be read.' : 'No grant.');
  return [title, cards.length > 0 ? [html`<ul class="cards">${cards}</ul>`, pager] : none];
}

async function targetSection(view: DaemonView, target: Target, filter: Filter, hasToken: boolean): Promise<Html> {
  const [id, mayRead] = [`access-${target.name}`, target.settings.readHolders === true];
  const reading = await view.access(target, hasToken && mayRead);
  if (!reading) return section(id, target.name, false, emptyNote('The vendor is being read.'));
  if ('error' in reading)
    return section(id, target.name, false, html`<p class="note bad">It could not be read. ${reading.error}</p>`);

  const { state, readAt } = reading;
  const needs = [!mayRead && 'readHolders on the target', !hasToken && 'GATEHOUSE_UI_TOKEN'].filter(Boolean);
  const unlisted = needs.length > 0 ? [`listing ${WORDS[state.type].many} needs ${needs.join(' and ')}`] : [];
  const gaps = [...state.gaps, ...unlisted].map((gap) => html`<li>${gap}</li>`);
  const isPicked = filter.target !== '' && filter.resource + filter.holder !== '';
  const [title, content] = isPicked
    ? picked(target, state, filter, view.now())
    : [target.name, picker(target.name, state, filter)];
  const aside = [isPicked && html`on ${linkTo(target.name, {}, target.name)}, `, html`read ${moment(isoTime(readAt))}`];
  return section(id, title, aside, [
    gaps.length > 0 && html`<div class="note warn gaps"><b>Not the whole picture:</b><ul>${gaps}</ul></div>`,
    content,
  ]);
}

/** `hasToken` says that the reader had to give a token. Without one, no person is read, let alone named. */
export async function accessSections(
  view: DaemonView,
  names: string[],
  filter: Filter,
  hasToken: boolean,
): Promise<Content> {
  const targets = names.flatMap((name) => view.revision()?.config.targets.get(name) ?? []);
  if (targets.length === 0) return section('access', 'Targets', false, emptyNote('No target to show.'));
  if (targets.length <= MOST_TARGETS_READ)
    return Promise.all(targets.map((target) => targetSection(view, target, filter, hasToken)));
  const isMatch = matcherFor(filter);
  const links = names.filter((name) => isMatch(searchable(name))).map((name) => linkTo(name, {}, name));
  return section('access', 'Targets', count(targets.length, 'target'), choices('Pick one', links));
}
