import { dirname, resolve } from 'node:path';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { pathWithin } from '../common/paths.ts';
import { CONFIG_FILE, type Snapshot, sourceFile } from './snapshot.ts';

/** A config given by `--config`. */
export interface ConfigPlace {
  label: string;
  /** Absolute, as is `directory`, the policy directory. */
  path: string;
  directory: string;
}

/** The snapshot with another config in place of its own. Files that it names are found beside it. */
export async function withConfigFile(snapshot: Snapshot, place: ConfigPlace | undefined): Promise<Snapshot> {
  if (!place) return snapshot;
  const bytes = await snapshot.readNamedFile(place.path).catch((error: unknown) => {
    const cause = codeOf(error) === 'ENOENT' ? 'it does not exist' : (codeOf(error) ?? messageOf(error));
    throw new Refusal(`The config ${place.label} cannot be read: ${cause}.`, 'Check --config.');
  });
  const files = new Map(snapshot.files);
  files.delete(pathWithin(place.directory, place.path) ?? '');
  files.set(CONFIG_FILE, sourceFile(bytes));
  const readNamedFile = (path: string): Promise<Buffer> => snapshot.readNamedFile(resolve(dirname(place.path), path));
  return { ...snapshot, files, configLabel: place.label, readNamedFile };
}
