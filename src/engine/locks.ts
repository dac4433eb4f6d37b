import { Refusal } from '../common/errors.ts';
import type { Target } from '../manifest/config.ts';
import type { Goal } from './goal.ts';
import { type Locked, type Services, tryLock } from './services.ts';

/** For each target its lock, or why there is none. */
export type Locks = Map<Target, Locked | { error: unknown }>;

const RETRY_MS = 100;

export function lockedIn(locks: Locks): Locked[] {
  return [...locks.values()].filter((each) => 'lease' in each);
}

export async function releaseAll(locks: Locks): Promise<void> {
  await Promise.allSettled(lockedIn(locks).map(({ lease }) => lease.release()));
}

/**
 * Takes the locks in one order, and holds none while it waits, so that two commands cannot each get a part.
 * Once its patience is over it takes those that are free.
 */
export async function lockAll(services: Services, goal: Goal, targets: Target[], patienceMs: number): Promise<Locks> {
  const { clock, stop } = services;
  const fix = 'Wait for it to finish. A process that has died keeps no lock.';
  const busy = { error: new Refusal('Another Gatehouse holds the lock on this target.', fix) };
  const inOrder = targets.toSorted((left, right) => (left.name < right.name ? -1 : 1));
  for (const deadline = clock.monotonic() + patienceMs; ; await clock.sleep(RETRY_MS * (0.5 + clock.random()))) {
    const [isLast, locks]: [boolean, Locks] = [clock.monotonic() >= deadline || stop?.aborted === true, new Map()];
    for (const target of inOrder) {
      const locked = await tryLock(services, target, goal).catch((error: unknown) => ({ error }));
      if (!locked && !isLast) break;
      locks.set(target, locked ?? busy);
    }
    if (locks.size === targets.length) return new Map(targets.map((target) => [target, locks.get(target) ?? busy]));
    await releaseAll(locks);
  }
}
