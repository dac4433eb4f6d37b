import type { Access } from '../../common/access.ts';
import { count } from '../../common/words.ts';
import type { Change } from '../../engine/report.ts';
import type { RevisionMark } from '../../ledger/contract.ts';
import { changeLines } from '../../report/wording.ts';
import { type Content, type Html, html } from './html.ts';

// Small pieces that several sections share.

export type Tone = 'good' | 'wait' | 'warn' | 'bad' | 'plain';

const TONES = new Map<string, Tone>([
  ['converged', 'good'],
  ['live', 'good'],
  ['done', 'good'],
  ['waiting', 'wait'],
  ['verifying', 'wait'],
  ['held', 'warn'],
  ['drifted', 'warn'],
  ['failed', 'bad'],
  ['reverted', 'bad'],
  ['unknown', 'bad'],
]);

const ACCESS_WORDS: Record<Access, string | undefined> = {
  widens: 'widens access',
  narrows: 'narrows access',
  mixed: 'widens and narrows',
  unknown: 'effect unknown',
  none: undefined,
};

const UNITS: [name: string, seconds: number][] = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
];
const MOST_FIELD_LINES = 12;
const LONGEST_FIELD_LINE = 300;

/** For a state of a target or an environment, or a change's result. */
export function toneOf(state: string): Tone {
  return TONES.get(state) ?? 'plain';
}

export function badge(text: string, tone = toneOf(text)): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

export function accessTag(access: Access = 'none'): Content {
  const words = ACCESS_WORDS[access];
  return words && html`<span class="access ${access}">${words}</span>`;
}

/** "5 min ago", by the real clock. */
export function moment(time: string): Html {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  const [unit, size] = UNITS.find(([, each]) => seconds >= each) ?? ['s', 1];
  const words = seconds < 2 ? 'just now' : `${Math.floor(seconds / size)} ${unit} ago`;
  return html`<time datetime="${time}" title="${time}">${words}</time>`;
}

export function revisionCode({ id, commit }: Pick<RevisionMark, 'id' | 'commit'>): Html {
  const title = commit === undefined ? `Uncommitted revision ${id}` : `Commit ${commit}`;
  return html`<code title="${title}">${(commit ?? id).slice(0, 7)}</code>`;
}

export function nameOfAuthor(author: string): string {
  return author.replace(/ <[^<>]*>$/, '');
}

export function list(items: Content[]): Content {
  return items.length > 0 && html`<ul class="lines">${items.map((item) => html`<li>${item}</li>`)}</ul>`;
}

export function andMore(amount: number): Content {
  return amount > 0 && html`<p class="muted">and ${amount.toLocaleString('en')} more</p>`;
}

export function warningList(warnings: string[], most = 10): Content {
  if (warnings.length === 0) return false;
  return html`<details class="warnings"><summary>${count(warnings.length, 'warning')}</summary>
    ${list(warnings.slice(0, most))}${andMore(warnings.length - most)}</details>`;
}

/** The heading of a change, which unfolds to its fields if it has any. */
export function withFields(heading: Content, { fields }: Pick<Change, 'fields'>): Html {
  if (fields.length === 0) return html`<div class="change">${heading}</div>`;
  const lines = changeLines({ fields });
  const shown = lines.slice(0, MOST_FIELD_LINES).map(({ sign, text, nested }) => {
    const short = text.length > LONGEST_FIELD_LINE ? `${text.slice(0, LONGEST_FIELD_LINE)}…` : text;
    return html`<li>${nested && '  '}${sign} ${short}</li>`;
  });
  return html`<details><summary class="change">${heading}</summary>
    <ul class="fields">${shown}</ul>${andMore(lines.length - shown.length)}</details>`;
}

export function section(id: string, title: string, aside: Content, content: Content): Html {
  return html`<section id="${id}" aria-labelledby="${id}-title">
    <header><h2 id="${id}-title">${title}</h2><p class="muted">${aside}</p></header>${content}</section>`;
}

export function emptyNote(text: string): Html {
  return html`<p class="empty">${text}</p>`;
}
