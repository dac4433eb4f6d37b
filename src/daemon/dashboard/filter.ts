import type { TargetStatus } from '../status/status.ts';
import { type Html, html } from './html.ts';

/** What the reader has chosen to see. It lives in the address, so that a view can be shared. */
export interface Filter {
  /** Words that must all occur. */
  search: string;
  /** Empty for all. */
  target: string;
  /** Of the opening hours, from 1. */
  page: number;
}

const LONGEST_SEARCH = 200;

export function filterOf(parameters: URLSearchParams): Filter {
  return {
    search: (parameters.get('q') ?? '').slice(0, LONGEST_SEARCH),
    target: parameters.get('target') ?? '',
    page: Math.max(1, Math.floor(Number(parameters.get('page'))) || 1),
  };
}

export function addressOf({ search, target, page }: Filter): string {
  const chosen = Object.entries({ q: search, target, page: page > 1 ? String(page) : '' });
  return `?${new URLSearchParams(chosen.filter(([, value]) => value !== ''))}`;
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

export function filterForm({ search, target }: Filter, targets: string[]): Html {
  const names = target === '' || targets.includes(target) ? targets : [target, ...targets];
  const options = names.map((name) => html`<option value="${name}"${name === target && ' selected'}>${name}</option>`);
  return html`<form role="search" id="filter">
    <input type="search" name="q" value="${search}" aria-label="Filter" placeholder="Policy, door or API"
      maxlength="${LONGEST_SEARCH}" autocomplete="off" spellcheck="false">
    <select name="target" aria-label="Target"><option value="">All targets</option>${options}</select>
  </form>`;
}
