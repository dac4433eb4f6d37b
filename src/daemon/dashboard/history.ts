import { messageOf } from '../../common/errors.ts';
import type { AuditEntry } from '../../ledger/contract.ts';
import { subjectOf } from '../../report/wording.ts';
import { historyDocument } from '../routes/documents.ts';
import type { DaemonView } from '../view.ts';
import { type Filter, matcherFor, searchable } from './filter.ts';
import { type Html, html } from './html.ts';
import { accessTag, badge, emptyNote, moment, nameOfAuthor, revisionCode, section, withFields } from './parts.ts';

const MOST_SHOWN = 30;
/** The ledger has no search for words, and the page is drawn every few seconds, so the search stops here. */
const MOST_SEARCHED = 1000;

function entryRow(entry: AuditEntry): Html {
  const { time, target, action, access, result, message, revision, commit, author } = entry;
  const heading = html`<b>${action}</b> <span>${subjectOf(entry)}</span> ${accessTag(access)}`;
  return html`<li data-key="${time} ${target} ${subjectOf(entry)}">
    <span class="muted">${moment(time)}</span><span class="where">${target}</span>
    <div class="what">${withFields(heading, entry)}${message && html`<p class="muted">${message}</p>`}</div>
    <span class="who muted">${revisionCode({ id: revision, commit })} ${author && nameOfAuthor(author)}</span>
    ${badge(result)}</li>`;
}

function searchTextOf({ target, action, kind, name, scope, environment, result, commit, author }: AuditEntry): string {
  return searchable(target, action, `${kind}/${name}`, scope, environment, result, commit, author);
}

/** The rest of the page is still of use while the ledger is down. */
export async function historySection(view: DaemonView, filter: Filter): Promise<Html> {
  const isSearch = filter.search.trim() !== '';
  const query = { targets: filter.target ? [filter.target] : undefined, limit: isSearch ? MOST_SEARCHED : MOST_SHOWN };
  const entries = await historyDocument(view, query).then((history) => history.entries, messageOf);
  if (typeof entries === 'string')
    return section('history', 'History', false, emptyNote(`The audit log cannot be read. ${entries}`));

  const isMatch = matcherFor(filter);
  const rows = entries
    .filter((entry) => isMatch(searchTextOf(entry)))
    .slice(0, MOST_SHOWN)
    .map(entryRow);
  const aside = isSearch ? `Matches among the last ${MOST_SEARCHED.toLocaleString('en')} changes` : 'Newest first';
  const content = rows.length > 0 ? html`<ol class="card log">${rows}</ol>` : emptyNote('No change to show.');
  return section('history', 'History', aside, content);
}
