import { messageOf } from '../common/errors.ts';
import { redact } from '../common/secrets.ts';
import { count, printable } from '../common/words.ts';
import type { Change } from '../engine/report.ts';
import { fetchStatus } from '../http/probe.ts';
import type { Environment } from '../manifest/settings.ts';
import type { Revision } from '../project/revision.ts';
import { byRisk, sentenceOf, subjectOf } from '../report/wording.ts';
import type { Log } from './log.ts';
import type { Pass, TargetStatus } from './status.ts';

export interface Notifier {
  send(lines: string[]): void;
  /** Waits for the messages under way. */
  flush(): Promise<void>;
}

const MOST_LINES = 12;

/** In Slack, "<" opens a link or a mention, and "@" may be one. */
function escapeSlack(text: string): string {
  return printable(redact(text))
    .slice(0, 500)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/@(?=here|channel|everyone|all)/g, '@\u200b');
}

/** Posts to a Slack-compatible webhook. A message is sent once: a lost one is logged, and never holds a pass up. */
export function notifierFor(url: string | undefined, env: Environment, log: Log): Notifier {
  let queue: Promise<unknown> = Promise.resolve();
  return {
    send(lines) {
      if (url === undefined || lines.length === 0) return;
      const shown =
        lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES), `… and ${lines.length - MOST_LINES} more`] : lines;
      const body = JSON.stringify({ text: shown.map(escapeSlack).join('\n'), mrkdwn: false, unfurl_links: false });
      queue = queue
        .then(() => fetchStatus(url, env, body))
        .catch(messageOf)
        .then((answer) =>
          typeof answer === 'number' && answer < 300
            ? undefined
            : log.warn({ answer }, 'A notification was not delivered'),
        );
    },
    flush: async () => void (await queue),
  };
}

function listed(changes: Change[]): string[] {
  return changes.map((change) => `• ${change.action} ${subjectOf(change)}`);
}

/** The messages for one pass. A failure is told when it begins or changes, not on every retry. */
export function messagesFor(
  { report, drift }: Pass,
  status: TargetStatus,
  previous: TargetStatus,
  { snapshot, id }: Revision,
): string[][] {
  const source = snapshot.commit
    ? `${snapshot.commit.sha.slice(0, 7)} by ${snapshot.commit.author}`
    : `revision ${id.slice(0, 7)}`;
  const done = report.changes.filter(
    ({ result, reverts, action }) => result === 'done' && !reverts && action !== 'adopt',
  );
  const healed = drift.filter(({ result }) => result === 'done');
  const isTrouble = ['failed', 'reverted', 'held'].includes(status.state);
  const isNews =
    status.state !== previous.state ||
    (status.state !== 'failed' && status.reason !== previous.reason) ||
    status.revision?.id !== previous.revision?.id;
  const access = byRisk(report.accessSummary).map((note) => `• ${note.access}: ${sentenceOf(note)}`);
  const applied = [
    `Gatehouse applied ${source} to ${status.name}: ${count(done.length, 'change')}.`,
    ...(report.changes.every(({ result }) => result === 'done') ? access : []),
    ...listed(done),
  ];
  return [
    healed.length > 0
      ? [`Gatehouse healed drift on ${status.name}.`, ...listed(healed)]
      : done.length > 0 && status.state !== 'reverted'
        ? applied
        : [],
    isTrouble && isNews ? [`Gatehouse: ${status.name} is ${status.state} at ${source}.`, status.reason ?? ''] : [],
  ];
}
