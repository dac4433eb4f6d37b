import type { AccessState } from '../access/model.ts';
import { waitAtMost } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import { readAccessState } from '../engine/access-state.ts';
import { goalOf } from '../engine/goal.ts';
import type { Services } from '../engine/services.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';

// The dashboard asks every few seconds who gets in. A vendor is read for it only while somebody looks, and seldom.

export type AccessReading = { readonly readAt: number } & (
  | { readonly state: AccessState }
  | { readonly error: string }
);

export interface AccessCache {
  /** The last reading, if a new one takes too long. Undefined while the first is under way. */
  read(revision: Revision, target: Target, withPeople: boolean): Promise<AccessReading | undefined>;
  /** The target was written to, so what was read of it is wrong. */
  forget(target: string): void;
}

interface Entry {
  readonly withPeople: boolean;
  last?: AccessReading;
  underWay?: Promise<void>;
}

const FRESH_MS = 30_000;
const PATIENCE_MS = 3000;
const MOST_KEPT = 10;

export function accessCache(services: Services, now: () => number): AccessCache {
  const { clock } = services;
  const entries = new Map<string, Entry>();

  async function renew(entry: Entry, revision: Revision, target: Target): Promise<void> {
    const [goal, readAt] = [goalOf({ ...revision, now: now() }), clock.now()];
    entry.last = await readAccessState(services, goal, target, { withPeople: entry.withPeople, resources: 'all' }).then(
      (state) => ({ readAt, state }),
      (error: unknown) => ({ readAt: clock.now(), error: messageOf(error) }),
    );
    entry.underWay = undefined;
  }

  /** The map is in the order of use, so the first entry is the one to drop. */
  function entryFor(target: string, withPeople: boolean): Entry {
    const known = entries.get(target);
    const entry = known?.withPeople === withPeople ? known : { withPeople };
    entries.delete(target);
    entries.set(target, entry);
    for (const name of [...entries.keys()].slice(0, -MOST_KEPT)) entries.delete(name);
    return entry;
  }

  async function read(revision: Revision, target: Target, withPeople: boolean): Promise<AccessReading | undefined> {
    const entry = entryFor(target.name, withPeople);
    if (entry.last && clock.now() - entry.last.readAt < FRESH_MS) return entry.last;
    entry.underWay ??= renew(entry, revision, target);
    await waitAtMost(PATIENCE_MS, entry.underWay, clock);
    return entry.last;
  }

  return { read, forget: (target) => void entries.delete(target) };
}
