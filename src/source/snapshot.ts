import { createHash } from 'node:crypto';
import { Refusal } from '../common/errors.ts';

export const CONFIG_FILE = 'gatehouse.yaml';
export const LARGEST_FILE = 16 * 1024 * 1024;

export interface Commit {
  sha: string;
  author: string;
  time: string;
}

export interface SourceFile {
  /** Git's id for this content, so that a directory and a commit agree. */
  id: string;
  bytes: Buffer;
  /** Where a symbolic link leads, within the policy directory. */
  realPath?: string;
}

/** A policy directory at one moment. */
export interface Snapshot {
  /** The directory as the user named it, for positions in messages. */
  label: string;
  /** The YAML and iCalendar files, by their path within the directory. */
  files: Map<string, SourceFile>;
  /** Paths that might hold manifests and could not be read. Each is an error unless it is ignored. */
  unreadable: Map<string, Refusal>;
  /** When it was committed, or last modified. */
  time: string;
  commit?: Commit;
  /** Where the config really is, if it is not the directory's own. */
  configLabel?: string;
  /** Reads a file that the config names, by a path that is absolute or relative to the directory. */
  readNamedFile(path: string): Promise<Buffer>;
}

export function isYaml(path: string): boolean {
  return /\.ya?ml$/i.test(path);
}

export function isICalendar(path: string): boolean {
  return /\.(ics|ical)$/i.test(path);
}

/** Lock files of Emacs, and the resource forks that macOS leaves on other file systems. */
export function isLitter(name: string): boolean {
  return name.startsWith('.#') || name.startsWith('._');
}

export function isPolicyFile(path: string): boolean {
  return isYaml(path) || isICalendar(path);
}

export function sourceFile(bytes: Buffer): SourceFile {
  return { id: createHash('sha1').update(`blob ${bytes.length}\0`).update(bytes).digest('hex'), bytes };
}

export function tooLarge(): Refusal {
  return new Refusal(`This file is larger than the limit of ${LARGEST_FILE / 1024 / 1024} MiB.`, 'Split it.');
}

export function submoduleRefusal(): Refusal {
  return new Refusal('This is a Git submodule, whose manifests would be missed.', 'List it under "ignore".');
}

/** Equal for snapshots with equal content. */
export function contentDigest(files: Iterable<[string, SourceFile]>): string {
  const lines = Array.from(files, ([path, file]) => `${path}\0${file.id}`);
  return createHash('sha256').update(lines.sort().join('\n')).digest('hex').slice(0, 16);
}
