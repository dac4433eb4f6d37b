import { join } from 'node:path';
import { describeProblem, type Problem, Refusal } from '../common/errors.ts';
import { type Catalog, openCatalog } from '../manifest/catalog.ts';
import { type Config, readConfig } from '../manifest/config.ts';
import { type Diagnostics, noDiagnostics } from '../manifest/cursor.ts';
import { emptyCache, type ParseCache, readManifests } from '../manifest/manifests.ts';
import { CONFIG_FILE, contentDigest, isYaml, type Snapshot, type SourceFile } from '../source/snapshot.ts';
import { type Compiled, compileAll } from './compile.ts';

/** A policy directory, checked, and compiled for one moment. */
export interface Revision extends Compiled {
  /** A digest of its content. */
  id: string;
  /** Without the ignored files. */
  snapshot: Snapshot;
  config: Config;
  catalog: Catalog;
  /** The calendar's time that it was compiled for. */
  now: number;
  warnings: Problem[];
  cache: ParseCache;
}

function configOf(snapshot: Snapshot, diagnostics: Diagnostics): Config | undefined {
  const file = snapshot.files.get(CONFIG_FILE);
  if (file)
    return readConfig(
      snapshot.configLabel ?? join(snapshot.label, CONFIG_FILE),
      file.bytes,
      snapshot.readNamedFile,
      diagnostics,
    );
  if (snapshot.unreadable.has(CONFIG_FILE)) return undefined;
  const lookalike = [...snapshot.files.keys()].find((path) => /^gatehouse\.ya?ml$/i.test(path));
  if (lookalike) throw new Refusal(`The config is named ${lookalike}.`, `Rename it to ${CONFIG_FILE}.`);
  throw new Refusal(
    `There is no ${CONFIG_FILE} in ${snapshot.label}.`,
    'Name the policy directory with --dir, or start one with "gatehouse init".',
  );
}

async function ignorer(globs: string[]): Promise<(path: string) => boolean> {
  const patterns = globs.filter(Boolean).map((glob) => glob.replace(/^\.?\/|\/$/g, ''));
  if (patterns.length === 0) return () => false;
  const { default: picomatch } = await import('picomatch');
  // A glob that names a folder covers what is in it. "!" is literal: as a negation it would ignore nearly everything.
  const matches = picomatch(
    patterns.flatMap((glob) => [glob, `${glob}/**`]),
    { dot: true, nonegate: true },
  );
  return (path) => path !== CONFIG_FILE && matches(path);
}

/** In a fixed order, and each once, however many links lead to it. */
function manifestFiles(files: Map<string, SourceFile>): [string, SourceFile][] {
  const yaml = [...files].filter(([path]) => isYaml(path) && path !== CONFIG_FILE);
  const seen = new Set([
    files.get(CONFIG_FILE)?.realPath,
    ...yaml.map(([path, file]) => (file.realPath ? undefined : path)),
  ]);
  return yaml
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .filter(([, { realPath }]) => !realPath || (!seen.has(realPath) && seen.add(realPath)));
}

/** Each once, though a manifest with several targets is checked several times; in the order of the files. */
function tidy(problems: Problem[]): Problem[] {
  const distinct = [...new Map(problems.map((problem) => [describeProblem(problem), problem])).values()];
  return distinct.sort(({ position: left }, { position: right }) => {
    if (!left || !right) return Number(Boolean(left)) - Number(Boolean(right));
    if (left.file !== right.file) return left.file < right.file ? -1 : 1;
    return left.line - right.line || left.column - right.column;
  });
}

/** About 4,000 manifests or more. */
function isLarge({ files }: Snapshot): boolean {
  let bytes = 0;
  for (const file of files.values()) bytes += file.bytes.length;
  return bytes > 1_200_000;
}

/** Finds every fault in one pass. With errors, `revision` holds what was valid, and must not be applied. */
export async function readRevision(
  whole: Snapshot,
  now: number,
  previous = emptyCache(),
): Promise<{ revision?: Revision; errors: Problem[] }> {
  const diagnostics = noDiagnostics();
  const config = configOf(whole, diagnostics);
  // Without the globs of a faulty config, there is no telling which files are meant to be manifests.
  if (!config && whole.files.get(CONFIG_FILE)?.bytes.includes('ignore:')) return { errors: tidy(diagnostics.errors) };
  const isIgnored = await ignorer(config?.ignore ?? []);
  const snapshot = config?.ignore.length
    ? { ...whole, files: new Map([...whole.files].filter(([path]) => !isIgnored(path))) }
    : whole;
  for (const [path, refusal] of [...snapshot.unreadable].filter(([each]) => !isIgnored(each))) {
    const position = { file: join(snapshot.label, path), line: 1, column: 1 };
    diagnostics.errors.push(...refusal.problems.map((problem) => ({ ...problem, position })));
  }
  if (isLarge(snapshot)) (await import('../common/runtime.ts')).collectGarbageSooner();
  const set = await readManifests(snapshot.label, manifestFiles(snapshot.files), previous, diagnostics.errors);
  if (!config) return { errors: tidy(diagnostics.errors) };

  const catalog = await openCatalog(snapshot, config, set, diagnostics);
  const compiled = compileAll(catalog, now);
  const id = contentDigest(snapshot.files);
  const revision = {
    ...compiled,
    id,
    snapshot,
    config,
    catalog,
    now,
    warnings: tidy(diagnostics.warnings),
    cache: set.cache,
  };
  return { revision, errors: tidy(diagnostics.errors) };
}

export async function loadRevision(snapshot: Snapshot, now: number, previous?: ParseCache): Promise<Revision> {
  const { revision, errors } = await readRevision(snapshot, now, previous);
  if (!revision || errors.length > 0) throw new Refusal(errors);
  return revision;
}
