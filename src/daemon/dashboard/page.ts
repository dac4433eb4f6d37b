import { createHash } from 'node:crypto';
import { count } from '../../common/words.ts';
import { dashboardScript, dashboardStyle } from '../../generated/dashboard.ts';
import { type StatusDocument, statusDocument } from '../routes/documents.ts';
import type { DaemonView } from '../view.ts';
import { accessSections } from './access.ts';
import { attentionSection } from './attention.ts';
import { addressOf, chosenTargets, type Filter, filterForm, filterOf } from './filter.ts';
import { brokenRules, isHealthy, troubled } from './health.ts';
import { historySection } from './history.ts';
import { hoursSection } from './hours.ts';
import { type Content, Html, html } from './html.ts';
import { moment, nameOfAuthor, revisionCode, type Tone, warningList } from './parts.ts';
import { rolloutSection } from './rollout.ts';

// The page is one document, drawn on the server. So it needs no other route, and works under any path prefix.

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  `script-src ${hashOf(dashboardScript)}`,
  `style-src ${hashOf(dashboardStyle)}`,
  "connect-src 'self'",
  'img-src data:',
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

const LOGO = html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" aria-hidden="true"><path fill="#12916b"
  d="M2 22V3h4v3h4V3h4v3h4V3h4v19h-6v-7a4 4 0 0 0-8 0v7z"></path></svg>`;

function headlineOf(status: StatusDocument): [words: string, tone: Tone] {
  const { source, revision, targets } = status;
  const inTrouble = troubled(targets);
  const underWay = targets.filter((target) => !isHealthy(target, status)).length;
  const hasFailure = inTrouble.some(({ state }) => state === 'failed' || state === 'reverted');
  if (!revision) return source.rejection ? ['No valid revision', 'bad'] : ['Loading the policies', 'wait'];
  if (source.rejection) return ['The newest revision was rejected', 'bad'];
  if (brokenRules(targets) > 0) return [`${count(brokenRules(targets), 'rule is', 'rules are')} broken`, 'bad'];
  if (inTrouble.length > 0)
    return [`${count(inTrouble.length, 'target needs', 'targets need')} attention`, hasFailure ? 'bad' : 'warn'];
  if (source.unreachable) return ['The source is unreachable', 'bad'];
  return underWay > 0 ? [`Rolling out to ${count(underWay, 'target')}`, 'wait'] : ['Every target is converged', 'good'];
}

function overview(status: StatusDocument): Html {
  const { revision, observeOnly } = status;
  const [headline, tone] = headlineOf(status);
  const facts = revision && [
    html`Revision ${revisionCode(revision)}`,
    revision.author && ` by ${nameOfAuthor(revision.author)}`,
    html`, ${moment(revision.time)} · ${count(revision.manifests, 'manifest')}`,
    observeOnly && ' · observing only',
  ];
  return html`<div id="overview" data-live><h1 class="${tone}">${headline}</h1>
    <p class="muted">${facts}</p>${warningList(revision?.warnings ?? [])}</div>`;
}

function tabs({ view, target }: Filter): Html {
  const tab = (to: Filter['view'], text: string): Html =>
    html`<a href="${addressOf({ view: to, target })}" aria-current="${to === view ? 'page' : 'false'}">${text}</a>`;
  return html`<div id="tabs" class="tabs" role="navigation" data-live>${tab('status', 'Status')}${tab('access', 'Who gets in')}</div>`;
}

async function sectionsOf(
  view: DaemonView,
  status: StatusDocument,
  filter: Filter,
  hasToken: boolean,
): Promise<Content> {
  const targets = chosenTargets(status.targets, filter);
  const attention = attentionSection(status, targets, filter);
  const names = targets.map(({ name }) => name);
  if (filter.view === 'access') return [attention, await accessSections(view, names, filter, hasToken)];
  const hours = hoursSection(view.revision(), status, filter, view.now());
  return [attention, rolloutSection(status, targets, filter), hours, await historySection(view, filter)];
}

export async function renderDashboard(
  view: DaemonView,
  parameters: URLSearchParams,
  hasToken: boolean,
): Promise<string> {
  const [filter, status] = [filterOf(parameters), await statusDocument(view)];
  const sections = await sectionsOf(view, status, filter, hasToken);
  const names = status.targets.map(({ name }) => name);
  return html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${headlineOf(status)[0]} · Gatehouse</title>
  <link rel="icon" href="data:image/svg+xml,${encodeURIComponent(LOGO.markup)}">
  <style>${new Html(dashboardStyle)}</style>
</head>
<body>
  <header class="bar">
    <a class="brand" href="?">${LOGO}Gatehouse</a>
    ${tabs(filter)}
    ${filterForm(filter, names)}
    <button type="button" id="pause" hidden>Pause</button>
  </header>
  <p id="connection" role="status"></p>
  <main>
    ${overview(status)}
    <div id="sections" data-live>${sections}</div>
  </main>
  <footer id="about" class="muted" data-live>Gatehouse ${status.version} · ${status.source.description}</footer>
  <script type="module">${new Html(dashboardScript)}</script>
</body>
</html>
`.markup;
}
