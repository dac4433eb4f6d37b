import { existsSync, lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Refusal } from '../common/errors.ts';
import { normalName } from '../common/words.ts';
import { matchObjects } from '../engine/match.ts';
import { indexRemotes } from '../engine/remote-index.ts';
import { type Session, type Visit, withSession } from '../engine/session.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import type { Desired, Exported } from '../providers/contract.ts';
import { providerOf } from '../providers/registry.ts';
import { nameDrafts } from './drafts.ts';
import { SCHEMA_FOLDER, schemaComment } from './editor-schemas.ts';
import { exportsInFiles } from './import-files.ts';
import { settleDrafts } from './rehearse.ts';

export interface Imported {
  written: { kind: string; name: string; file: string }[];
  skipped: { kind: string; name: string; scope?: string; reason: string }[];
  warnings: string[];
}

export interface ImportOptions {
  /** The policy directory, and the folder to write to. */
  directory: string;
  out: string;
  /** The vendor's own export files, to read in place of the vendor. */
  from?: string;
}

/** The id of the object that each manifest stands for, as `plan` would find it without a ledger. */
async function idsAtVendor({ provider, connection }: Session, desired: Desired[]): Promise<Map<Desired, string>> {
  const { objects } = await connection.read({ desired, owned: [], scopes: [], recovering: false });
  const { pairs } = matchObjects(provider, desired, new Map(), indexRemotes(objects, provider));
  return new Map(pairs.flatMap(({ desired: each, remote }) => (each && remote ? [[each, remote.id]] : [])));
}

/** Skips what already has a manifest. Names may repeat and change, so they count only where no id is known. */
async function skipManaged(exports: Exported[], desired: Desired[], target: Target, session?: Session): Promise<void> {
  const { foldName = (name: string) => name } = providerOf(target);
  const slot = ({ type, scope, vendorName }: Exported | Desired): string =>
    `${type}\t${scope && normalName(scope)}\t${foldName(normalName(vendorName))}`;
  const exportedIds = new Set(exports.flatMap(({ id }) => id ?? []));
  const found = session && exportedIds.size > 0 && desired.length > 0 ? await idsAtVendor(session, desired) : undefined;
  const byId = new Map<string | undefined, Desired>();
  const byName = new Map<string, Desired>();
  for (const each of desired) {
    const id = found?.get(each) ?? each.alias ?? each.defaultAlias;
    if (id !== undefined && exportedIds.has(id)) byId.set(id, each);
    else byName.set(slot(each), each);
  }
  for (const exported of exports) {
    const owner = byId.get(exported.id) ?? byName.get(slot(exported));
    if (owner) exported.skipped = `It already has a manifest, ${owner.kind}/${owner.name}.`;
  }
}

async function writeManifests(
  revision: Revision,
  target: Target,
  exports: Exported[],
  { directory, out }: ImportOptions,
  session?: Session,
): Promise<Imported> {
  await skipManaged(exports, revision.desired.get(target.name) ?? [], target, session);
  const drafts = nameDrafts(exports, revision.catalog.manifests.keys());
  for (const { path, exported } of drafts) {
    const file = join(out, path);
    if (lstatSync(file, { throwIfNoEntry: false })) exported.skipped = `${file} exists, and is not overwritten.`;
  }
  const texts = await settleDrafts(revision, target.name, drafts, session);
  const schemaHome = existsSync(join(directory, SCHEMA_FOLDER)) ? directory : out;
  const written = [...texts].map(([{ path, name, exported }, text]) => {
    const file = join(out, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, schemaComment(file, exported.kind, schemaHome) + text, { flag: 'wx' });
    return { kind: exported.kind, name, file };
  });
  const skipped = exports.flatMap(({ kind, vendorName, scope, skipped: reason }) =>
    reason ? [{ kind, name: vendorName, scope, reason }] : [],
  );
  return { written, skipped, warnings: [] };
}

/** Writes a manifest for each object that one can describe exactly. It never overwrites a file. */
export async function importTarget(visit: Visit, target: Target, options: ImportOptions): Promise<Imported> {
  const { out, from } = options;
  if (existsSync(out) && !statSync(out).isDirectory()) throw new Refusal(`${out} is a file.`, 'Give --out a folder.');
  if (from === undefined) {
    return withSession(visit, target, async (session) =>
      writeManifests(visit.revision, target, await session.connection.exportAll(), options, session),
    );
  }
  const { exports, reached } = await exportsInFiles(visit, target, from);
  const imported = await writeManifests(visit.revision, target, exports, options);
  if (!reached)
    imported.warnings.push(`The target ${target.name} was not reached, so names are as the files give them.`);
  return imported;
}
