import { messageOf } from '../common/errors.ts';
import type { JsonObject } from '../common/json.ts';
import type { Ledger } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import { sentenceOf } from '../report/wording.ts';
import type { Log } from './log.ts';
import { messagesFor, type Notifier } from './notify.ts';
import { type Pass, pendingStatus, statusAfter, type TargetStatus } from './status.ts';

/** Where the outcome of each pass goes: the status, the log and the notifications. */
export interface Journal {
  record(pass: Pass, target: Target, revision: Revision): Promise<TargetStatus>;
  own(target: Target): TargetStatus;
  all(targets: Target[]): Promise<TargetStatus[]>;
}

export interface JournalOptions {
  ledger: Ledger;
  log: Log;
  notifier: Notifier;
  /** Absent for a daemon that only observes, which stores nothing. */
  replica?: string;
}

const MOST_CHANGES_LOGGED = 200;

function logPass(log: Log, { report }: Pass, status: TargetStatus, previous: TargetStatus): void {
  const { name: target, state, reason, counts, revision } = status;
  const isNews = state !== previous.state || reason !== previous.reason || revision?.id !== previous.revision?.id;
  const changes = report.changes.filter(({ result }) => result === 'done' || isNews);
  for (const { action, kind, name, scope, environment, access, result, message, fields } of changes.slice(
    0,
    MOST_CHANGES_LOGGED,
  )) {
    const details = {
      target,
      action,
      kind,
      name,
      scope,
      environment,
      access,
      result,
      reason: message,
      fields: fields.map(({ path }) => path),
    };
    log[result === 'done' ? 'info' : 'warn'](details, result === undefined ? 'Drift found' : `Change ${result}`);
  }
  for (const note of counts.applied > 0 ? report.accessSummary.slice(0, MOST_CHANGES_LOGGED) : [])
    log.info({ target, access: note.access, effect: sentenceOf(note) }, 'Access');
  for (const warning of status.warnings.filter((each) => !previous.warnings.includes(each)))
    log.warn({ target, warning }, 'Warning');
  const level = state === 'failed' || state === 'reverted' ? 'error' : isNews || counts.applied > 0 ? 'info' : 'debug';
  log[level](
    {
      target,
      state,
      reason,
      errors: status.errors.length > 1 ? status.errors : undefined,
      commit: revision?.commit,
      revision: revision?.id,
      ...counts,
    },
    `Target ${state}`,
  );
}

export function openJournal({ ledger, log, notifier, replica }: JournalOptions): Journal {
  const statuses = new Map<string, TargetStatus>();
  const stored = async (): Promise<Map<string, TargetStatus>> =>
    replica === undefined ? new Map() : ((await ledger.statuses().catch(() => new Map())) as Map<string, TargetStatus>);
  const own = (target: Target): TargetStatus => statuses.get(target.name) ?? pendingStatus(target);

  return {
    own,
    async record(pass, target, revision) {
      // What was last told, by this process before a restart or by another replica, is not told again.
      const told =
        (ledger.shared || !statuses.has(target.name) ? (await stored()).get(target.name) : undefined) ?? own(target);
      const status = statusAfter(pass, target, told, replica);
      logPass(log, pass, status, own(target));
      statuses.set(target.name, status);
      for (const lines of messagesFor(pass, status, told, revision)) notifier.send(lines);
      if (replica === undefined) return status;
      await ledger
        .saveStatus(target.name, status as unknown as JsonObject)
        .catch((error: unknown) =>
          log.warn({ target: target.name, reason: messageOf(error) }, 'The status was not saved'),
        );
      return status;
    },
    async all(targets) {
      const shared = ledger.shared ? await stored() : undefined;
      return targets.map((target) => {
        const [theirs, ours] = [shared?.get(target.name), own(target)];
        return theirs && (theirs.lastRunAt ?? '') > (ours.lastRunAt ?? '') ? theirs : ours;
      });
    },
  };
}
