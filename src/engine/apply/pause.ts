import { isoTime } from '../../common/clock.ts';
import { Refusal } from '../../common/errors.ts';
import { suggest } from '../../common/words.ts';
import type { AuditEntry, Pause, TargetAction } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { pauseInWords, pausesAt, withoutPauses, withPause } from '../rollout/pauses.ts';
import type { Locked, Services } from '../services.ts';

// Pauses are made under the lock, so that no write is under way once one has been made.

function entryFor(
  { target, lease }: Locked,
  action: TargetAction,
  { object }: Pause,
  message: string,
  now: number,
): AuditEntry {
  const [kind = 'Target', name = target.name] = object?.split(/\/(.*)/s) ?? [];
  const { id: revision = '', commit } = lease.record.rollout.current ?? {};
  return {
    time: isoTime(now),
    target: target.name,
    action,
    kind,
    name,
    fields: [],
    result: 'done',
    message,
    revision,
    commit,
  };
}

export async function pause({ clock }: Services, locked: Locked, asked: Pause): Promise<void> {
  const [{ rollout, objects }, { name }, now] = [locked.lease.record, locked.target, clock.now()];
  // A pause in a ledger that no writer uses would pause nothing.
  if (!rollout.current)
    throw new Refusal(
      `This ledger has never applied the target ${name}.`,
      'Give --state the ledger that the daemon or the jobs use.',
    );
  const owned = [...objects.values()].map(identityOf);
  if (asked.object !== undefined && !owned.includes(asked.object))
    throw new Refusal(
      `Gatehouse manages no ${asked.object} on ${name}.`,
      suggest(asked.object, owned) ?? 'Write KIND/NAME.',
    );
  const audit = [entryFor(locked, 'pause', asked, pauseInWords(asked), now)];
  await locked.lease.commit({ rollout: withPause(rollout, asked, now), audit });
}

/** Ends one object's pause, or with none, all the target's. Returns those that it ended. */
export async function resume({ clock }: Services, locked: Locked, object: string | undefined): Promise<Pause[]> {
  const [{ rollout }, now] = [locked.lease.record, clock.now()];
  const ended = pausesAt(rollout, now).filter((each) => object === undefined || each.object === object);
  const audit = ended.map((each) => entryFor(locked, 'resume', each, `It was paused for: ${each.reason}`, now));
  if (ended.length > 0) await locked.lease.commit({ rollout: withoutPauses(rollout, ended, now), audit });
  return ended;
}
