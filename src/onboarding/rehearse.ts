import { describeProblem, type Problem, Refusal } from '../common/errors.ts';
import { redact } from '../common/secrets.ts';
import { listInWords } from '../common/words.ts';
import type { Session } from '../engine/session.ts';
import { survey } from '../engine/survey.ts';
import { type Revision, readRevision } from '../project/revision.ts';
import type { Desired } from '../providers/contract.ts';
import { CONFIG_FILE, type Snapshot, sourceFile } from '../source/snapshot.ts';
import { type Draft, renderDrafts } from './drafts.ts';

// Drafts go through the very checks that `plan` will make, before any is written.

/** Why drafts would not be plain adoptions, by their paths. */
type Faults = Map<string, string>;

function faultsAmong(problems: Problem[]): Faults {
  const located = problems.flatMap(({ position, ...problem }): [string, string][] =>
    position ? [[position.file, describeProblem(problem)]] : [],
  );
  // A file's first fault is the one to tell.
  return new Map(located.reverse());
}

function snapshotOf(real: Snapshot, texts: Map<Draft, string>): Snapshot {
  const files = new Map([...texts].map(([{ path }, text]) => [path, sourceFile(Buffer.from(text))]));
  const config = real.files.get(CONFIG_FILE);
  if (config) files.set(CONFIG_FILE, config);
  return { ...real, label: '', files, unreadable: new Map() };
}

async function differences({ provider, connection }: Session, desired: Desired[]): Promise<Faults> {
  const estate = await connection.read({ desired, owned: [], scopes: [], recovering: false });
  const writes = [...survey(provider, desired, new Map(), estate).steps.values()].filter(
    ({ action }) => action !== 'adopt',
  );
  return new Map(
    writes.map(({ pair, fields }) => [
      pair.desired?.placed.manifest.origin.path ?? '',
      `A manifest cannot say it exactly (${listInWords(fields.map(({ path }) => path))}).`,
    ]),
  );
}

async function rehearse(real: Revision, texts: Map<Draft, string>, session: Session | undefined): Promise<Faults> {
  const isAboutDrafts = (faults: Faults): boolean => [...texts.keys()].some(({ path }) => faults.has(path));
  const { revision, errors } = await readRevision(snapshotOf(real.snapshot, texts), real.now);
  const invalid = faultsAmong(errors);
  if (!session || isAboutDrafts(invalid)) return invalid;
  return differences(session, revision?.desired.get(session.target.name) ?? []).catch((error: unknown) => {
    const faults = faultsAmong(error instanceof Refusal ? error.problems : []);
    if (isAboutDrafts(faults)) return faults;
    throw error;
  });
}

/**
 * The text of each draft that is valid and, with a session, would be adopted as it is. The others are marked as
 * skipped. Skipping one can break another that refers to it, so this goes on until none falls.
 */
export async function settleDrafts(
  revision: Revision,
  target: string,
  all: Draft[],
  session?: Session,
): Promise<Map<Draft, string>> {
  const otherNames = new Set([...revision.catalog.manifests.values()].map(({ name }) => name));
  for (;;) {
    const drafts = all.filter(({ exported }) => !exported.skipped);
    const texts = renderDrafts(drafts, target, otherNames);
    const faults = await rehearse(revision, texts, session);
    for (const [{ path, exported }, text] of texts)
      exported.skipped = redact(text) === text ? faults.get(path) : 'It holds a secret.';
    if (drafts.every(({ exported }) => !exported.skipped)) return texts;
  }
}
