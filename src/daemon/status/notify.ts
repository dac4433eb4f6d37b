import PQueue from 'p-queue';
import { withoutTimes } from '../../access/counterexample.ts';
import { messageOf } from '../../common/errors.ts';
import { redact } from '../../common/secrets.ts';
import { count, printable } from '../../common/words.ts';
import type { Change } from '../../engine/report.ts';
import { fetchStatus } from '../../http/probe.ts';
import type { Network } from '../../http/transport.ts';
import type { Revision } from '../../project/revision.ts';
import { accessLines, sentenceOf, subjectOf } from '../../report/wording.ts';
import type { Log } from '../log.ts';
import type { TargetResult, TargetStatus } from './status.ts';

export interface Notifier {
  send(lines: string[]): void;
  /** Waits for the messages under way. */
  flush(): Promise<void>;
}

const MOST_LINES = 12;
const MOST_QUEUED = 200;

/** In Slack, "<" opens a link or a mention, and "@" may be one. */
function escapeSlack(text: string): string {
  return printable(redact(text))
    .slice(0, 500)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/@(?=here|channel|everyone|all)/g, '@\u200b');
}

/** Posts to a Slack-compatible webhook. A message is sent once: a lost one is logged, and never holds a reconcile up. */
export function notifierFor(url: string | undefined, network: Network, log: Log): Notifier {
  const queue = new PQueue({ concurrency: 1 });
  const lost = (answer: string | number): void => log.warn({ answer }, 'A notification was not delivered');

  async function post(address: string, lines: string[]): Promise<void> {
    const rest = lines.length > MOST_LINES ? [`… and ${lines.length - MOST_LINES} more`] : [];
    const text = [...lines.slice(0, MOST_LINES), ...rest].map(escapeSlack).join('\n');
    const body = JSON.stringify({ text, mrkdwn: false, unfurl_links: false });
    const answer = await fetchStatus(address, network, body).catch(messageOf);
    if (typeof answer !== 'number' || answer >= 300) lost(answer);
  }

  return {
    send(lines) {
      if (url === undefined || lines.length === 0) return;
      if (queue.size < MOST_QUEUED) void queue.add(() => post(url, lines));
      else lost('too many are waiting');
    },
    flush: () => queue.onIdle(),
  };
}

function listed(changes: Change[]): string[] {
  return changes.map((change) => `• ${change.action} ${subjectOf(change)}`);
}

function sourceOf({ snapshot: { commit }, id }: Revision): string {
  return commit ? `${commit.sha.slice(0, 7)} by ${commit.author}` : `revision ${id.slice(0, 7)}`;
}

function writesMessage(
  { report, drift, healed }: TargetResult,
  { name, state }: TargetStatus,
  revision: Revision,
): string[] {
  const done = report.changes.filter(
    ({ result, reverts, action }) => result === 'done' && !reverts && action !== 'adopt',
  );
  if (done.length === 0 || state === 'reverted') return [];
  if (drift.some(({ result }) => result === 'done')) return [`Gatehouse healed drift on ${name}.`, ...listed(done)];
  if (healed) return [`Gatehouse brought ${name} to the revision that it enforces.`, ...listed(done)];
  // What the access summary says is true only once every change is made.
  const effects = report.changes.every(({ result, action }) => result === 'done' || action === 'deploy')
    ? accessLines(report)
    : [];
  return [
    `Gatehouse applied ${sourceOf(revision)} to ${name}: ${count(done.length, 'change')}.`,
    ...effects.map((effect) => `• ${effect.access}: ${sentenceOf(effect)}`),
    ...listed(done),
  ];
}

/** Trouble is told when it begins and for each revision that meets it, not on every retry. */
function troubleMessage(status: TargetStatus, previous: TargetStatus, revision: Revision): string[] {
  const { name, state, reason = '', offeredRevision } = status;
  // An unwell vendor fails in other words each time.
  const hasNewReason = state !== 'failed' && withoutTimes(reason) !== withoutTimes(previous.reason ?? '');
  const isNews = state !== previous.state || offeredRevision !== previous.offeredRevision || hasNewReason;
  const isTrouble = ['failed', 'reverted', 'held'].includes(state);
  return isTrouble && isNews ? [`Gatehouse: ${name} is ${state} at ${sourceOf(revision)}.`, reason] : [];
}

/** A break is told when it is found, and not again while it lasts. */
function rulesMessage({ name, rules = [] }: TargetStatus, previous: TargetStatus): string[] {
  const wasBroken = (rule: string): boolean =>
    previous.rules?.some((each) => each.rule === rule && each.status === 'broken') ?? false;
  const fresh = rules.filter(({ rule, status }) => status === 'broken' && !wasBroken(rule));
  return fresh.map(({ rule, text }) => `Gatehouse: AccessRule/${rule} is broken on ${name}: ${text}.`);
}

export function messagesFor(
  last: TargetResult,
  status: TargetStatus,
  previous: TargetStatus,
  revision: Revision,
): string[][] {
  return [
    writesMessage(last, status, revision),
    troubleMessage(status, previous, revision),
    rulesMessage(status, previous),
  ];
}
