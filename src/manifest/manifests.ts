import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { type Document, isMap } from 'yaml';
import { describePosition, type Problem, problemsOf, Refusal } from '../common/errors.ts';
import { type JsonObject, own } from '../common/json.ts';
import { normalName, quote, suggest } from '../common/words.ts';
import { manifestSchemas } from '../generated/schemas.js';
import type { SourceFile } from '../source/snapshot.ts';
import { decodeLines } from './decode.ts';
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

/** What faulty text seems to declare, so that references to it raise no second error. */
function noteInvalid(text: string, invalid: Set<string>): void {
  const kind = /^kind: *["']?(\w+)/m.exec(text)?.[1];
  const name = /^metadata:[\s\S]{0,500}?\bname: *["']?([^\n"'#,}]*)/m.exec(text)?.[1];
  if (kind && name) invalid.add(identityOf({ kind, name: normalName(name.trim()) }));
}

function readManifest(origin: Origin, invalid: Set<string>, errors: Problem[]): ValidDocument | undefined {
  const document = parseDocument(origin, errors);
  if (!document) return void noteInvalid(origin.text, invalid);
  const kind = isMap(document.contents) ? String(document.get('kind')) : '';
  const schema = own(manifestSchemas, kind);
  if (!schema) errors.push(describeStranger(document, origin));
  const value = schema && (readDocument(document, schema, origin, errors) as ValidDocument | undefined);
  if (kind && !value) invalid.add(`${kind}/${normalName(String(document.getIn(['metadata', 'name'])))}`);
  return value;
}

function splitFile(label: string, path: string, file: SourceFile, invalid: Set<string>, errors: Problem[]): Origin[] {
  const shown = join(label, path);
  try {
    return splitDocuments(shown, path, decodeLines(shown, file.bytes));
  } catch (error) {
    errors.push(...problemsOf(error));
    for (const { text } of splitDocuments(shown, path, file.bytes.toString('latin1'))) noteInvalid(text, invalid);
    return [];
  }
}

function tooMany({ file, firstLine }: Origin): Refusal {
  const message = `The directory has more than the limit of ${LIMITS.manifests} manifests.`;
  const position = { file, line: firstLine, column: 1 };
  return new Refusal([{ message, fix: 'Split it into several policy directories.', position }]);
}

/** Reads every manifest, and adds every fault to `errors`. */
export async function readManifests(
  label: string,
  files: [path: string, file: SourceFile][],
  previous: ParseCache,
  errors: Problem[],
): Promise<ManifestSet> {
  const set: ManifestSet = { manifests: new Map(), invalid: new Set(), cache: emptyCache() };
  // Counted before anything is parsed, so that the refusal is quick.
  let total = 0;
  const work = files.map(([path, file]) => {
    const [known, before] = [previous.files.get(file), errors.length];
    const origins = known ? [] : splitFile(label, path, file, set.invalid, errors);
    const excess = known ? known.manifests[LIMITS.manifests - total]?.origin : origins[LIMITS.manifests - total];
    if (excess) throw tooMany(excess);
    total += known?.manifests.length ?? origins.length;
    return { file, known, origins, decoded: errors.length === before };
  });

  let parsed = 0;
  for (const { file, known, origins, decoded } of work) {
    const before = errors.length;
    const read = known ?? { digests: [], manifests: [] };
    for (const digest of read.digests) set.cache.documents.set(digest, previous.documents.get(digest) ?? null);
    for (const origin of origins) {
      // A daemon must go on answering, and keep its database session alive, through seconds of parsing.
      if (++parsed % 200 === 0) await setImmediate();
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
