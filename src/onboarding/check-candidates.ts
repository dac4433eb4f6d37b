import { describeProblem, type Problem, Refusal } from '../common/errors.ts';
import { redact } from '../common/secrets.ts';
import { listInWords } from '../common/words.ts';
import { diffStates } from '../engine/plan/diff.ts';
import { writing } from '../engine/plan/step.ts';
import type { Target } from '../manifest/config.ts';
import { type Revision, readRevision } from '../project/revision.ts';
import type { ActualState, Connection, Desired } from '../providers/contract.ts';
import { providerOf } from '../providers/registry.ts';
import { CONFIG_FILE, type Snapshot, sourceFile } from '../source/snapshot.ts';
import { type Candidate, renderCandidates } from './candidates.ts';

// Candidates go through the very checks that `plan` will make, before any is written.

/** Why candidates would not be plain adoptions, by their paths. */
type Faults = Map<string, string>;

function faultsAmong(problems: Problem[]): Faults {
  const located = problems.flatMap(({ position, ...problem }): [string, string][] =>
    position ? [[position.file, describeProblem(problem)]] : [],
  );
  // A file's first fault is the one to tell.
  return new Map(located.reverse());
}

function snapshotOf(real: Snapshot, texts: Map<Candidate, string>): Snapshot {
  const files = new Map([...texts].map(([{ path }, text]) => [path, sourceFile(Buffer.from(text))]));
  const config = real.files.get(CONFIG_FILE);
  if (config) files.set(CONFIG_FILE, config);
  return { ...real, label: '', files, unreadable: new Map() };
}

/** The vendor as a first `plan` would read it, with nothing owned. */
export function readUnowned(connection: Connection, desired: Desired[]): Promise<ActualState> {
  return connection.read({ desired, owned: [], drafts: [], extent: 'all', recovering: false });
}

async function differences(target: Target, connection: Connection, desired: Desired[]): Promise<Faults> {
  const actual = await readUnowned(connection, desired);
  const { steps } = diffStates({ naming: providerOf(target).naming, desired, inventory: new Map(), actual });
  const writes = writing(steps.values());
  return new Map(
    writes.map(({ pair, fields }) => [
      pair.desired?.placed.manifest.origin.path ?? '',
      `A manifest cannot say it exactly (${listInWords(fields.map(({ path }) => path))}).`,
    ]),
  );
}

async function faultsOf(
  real: Revision,
  target: Target,
  texts: Map<Candidate, string>,
  connection?: Connection,
): Promise<Faults> {
  const isAboutCandidates = (faults: Faults): boolean => [...texts.keys()].some(({ path }) => faults.has(path));
  const { revision, errors } = await readRevision(snapshotOf(real.snapshot, texts), real.now);
  const invalid = faultsAmong(errors);
  if (!connection || isAboutCandidates(invalid)) return invalid;
  return differences(target, connection, revision?.desired.get(target.name) ?? []).catch((error: unknown) => {
    const faults = faultsAmong(error instanceof Refusal ? error.problems : []);
    if (isAboutCandidates(faults)) return faults;
    throw error;
  });
}

/**
 * The text of each candidate that is valid and, with a connection, would be adopted as it is. The others are marked as
 * skipped. Skipping one can break another that refers to it, so this goes on until none falls.
 */
export async function checkCandidates(
  revision: Revision,
  target: Target,
  all: Candidate[],
  connection?: Connection,
): Promise<Map<Candidate, string>> {
  const otherNames = new Set([...revision.catalog.manifests.values()].map(({ name }) => name));
  for (;;) {
    const candidates = all.filter(({ exported }) => !exported.skipped);
    const texts = renderCandidates(candidates, target.name, otherNames);
    const faults = await faultsOf(revision, target, texts, connection);
    for (const [{ path, exported }, text] of texts)
      exported.skipped = redact(text) === text ? faults.get(path) : 'It holds a secret.';
    if (candidates.every(({ exported }) => !exported.skipped)) return texts;
  }
}
