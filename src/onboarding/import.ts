import { existsSync, lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Refusal } from '../common/errors.ts';
import { normalName } from '../common/words.ts';
import { indexActual } from '../engine/ownership/actual-index.ts';
import { matchObjects } from '../engine/ownership/match.ts';
import type { Network } from '../http/transport.ts';
import type { Target } from '../manifest/config.ts';
import type { Revision } from '../project/revision.ts';
import { dialFor, withConnection } from '../providers/connect.ts';
import type { Connection, Desired, Exported, Naming } from '../providers/contract.ts';
import { providerOf } from '../providers/registry.ts';
import { nameCandidates } from './candidates.ts';
import { checkCandidates, readUnowned } from './check-candidates.ts';
import { SCHEMA_FOLDER, schemaComment } from './editor-schemas.ts';
import { exportsInFiles } from './import-files.ts';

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
async function idsAtVendor(connection: Connection, naming: Naming, desired: Desired[]): Promise<Map<Desired, string>> {
  const { objects } = await readUnowned(connection, desired);
  const { pairs } = matchObjects({ desired, inventory: new Map(), index: indexActual(objects, naming) });
  return new Map(pairs.flatMap(({ desired: each, actual }) => (each && actual ? [[each, actual.id]] : [])));
}

/** Skips what already has a manifest. Names may repeat and change, so they count only where no id is known. */
async function skipManaged(
  exports: Exported[],
  desired: Desired[],
  target: Target,
  connection?: Connection,
): Promise<void> {
  const { naming } = providerOf(target);
  const slot = ({ type, scope, vendorName }: Exported | Desired): string =>
    `${type}\t${scope && normalName(scope)}\t${naming.fold(normalName(vendorName))}`;
  const exportedIds = new Set(exports.flatMap(({ id }) => id ?? []));
  const found =
    connection && exportedIds.size > 0 && desired.length > 0
      ? await idsAtVendor(connection, naming, desired)
      : undefined;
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
  connection?: Connection,
): Promise<Imported> {
  await skipManaged(exports, revision.desired.get(target.name) ?? [], target, connection);
  const candidates = nameCandidates(exports, revision.catalog.manifests.keys());
  for (const { path, exported } of candidates) {
    const file = join(out, path);
    if (lstatSync(file, { throwIfNoEntry: false })) exported.skipped = `${file} exists, and is not overwritten.`;
  }
  const texts = await checkCandidates(revision, target, candidates, connection);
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
export async function importTarget(
  network: Network,
  revision: Revision,
  target: Target,
  options: ImportOptions,
): Promise<Imported> {
  const { out, from } = options;
  if (existsSync(out) && !statSync(out).isDirectory()) throw new Refusal(`${out} is a file.`, 'Give --out a folder.');
  const dial = dialFor(network, revision, target);
  if (from === undefined) {
    return withConnection(target, dial, async (connection) =>
      writeManifests(revision, target, await connection.exportAll(), options, connection),
    );
  }
  const { exports, reached } = await exportsInFiles(target, dial, from);
  const imported = await writeManifests(revision, target, exports, options);
  if (!reached)
    imported.warnings.push(`The target ${target.name} was not reached, so names are as the files give them.`);
  return imported;
}
