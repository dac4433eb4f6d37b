import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { digestOf, parseJson, stringifyJson } from '../common/json.ts';
import { readerDigest } from '../generated/schemas.js';
import { emptyCache, type ParseCache, type ValidDocument } from '../manifest/manifests.ts';
import type { Environment } from '../manifest/settings.ts';

// Parsing YAML is most of the time of a large reconcile with nothing to do. The cache lives with the user and not in the
// policy directory, where a commit could plant one. It is only a cache: any fault in it is passed over.

/** Fewer documents than this parse faster than they load. */
const WORTH_CACHING = 100;

export function cachePath(directory: string, { XDG_CACHE_HOME, HOME }: Environment): string | undefined {
  const root = XDG_CACHE_HOME || (HOME && join(HOME, '.cache'));
  return root ? join(root, 'gatehouse', `${digestOf(directory)}.json`) : undefined;
}

export function readDiskCache(path: string | undefined): ParseCache {
  try {
    const [reader, documents] = parseJson(readFileSync(path ?? '', 'utf8')) as unknown as [
      string,
      [string, ValidDocument][],
    ];
    return reader === readerDigest ? { ...emptyCache(), documents: new Map(documents) } : emptyCache();
  } catch {
    return emptyCache();
  }
}

export function writeDiskCache(path: string | undefined, before: ParseCache, { documents }: ParseCache): void {
  const isSame =
    documents.size === before.documents.size && [...documents.keys()].every((key) => before.documents.has(key));
  if (!path || isSame || documents.size < WORTH_CACHING) return;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(`${path}.${process.pid}`, stringifyJson([readerDigest, [...documents]]), { mode: 0o600 });
    renameSync(`${path}.${process.pid}`, path);
  } catch {
    // A read-only home is no reason to fail.
  }
}
