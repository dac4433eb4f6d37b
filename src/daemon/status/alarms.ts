import { groupBy, unique } from '../../common/collections.ts';
import { listInWords } from '../../common/words.ts';
import type { Log } from '../log.ts';
import type { Fault } from './faults.ts';
import type { Notifier } from './notify.ts';
import type { Cause } from './standing.ts';

const CULPRITS: Record<Cause, string> = {
  ledger: 'the ledger',
  vendor: 'the vendor',
  reconcile: 'a stuck reconcile',
  replica: 'a missing replica',
  lock: 'a lock',
  source: 'the source',
};
const MOST_NAMED = 5;

function keyOf({ target, blocker }: Fault): string {
  return `${blocker.cause} ${target ?? ''}`;
}

function subjectOf(faults: Fault[]): string {
  const targets = faults.flatMap(({ target }) => target ?? []);
  return targets.length < faults.length ? 'every target' : listInWords(unique(targets), MOST_NAMED);
}

/** Returns a function that tells of each lasting fault once, and of its end. One message covers all of a cause. */
export function alarmReporter(
  log: Log,
  notifier: Notifier,
  replica: string | undefined,
): (faults: Fault[], isToldElsewhere: (fault: Fault) => boolean) => void {
  const told = new Map<string, Fault>();
  const speaker = replica === undefined ? 'Gatehouse' : `Gatehouse on ${replica}`;
  const byCause = (faults: Fault[]): Map<Cause, Fault[]> => groupBy(faults, ({ blocker }) => blocker.cause);

  return (faults, isToldElsewhere) => {
    const present = new Set(faults.map(keyOf));
    const over = [...told.values()].filter((fault) => !present.has(keyOf(fault)));
    const fresh = faults.filter((fault) => fault.isLasting && !told.has(keyOf(fault)) && !isToldElsewhere(fault));
    for (const fault of over) told.delete(keyOf(fault));
    for (const fault of fresh) told.set(keyOf(fault), fault);
    for (const [cause, group] of byCause(fresh)) {
      const [targets, reasons] = [subjectOf(group), unique(group.map(({ blocker }) => blocker.reason))];
      log.error({ cause, targets, reasons }, 'Enforcement is blocked');
      notifier.send([`${speaker}: ${CULPRITS[cause]} blocks ${targets}.`, ...reasons]);
    }
    for (const [cause, group] of byCause(over)) {
      log.info({ cause, targets: subjectOf(group) }, 'Enforcement is no longer blocked');
      notifier.send([`${speaker}: ${CULPRITS[cause]} no longer blocks ${subjectOf(group)}.`]);
    }
  };
}
