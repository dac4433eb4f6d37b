import { Refusal } from '../common/errors.ts';
import { goalOf } from '../engine/goal.ts';
import { lockAll } from '../engine/locks.ts';
import type { Locked, Services } from '../engine/services.ts';
import { chooseTargets } from '../manifest/config.ts';
import type { CommonFlags } from './flags.ts';
import { withServices } from './goal.ts';
import type { Io } from './io.ts';
import { loadConfigOnly } from './workspace.ts';

/** A reconcile may be waiting for a vendor that hangs. */
const LOCK_PATIENCE_MS = 90_000;

/** Runs `work` on each target that `--target` names, under its lock. Invalid manifests do not stop it. */
export async function withLockedTargets<Value>(
  flags: CommonFlags,
  io: Io,
  work: (services: Services, locked: Locked) => Promise<Value>,
): Promise<Value[]> {
  if (flags.target.length === 0) throw new Refusal('It is not said which target is meant.', 'Name it with --target.');
  const revision = await loadConfigOnly(flags, io);
  return withServices(flags, io, async (services) => {
    const values: Value[] = [];
    for (const target of chooseTargets(revision.config, flags.target)) {
      for (const locked of (await lockAll(services, goalOf(revision), [target], LOCK_PATIENCE_MS)).values()) {
        if ('error' in locked) throw locked.error;
        values.push(await work(services, locked).finally(locked.lease.release));
      }
    }
    return values;
  });
}
