import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { type Document, isMap } from 'yaml';
import { describePosition, type Problem, problemsOf, Refusal } from '../common/errors.ts';
import type { JsonObject } from '../common/json.ts';
import { normalName, quote, suggest } from '../common/words.ts';
import { manifestSchemas } from '../generated/schemas.js';
import type { SourceFile } from '../source/snapshot.ts';
import { decodeText } from './decode.ts';
import { parseDocument, readDocument } from './document.ts';
import { LIMITS } from './limits.ts';
import { locate, type Origin, splitDocuments } from './origin.ts';
import type { Metadata } from './schema.ts';

export interface Manifest<Spec = JsonObject> {
  kind: string;
  name: string;
  metadata: Metadata;
  spec: Spec;
  origin: Origin;
}

/** A document that fits its schema; null for an empty one. */
export type ValidDocument = { kind: string; metadata: Metadata; spec: JsonObject } | null;

/** Work saved from an earlier load. Each load makes a new one, so that it holds only what is still in use. */
export interface ParseCache {
  /** By a digest of the document's text. */
  documents: Map<string, ValidDocument>;
  files: WeakMap<SourceFile, { digests: string[]; manifests: Manifest[] }>;
}

export interface ManifestSet {
  /** By `Kind/name`, in the order of the files. */
  manifests: Map<string, Manifest>;
  /** Manifests that are there but invalid, so that references to them raise no second error. */
  invalid: Set<string>;
  cache: ParseCache;
}

export function emptyCache(): ParseCache {
  return { documents: new Map(), files: new WeakMap() };
}

export function identityOf({ kind, name }: { kind: string; name: string }): string {
  return `${kind}/${name}`;
}

function describeStranger(document: Document, origin: Origin): Problem {
  const kind = isMap(document.contents) ? document.get('kind') : undefined;
  const version = isMap(document.contents) ? document.get('apiVersion') : undefined;
  const kinds = Object.keys(manifestSchemas);
  if (typeof kind === 'string' && String(version ?? 'gatehouse').startsWith('gatehouse')) {
    return {
      message: `There is no kind ${quote(kind)}.`,
      fix: suggest(kind, kinds),
      position: locate(origin, ['kind']),
    };
  }
  return {
    message: 'This document is not a Gatehouse manifest.',
    fix: 'Give it "apiVersion: gatehouse/v1" and a "kind", or list its file under "ignore" in gatehouse.yaml.',
    position: locate(origin, []),
  };
}

function readManifest(origin: Origin, invalid: Set<string>, errors: Problem[]): ValidDocument | undefined {
  const before = errors.length;
  const document = parseDocument(origin, errors);
  if (!document) return errors.length === before ? null : undefined;
  const kind = isMap(document.contents) ? String(document.get('kind')) : '';
  const schema = Object.hasOwn(manifestSchemas, kind) ? manifestSchemas[kind] : undefined;
  if (!schema) errors.push(describeStranger(document, origin));
  const value = schema && (readDocument(document, schema, origin, errors) as ValidDocument | undefined);
  if (kind && !value) invalid.add(`${kind}/${normalName(String(document.getIn(['metadata', 'name'])))}`);
  return value;
}

function splitFile(label: string, path: string, file: SourceFile, errors: Problem[]): Origin[] {
  const shown = join(label, path);
  try {
    return splitDocuments(shown, path, decodeText(shown, file.bytes));
  } catch (error) {
    errors.push(...problemsOf(error));
    return [];
  }
}

/** Counted before anything is parsed, so that the refusal is quick. */
function refuseTooMany(origins: Origin[], known: number): void {
  const excess = origins.filter(({ text }) => text.includes('kind'))[Math.max(0, LIMITS.manifests - known)];
  if (!excess) return;
  const message = `The directory has more than the limit of ${LIMITS.manifests} manifests.`;
  const position = { file: excess.file, line: excess.firstLine, column: 1 };
  throw new Refusal([{ message, fix: 'Split it into several policy directories.', position }]);
}

/** Reads every manifest, and adds every fault to `errors`. */
export function readManifests(
  label: string,
  files: [path: string, file: SourceFile][],
  previous: ParseCache,
  errors: Problem[],
): ManifestSet {
  const set: ManifestSet = { manifests: new Map(), invalid: new Set(), cache: emptyCache() };
  const work = files.map(([path, file]) => {
    const [known, before] = [previous.files.get(file), errors.length];
    const origins = known ? [] : splitFile(label, path, file, errors);
    return { file, known, origins, decoded: errors.length === before };
  });
  const knownCount = work.reduce((total, { known }) => total + (known?.manifests.length ?? 0), 0);
  refuseTooMany(
    work.flatMap(({ origins }) => origins),
    knownCount,
  );

  for (const { file, known, origins, decoded } of work) {
    const before = errors.length;
    const read = known ?? { digests: [], manifests: [] };
    for (const digest of read.digests) set.cache.documents.set(digest, previous.documents.get(digest) ?? null);
    for (const origin of origins) {
      const digest = createHash('sha256').update(origin.text).digest('base64');
      const value = previous.documents.get(digest) ?? readManifest(origin, set.invalid, errors);
      if (!value) continue;
      set.cache.documents.set(digest, value);
      read.digests.push(digest);
      const { kind, metadata, spec } = value;
      read.manifests.push({ kind, name: normalName(metadata.name), metadata, spec, origin });
    }
    if (decoded && errors.length === before) set.cache.files.set(file, read);
    for (const manifest of read.manifests) addManifest(set.manifests, manifest, errors);
  }
  return set;
}

function addManifest(manifests: Map<string, Manifest>, manifest: Manifest, errors: Problem[]): void {
  const identity = identityOf(manifest);
  const first = manifests.get(identity);
  if (!first) manifests.set(identity, manifest);
  else {
    const other = describePosition(locate(first.origin, ['metadata', 'name']));
    const position = locate(manifest.origin, ['metadata', 'name']);
    errors.push({
      message: `${identity} is declared twice: here and at ${other}.`,
      fix: 'Rename or remove one.',
      position,
    });
  }
}
