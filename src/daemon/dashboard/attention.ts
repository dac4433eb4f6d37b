import { unique } from '../../common/collections.ts';
import { count } from '../../common/words.ts';
import type { Change } from '../../engine/report.ts';
import { subjectOf } from '../../report/wording.ts';
import type { StatusDocument } from '../routes/documents.ts';
import type { TargetStatus } from '../status/status.ts';
import type { Filter } from './filter.ts';
import { troubled } from './health.ts';
import { type Content, type Html, html } from './html.ts';
import { accessTag, andMore, badge, list, revisionCode, section, type Tone, toneOf, withFields } from './parts.ts';

const MOST_ALERTS = 20;
const MOST_LINES = 5;

function alert(tone: Tone, heading: Content, content: Content): Html {
  return html`<article class="alert ${tone}"><h3>${heading}</h3><div>${content}</div></article>`;
}

function sourceAlerts({ source: { rejection, notice, unreachable }, revision }: StatusDocument): Html[] {
  const alerts: Html[] = [];
  if (rejection) {
    const { commit, errors } = rejection;
    const subject = commit ? html`Commit ${revisionCode({ id: commit, commit })}` : 'The newest revision';
    const outcome = revision ? html`${revisionCode(revision)} stays in force.` : 'There is no earlier one to enforce.';
    alerts.push(
      alert('bad', html`<span>${subject}</span> ${badge('rejected', 'bad')}`, [html`<p>${outcome}</p>`, list(errors)]),
    );
  }
  if (notice !== undefined) {
    const tone = unreachable ? 'bad' : 'wait';
    alerts.push(
      alert(tone, html`Source ${badge(unreachable ? 'unreachable' : 'notice', tone)}`, html`<p>${notice}</p>`),
    );
  }
  return alerts;
}

/** `told` holds the reasons that the reader has just seen. */
export function changeList(changes: Change[], told: (string | undefined)[] = []): Content {
  return list(
    changes.map((change) => {
      const why = change.message ?? change.hold;
      return [
        withFields(html`<b>${change.action}</b> <span>${subjectOf(change)}</span> ${accessTag(change.access)}`, change),
        why !== undefined && !told.includes(why) && html`<p class="muted">${why}</p>`,
      ];
    }),
  );
}

function targetAlert({ name, state, reason, errors, outstanding, counts }: TargetStatus, most: number): Html {
  const reasons = unique([reason ?? [], errors].flat());
  const total = Math.max(outstanding.length, state === 'drifted' ? counts.drift : counts.held + counts.failed);
  const shown = outstanding.slice(0, most);
  return alert(toneOf(state), html`<span>${name}</span> ${badge(state)}`, [
    reasons.slice(0, most).map((text) => html`<p>${text}</p>`),
    andMore(reasons.length - most),
    changeList(shown, reasons),
    andMore(total - shown.length),
  ]);
}

function ruleAlerts({ name, rules = [] }: TargetStatus): Html[] {
  return rules.map(({ rule, status, text }) => {
    const tone = status === 'broken' ? 'bad' : 'warn';
    return alert(
      tone,
      html`<span>${name}</span> ${badge(`rule ${status}`, tone)}`,
      html`<p><b>${rule}</b>: ${text}.</p>`,
    );
  });
}

/** The search does not reach this section, so that no filter left in the box hides a fault. */
export function attentionSection(status: StatusDocument, targets: TargetStatus[], filter: Filter): Html {
  const inTrouble = troubled(targets);
  const most = filter.target === '' ? MOST_LINES : 100;
  const all = [...targets.flatMap(ruleAlerts), ...inTrouble.map((each) => targetAlert(each, most))];
  const alerts = [...sourceAlerts(status), ...all.slice(0, MOST_ALERTS)];
  if (alerts.length === 0) return html`<section id="attention" hidden></section>`;
  const aside = inTrouble.length > 0 && count(inTrouble.length, 'target');
  return section('attention', 'Needs attention', aside, [alerts, andMore(all.length - MOST_ALERTS)]);
}
