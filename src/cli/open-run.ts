import { resolve } from 'node:path';
import type { Consent, Run } from '../engine/run.ts';
import { openLedger } from '../ledger/open.ts';
import { loadBase } from '../project/base.ts';
import { cachePath, readDiskCache, writeDiskCache } from '../project/disk-cache.ts';
import { loadRevision } from '../project/revision.ts';
import { withHeadCommit } from '../source/commit.ts';
import { withConfigFile } from '../source/config-file.ts';
import { readDirectory } from '../source/directory.ts';
import { findRepository } from '../source/git.ts';
import type { CommonFlags } from './flags.ts';
import type { Io } from './io.ts';
import { configPlaceOf, countOf, directoryOf, nowOf, stateOf } from './workspace.ts';

export interface RunFlags extends CommonFlags, Omit<Consent, 'allowDeletes'> {
  base?: string;
  allowDeletes?: string;
}

/** Loads what `plan` and `apply` work with. The caller closes the ledger. */
export async function openRun(flags: RunFlags, { env }: Io, mayWrite: boolean): Promise<Run> {
  const { redeploy, reassert, skipGates } = flags;
  const consent = { allowDeletes: countOf('--allow-deletes', flags.allowDeletes), redeploy, reassert, skipGates };
  const [directory, config] = [directoryOf(flags), configPlaceOf(flags)];
  const finding = findRepository(directory);
  const files = readDirectory(directory);
  const repository = await finding;
  const snapshot = await withConfigFile(await withHeadCommit(files, repository), config);

  const cacheFile = cachePath(resolve(directory), env);
  const cache = readDiskCache(cacheFile);
  const revision = await loadRevision(snapshot, nowOf(flags), cache);
  if (mayWrite) writeDiskCache(cacheFile, cache, revision.cache);
  const base = flags.base === undefined ? undefined : await loadBase(repository, flags.base, revision, config);
  return { revision, ledger: await openLedger(stateOf(flags)), env, consent, repository, base };
}
