import { without } from '../common/collections.ts';
import { messageOf } from '../common/errors.ts';
import type { JsonObject } from '../common/json.ts';
import type { Change } from '../engine/report.ts';
import type { Ledger } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import { sentenceOf } from '../report/wording.ts';
import type { Log } from './log.ts';
import { messagesFor, type Notifier } from './notify.ts';
import { type Pass, pendingStatus, statusAfter, type TargetState, type TargetStatus } from './status.ts';

/** Where the outcome of each pass goes: the status, the log and the notifications. */
export interface Journal {
  record(pass: Pass, target: Target, revision: Revision): Promise<TargetStatus>;
  own(target: Target): TargetStatus;
  all(targets: Target[]): Promise<TargetStatus[]>;
  /** Another replica serves the target from now on, so the stored status is the one that counts. */
  handOver(target: string): void;
}

export interface JournalOptions {
  ledger: Ledger;
  log: Log;
  notifier: Notifier;
  observeOnly: boolean;
  replica?: string;
}

const MOST_CHANGES_LOGGED = 200;
const LEVELS: Partial<Record<TargetState, 'warn' | 'error'>> = { held: 'warn', reverted: 'error' };

function logChange(log: Log, change: Change): void {
  const { target, action, kind, name, scope, environment, access, result, message: reason } = change;
  const fields = change.fields.map(({ path }) => path);
  log[result === 'done' ? 'info' : 'warn'](
    { target, action, kind, name, scope, environment, access, result, reason, fields },
    result === undefined ? 'Drift found' : `Change ${result}`,
  );
}

function logPass(log: Log, { report }: Pass, status: TargetStatus, previous: TargetStatus): void {
  const { name: target, state, reason, counts, revision } = status;
  const isNews =
    state !== previous.state ||
    reason !== previous.reason ||
    status.offeredRevision !== previous.offeredRevision ||
    counts.drift > previous.counts.drift;
  const changes = report.changes.filter(({ result }) => result === 'done' || isNews);
  for (const change of changes.slice(0, MOST_CHANGES_LOGGED)) logChange(log, change);
  for (const note of counts.applied > 0 ? report.accessSummary.slice(0, MOST_CHANGES_LOGGED) : [])
    log.info({ target, access: note.access, effect: sentenceOf(note) }, 'Access');
  for (const warning of without(status.warnings, previous.warnings)) log.warn({ target, warning }, 'Warning');
  const level = state === 'failed' ? 'error' : !isNews && counts.applied === 0 ? 'debug' : LEVELS[state];
  const errors = status.errors.length > 1 ? status.errors : undefined;
  log[level ?? 'info'](
    { target, state, reason, errors, commit: revision?.commit, revision: revision?.id, ...counts },
    `Target ${state}`,
  );
}

export function openJournal({ ledger, log, notifier, observeOnly, replica }: JournalOptions): Journal {
  const statuses = new Map<string, TargetStatus>();
  /** The targets whose last pass, as far as we know, was this process's. */
  const upToDate = new Set<string>();
  const own = (target: Target): TargetStatus => statuses.get(target.name) ?? pendingStatus(target);

  async function stored(): Promise<Map<string, TargetStatus>> {
    const found = observeOnly ? undefined : await ledger.statuses().catch(() => undefined);
    return (found ?? new Map()) as Map<string, TargetStatus>;
  }

  async function store(status: TargetStatus): Promise<void> {
    try {
      await ledger.saveStatus(status.name, status as unknown as JsonObject);
    } catch (error) {
      log.warn({ target: status.name, reason: messageOf(error) }, 'The status was not saved');
    }
  }

  return {
    own,
    handOver: (target) => void upToDate.delete(target),
    async record(pass, target, revision) {
      // What was last told, by this process before a restart or by another replica, is not told again.
      const told = (upToDate.has(target.name) ? undefined : (await stored()).get(target.name)) ?? own(target);
      const status = { ...statusAfter(pass, target, told, replica), offeredRevision: revision.id };
      logPass(log, pass, status, own(target));
      statuses.set(target.name, status);
      upToDate.add(target.name);
      for (const lines of messagesFor(pass, status, told, revision)) notifier.send(lines);
      if (!observeOnly) await store(status);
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
