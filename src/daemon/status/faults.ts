import { type Clock, isoTime } from '../../common/clock.ts';
import type { Blocker, Cause } from './standing.ts';

// What may be stopping enforcement, and for how long. A fault shows once it has outlasted its patience. That is counted
// in ticks and not read off the clock, so that the time in which the process itself was busy is held against nobody.

/** One thing that can go wrong. To watch for a hang, let it fail as the work starts and pass as the work ends. */
export interface Check {
  /** While it goes on failing, it keeps its age and its shortest patience. */
  fail(reason: string, patienceSeconds?: number): void;
  pass(): void;
  isShown(): boolean;
}

export interface Fault {
  /** Absent if it stops every target. */
  readonly target?: string;
  readonly blocker: Blocker;
  /** It has shown for long enough to tell a person. */
  readonly isLasting: boolean;
}

export interface Faults {
  check(cause: Cause, target?: string): Check;
  shown(): Fault[];
  forget(target: string): void;
  /** No more time will pass, so whatever still fails is lasting. */
  conclude(): void;
}

export interface FaultsOptions {
  clock: Clock;
  stop: AbortSignal;
  /** A single pass needs no ticks: it is judged at its end. */
  once?: boolean;
  onShow(cause: Cause, target?: string): void;
  onTick(): void;
}

interface Entry {
  readonly target?: string;
  readonly blocker: Blocker;
  readonly patience: number;
  age: number;
}

const TICK_MS = 1000;
/** Longer than the default poll, so that one failed fetch tells nobody. */
const LASTING_SECONDS = 15;

const isShown = (entry?: Entry): boolean => entry !== undefined && entry.age >= entry.patience;
const isLasting = ({ age, patience }: Entry): boolean => age >= patience + LASTING_SECONDS;

export function openFaults({ clock, stop, once, onShow, onTick }: FaultsOptions): Faults {
  const entries = new Map<Check, Entry>();
  let isTicking = false;

  function tick(): void {
    isTicking = false;
    if (stop.aborted) return;
    for (const entry of entries.values()) {
      if (++entry.age === entry.patience) onShow(entry.blocker.cause, entry.target);
      if (!isLasting(entry)) tickSoon();
    }
    onTick();
  }

  function tickSoon(): void {
    if (isTicking || once) return;
    isTicking = true;
    void clock.sleep(TICK_MS, stop).then(tick);
  }

  function check(cause: Cause, target?: string): Check {
    const self: Check = {
      fail(reason, seconds = 0) {
        const before = entries.get(self);
        const blocker = { cause, reason, since: before?.blocker.since ?? isoTime(clock.now()) };
        const patience = Math.min(Math.ceil(seconds), before?.patience ?? Infinity);
        entries.set(self, { target, blocker, patience, age: before?.age ?? 0 });
        if (self.isShown() && !isShown(before)) onShow(cause, target);
        tickSoon();
      },
      pass() {
        if (self.isShown()) tickSoon();
        entries.delete(self);
      },
      isShown: () => isShown(entries.get(self)),
    };
    return self;
  }

  return {
    check,
    shown: () =>
      [...entries.values()]
        .filter(isShown)
        .map((entry) => ({ target: entry.target, blocker: entry.blocker, isLasting: isLasting(entry) })),
    forget(target) {
      for (const [each, entry] of entries) if (entry.target === target) entries.delete(each);
    },
    conclude() {
      for (const entry of entries.values()) entry.age = Infinity;
      onTick();
    },
  };
}
