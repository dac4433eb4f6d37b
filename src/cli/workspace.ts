import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseInstant } from '../calendar/zone.ts';
import { Refusal } from '../common/errors.ts';
import { quote } from '../common/words.ts';
import { type Revision, readRevision } from '../project/revision.ts';
import { type ConfigPlace, withConfigFile } from '../source/config-file.ts';
import { readDirectory } from '../source/directory.ts';
import { CONFIG_FILE, type Snapshot } from '../source/snapshot.ts';
import type { CommonFlags } from './flags.ts';
import type { Io } from './io.ts';

// What the common flags come to.

export function directoryOf({ dir }: CommonFlags): string {
  return dir ?? (existsSync(CONFIG_FILE) ? '.' : 'policies');
}

export function stateOf(flags: CommonFlags): string {
  return flags.state ?? join(directoryOf(flags), '.gatehouse');
}

export function configPlaceOf(flags: CommonFlags): ConfigPlace | undefined {
  return flags.config === undefined
    ? undefined
    : { label: flags.config, path: resolve(flags.config), directory: resolve(directoryOf(flags)) };
}

export function nowOf({ now }: Pick<CommonFlags, 'now'>, { system }: Io): number {
  return now === undefined ? system.clock.now() : parseInstant(now, 'UTC');
}

export function countOf(flag: string, text: string | undefined): number | undefined {
  if (text === undefined || /^\d{1,9}$/.test(text)) return text === undefined ? undefined : Number(text);
  throw new Refusal(`${flag} cannot be ${quote(text)}.`, 'Give it a whole number.');
}

export function readSnapshot(flags: CommonFlags): Promise<Snapshot> {
  return withConfigFile(readDirectory(directoryOf(flags)), configPlaceOf(flags));
}

/** For commands that need only the config. Faults in manifests do not stop them. */
export async function loadConfigOnly(flags: CommonFlags, io: Io): Promise<Revision> {
  const checkout = await io.system.readCheckout(directoryOf(flags));
  const snapshot = await withConfigFile(checkout.snapshot, configPlaceOf(flags));
  const { revision, errors } = await readRevision(snapshot, nowOf(flags, io));
  const configFile = snapshot.configLabel ?? join(snapshot.label, CONFIG_FILE);
  const fatal = revision ? errors.filter(({ position }) => position?.file === configFile) : errors;
  if (!revision || fatal.length > 0) throw new Refusal(fatal);
  return revision;
}
