import type { TargetStatus } from '../status/status.ts';
import { type Content, type Html, html } from './html.ts';

/** What the reader has chosen to see. It lives in the address, so that a view can be shared. */
export interface Filter {
  view: 'status' | 'access';
  /** Words that must all occur. */
  search: string;
  /** Empty for all. */
  target: string;
  /** What was picked on the access page, by id or by name. Empty for nothing. */
  resource: string;
  holder: string;
  /** Of the cards, from 1. */
  page: number;
}

const LONGEST_SEARCH = 200;
const PAGE_SIZE = 12;

export function filterOf(parameters: URLSearchParams): Filter {
  return {
    view: parameters.get('view') === 'access' ? 'access' : 'status',
    search: (parameters.get('q') ?? '').slice(0, LONGEST_SEARCH),
    target: parameters.get('target') ?? '',
    resource: parameters.get('resource') ?? '',
    holder: parameters.get('holder') ?? '',
    page: Math.max(1, Math.floor(Number(parameters.get('page'))) || 1),
  };
}

export function addressOf({ view, search, target, resource, holder, page = 1 }: Partial<Filter>): string {
  const chosen = { view: view === 'access' && view, q: search, target, resource, holder, page: page > 1 && `${page}` };
  return `?${new URLSearchParams(Object.entries(chosen).flatMap(([name, value]): [string, string][] => (value ? [[name, value]] : [])))}`;
}

/** The items on the filter's page, and links to the other pages, which scroll to `anchor`. */
export function pageOf<Item>(
  items: Item[],
  filter: Filter,
  subject: string,
  anchor: string,
): { shown: Item[]; pager: Content } {
  const pages = Math.max(1, Math.ceil(items.length / PAGE_SIZE));
  const page = Math.min(filter.page, pages);
  const link = (to: number, text: string): Html =>
    to < 1 || to > pages
      ? html`<span class="muted">${text}</span>`
      : html`<a href="${addressOf({ ...filter, page: to })}#${anchor}">${text}</a>`;
  const pager = html`<nav aria-label="Pages of ${subject}">
    ${link(page - 1, 'Previous')}<span>Page ${page} of ${pages}</span>${link(page + 1, 'Next')}</nav>`;
  return { shown: items.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE), pager: pages > 1 && pager };
}

export function chosenTargets(targets: TargetStatus[], { target }: Filter): TargetStatus[] {
  return targets.filter(({ name }) => target === '' || name === target);
}

/** The form in which texts are searched. Accents do not count. */
export function searchable(...texts: (string | undefined)[]): string {
  return texts.join(' ').normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}

/** Tests a text that has been through `searchable`. */
export function matcherFor({ search }: Filter): (text: string) => boolean {
  const words = searchable(search).split(/\s+/);
  return (text) => words.every((word) => text.includes(word));
}

export function filterForm({ view, search, target }: Filter, targets: string[]): Html {
  const names = target === '' || targets.includes(target) ? targets : [target, ...targets];
  const options = names.map((name) => html`<option value="${name}"${name === target && ' selected'}>${name}</option>`);
  return html`<form role="search" id="filter">
    ${view === 'access' && html`<input type="hidden" name="view" value="${view}">`}
    <input type="search" name="q" value="${search}" aria-label="Filter" placeholder="${view === 'access' ? 'Holder' : 'Policy'}, door or API"
      maxlength="${LONGEST_SEARCH}" autocomplete="off" spellcheck="false">
    <select name="target" aria-label="Target"><option value="">All targets</option>${options}</select>
  </form>`;
}
