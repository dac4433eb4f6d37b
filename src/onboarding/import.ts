import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeProblem, messageOf, type Problem, Refusal } from '../common/errors.ts';
import { type Json, parseJson } from '../common/json.ts';
import { redact } from '../common/secrets.ts';
import { listInWords, normalName } from '../common/words.ts';
import { type Session, type Visit, withSession } from '../engine/session.ts';
import { survey } from '../engine/survey.ts';
import type { Target } from '../manifest/config.ts';
import { decodeText, positionIn } from '../manifest/decode.ts';
import { readRevision } from '../project/revision.ts';
import type { Desired, Exported } from '../providers/contract.ts';
import { CONFIG_FILE, type Snapshot, sourceFile } from '../source/snapshot.ts';
import { type Draft, nameDrafts, renderDrafts } from './drafts.ts';
import { SCHEMA_FOLDER, schemaComment } from './editor-schemas.ts';

export interface Imported {
  written: { kind: string; name: string; file: string }[];
  skipped: { kind: string; name: string; scope?: string; reason: string }[];
}

export interface ImportOptions {
  /** The policy directory, and the folder to write to. */
  directory: string;
  out: string;
  /** The vendor's own export files, to read in place of the vendor. */
  from?: string;
}

function readExportFile(path: string): Json {
  const text = decodeText(path, readFileSync(path));
  try {
    return parseJson(text);
  } catch (error) {
    const offset = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? text.length);
    throw new Refusal([
      { message: 'This is not valid JSON.', fix: 'Export the file again.', position: positionIn(path, text, offset) },
    ]);
  }
}

function readExportFiles(from: string): { path: string; content: Json }[] {
  if (!existsSync(from)) throw new Refusal(`${from} does not exist.`, 'Give --from a JSON file, or a folder of them.');
  const names = statSync(from).isDirectory()
    ? readdirSync(from, { recursive: true, encoding: 'utf8' }).sort()
    : undefined;
  const paths = names
    ?.filter((name) => /\.json$/i.test(name) && !/(^|\/)\./.test(name))
    .map((name) => join(from, name)) ?? [from];
  return paths.map((path) => ({ path, content: readExportFile(path) }));
}

async function exportsOf({ connection, target }: Session, from: string | undefined): Promise<Exported[]> {
  if (from === undefined) return connection.exportAll();
  if (connection.exportFiles) return connection.exportFiles(readExportFiles(from));
  throw new Refusal(`Targets of the type ${target.type} have no export files.`, 'Leave --from out.');
}

/** Why drafts would not be plain adoptions, by their paths. It is the very check that `plan` will make. */
async function rehearse(
  visit: Visit,
  session: Session,
  texts: Map<Draft, string>,
  online: boolean,
): Promise<Map<string, string>> {
  const { snapshot: real, now } = visit.revision;
  const files = new Map([...texts].map(([{ path }, text]) => [path, sourceFile(Buffer.from(text))]));
  const config = real.files.get(CONFIG_FILE);
  const snapshot: Snapshot = {
    ...real,
    label: '',
    files: config ? files.set(CONFIG_FILE, config) : files,
    unreadable: new Map(),
  };
  const faultsOf = (problems: Problem[]): Map<string, string> =>
    new Map(
      problems.flatMap(({ position, ...problem }) =>
        position && position.file !== CONFIG_FILE && files.has(position.file)
          ? [[position.file, describeProblem(problem)]]
          : [],
      ),
    );

  const { revision, errors } = await readRevision(snapshot, now);
  const desired: Desired[] = revision?.desired.get(session.target.name) ?? [];
  if (faultsOf(errors).size > 0 || !online) return faultsOf(errors);
  try {
    const estate = await session.connection.read({ desired, owned: [], scopes: [], recovering: false });
    const writes = [...survey(session.provider, desired, new Map(), estate).steps.values()].filter(
      ({ action }) => action !== 'adopt',
    );
    return new Map(
      writes.map(({ pair, fields }) => [
        pair.desired?.placed.manifest.origin.path ?? '',
        `A manifest cannot say it exactly (${listInWords(fields.map(({ path }) => path))}).`,
      ]),
    );
  } catch (error) {
    if (error instanceof Refusal && faultsOf(error.problems).size > 0) return faultsOf(error.problems);
    throw error;
  }
}

async function settleDrafts(
  visit: Visit,
  session: Session,
  all: Draft[],
  online: boolean,
): Promise<Map<Draft, string>> {
  const otherNames = new Set([...visit.revision.catalog.manifests.values()].map(({ name }) => name));
  for (let drafts = all; ; drafts = drafts.filter(({ exported }) => !exported.skipped)) {
    const texts = renderDrafts(drafts, session.target.name, otherNames);
    const faults = await rehearse(visit, session, texts, online);
    for (const [{ path, exported }, text] of texts)
      exported.skipped = redact(text) === text ? faults.get(path) : 'It holds a secret.';
    if (drafts.every(({ exported }) => !exported.skipped)) return texts;
  }
}

/** Writes a manifest for each object that one can describe exactly. It never overwrites a file. */
export function importTarget(visit: Visit, target: Target, { directory, out, from }: ImportOptions): Promise<Imported> {
  return withSession(visit, target, async (session) => {
    const { catalog, desired } = visit.revision;
    const { foldName = (name: string) => name } = session.provider;
    const slot = ({ type, scope, vendorName }: Exported | Desired): string =>
      `${type}\t${scope && normalName(scope)}\t${foldName(normalName(vendorName))}`;
    const managed = new Map(desired.get(target.name)?.map((each) => [slot(each), each]));
    const exports = await exportsOf(session, from);
    for (const exported of exports) {
      const owner = managed.get(slot(exported));
      if (owner) exported.skipped = `It already has a manifest, ${owner.kind}/${owner.name}.`;
    }
    const drafts = nameDrafts(
      exports.filter(({ skipped }) => !skipped),
      catalog.manifests.keys(),
    );
    for (const { path, exported } of drafts)
      if (existsSync(join(out, path))) exported.skipped = `${join(out, path)} exists, and is not overwritten.`;

    const texts = await settleDrafts(
      visit,
      session,
      drafts.filter(({ exported }) => !exported.skipped),
      from === undefined,
    );
    const schemaHome = existsSync(join(directory, SCHEMA_FOLDER)) ? directory : out;
    const written = [...texts].map(
      ([
        {
          path,
          name,
          exported: { kind },
        },
        text,
      ]) => {
        const file = join(out, path);
        mkdirSync(dirname(file), { recursive: true });
        writeFileSync(file, schemaComment(file, kind, schemaHome) + text, { flag: 'wx' });
        return { kind, name, file };
      },
    );
    return {
      written,
      skipped: exports.flatMap(({ kind, vendorName, scope, skipped }) =>
        skipped ? [{ kind, name: vendorName, scope, reason: skipped }] : [],
      ),
    };
  });
}
