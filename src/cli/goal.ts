import { resolve } from 'node:path';
import { type Consent, type Goal, goalOf } from '../engine/goal.ts';
import type { Services } from '../engine/services.ts';
import { loadBase } from '../project/base.ts';
import { cachePath, readDiskCache, writeDiskCache } from '../project/disk-cache.ts';
import { loadRevision } from '../project/revision.ts';
import { withConfigFile } from '../source/config-file.ts';
import { withConfigInHistory } from '../source/history.ts';
import type { CommonFlags } from './flags.ts';
import { type Io, networkOf } from './io.ts';
import { configPlaceOf, countOf, directoryOf, nowOf, stateOf } from './workspace.ts';

export interface GoalFlags extends CommonFlags, Pick<Consent, 'redeploy' | 'reassert' | 'skipGates' | 'urgent'> {
  base?: string;
  allowDeletes?: string;
}

/** What the flags ask `plan` or `apply` to bring the targets to. */
export async function loadGoal(flags: GoalFlags, io: Io, { savesCache }: { savesCache: boolean }): Promise<Goal> {
  const { redeploy, reassert, skipGates, urgent } = flags;
  const allowDeletes = countOf('--allow-deletes', flags.allowDeletes);
  // A person is watching, so only the daemon backs off from an object that will not settle.
  const consent = { allowDeletes, redeploy, reassert, skipGates, urgent, skipBackoff: true };
  const [directory, config] = [directoryOf(flags), configPlaceOf(flags)];
  const { snapshot, history } = await io.system.readCheckout(directory);

  const cacheFile = cachePath(resolve(directory), io.env);
  const cache = readDiskCache(cacheFile);
  const revision = await loadRevision(await withConfigFile(snapshot, config), nowOf(flags, io), cache);
  if (savesCache) writeDiskCache(cacheFile, cache, revision.cache);
  const base = flags.base === undefined ? undefined : await loadBase(history, flags.base, revision, config);
  return goalOf(revision, { consent, base, history: withConfigInHistory(history, config), isByHand: true });
}

export async function withServices<Value>(
  flags: CommonFlags,
  io: Io,
  work: (services: Services) => Promise<Value>,
): Promise<Value> {
  const ledger = await io.system.openLedger(stateOf(flags));
  return work({ ...networkOf(io), ledger }).finally(() => ledger.close());
}
