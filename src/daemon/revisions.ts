import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { describeProblem, problemsOf } from '../common/errors.ts';
import type { Ledger, RevisionMark } from '../ledger/contract.ts';
import { requirePassingTests } from '../project/access-tests.ts';
import { loadRevision, type Revision } from '../project/revision.ts';
import { recallRevision } from '../project/stored.ts';
import { type ConfigPlace, withConfigFile } from '../source/config-file.ts';
import type { Repository } from '../source/git.ts';
import { CONFIG_FILE, type Snapshot } from '../source/snapshot.ts';
import type { Reading, Source } from './sources/source.ts';

/** The newest state of the source, when it cannot be applied. */
export interface Rejection {
  commit?: string;
  errors: string[];
}

/** Keeps the newest good revision. After a bad commit that is still the one before it. */
export interface Revisions {
  /** Looks at the source. It resolves to true when there is a new revision. */
  refresh(): Promise<boolean>;
  current(): Revision | undefined;
  repository(): Repository | undefined;
  rejection(): Rejection | undefined;
}

export interface RevisionsOptions {
  source: Source;
  ledger: Ledger;
  config?: ConfigPlace;
  now(): number;
}

/** Every zone's midnight falls on a quarter of an hour. */
const ROLL_MS = 15 * 60_000;

function isSameQuarter(one: number, other: number): boolean {
  return Math.floor(one / ROLL_MS) === Math.floor(other / ROLL_MS);
}

/** The newest revision that any target enforces. */
async function newestEnforced(ledger: Ledger): Promise<RevisionMark | undefined> {
  const records = await Promise.all((await ledger.sites()).map(({ target, address }) => ledger.read(target, address)));
  const marks = records.flatMap(({ rollout }) => [rollout.current ?? [], rollout.good ?? []].flat());
  for (const mark of marks.sort((left, right) => right.time.localeCompare(left.time))) {
    if (await ledger.loadRevision(mark.id)) return mark;
  }
  return undefined;
}

export function keepRevisions({ source, ledger, config, now }: RevisionsOptions): Revisions {
  let revision: Revision | undefined;
  let reading: Reading | undefined;
  let rejection: Rejection | undefined;
  /** What was last looked at, good or bad. */
  let seen: { snapshot: Snapshot; config?: string } | undefined;

  async function takeNewest(): Promise<void> {
    let commit: string | undefined;
    try {
      reading = await source.read();
      commit = reading.snapshot.commit?.sha;
      const snapshot = await withConfigFile(reading.snapshot, config);
      const configId = snapshot.files.get(CONFIG_FILE)?.id;
      if (seen?.snapshot === reading.snapshot && seen.config === configId) return;
      seen = { snapshot: reading.snapshot, config: configId };
      const loaded = await loadRevision(snapshot, now(), revision?.cache);
      requirePassingTests(loaded, loaded.now);
      [revision, rejection] = [loaded, undefined];
    } catch (error) {
      if (commit === undefined || seen?.snapshot !== reading?.snapshot) seen = undefined;
      rejection = { commit, errors: problemsOf(error).slice(0, 50).map(describeProblem) };
    }
  }

  async function recall(): Promise<Revision | undefined> {
    const mark = await newestEnforced(ledger);
    const onDisk = {
      label: source.description,
      readNamedFile: (path: string) => readFile(resolve(source.description, path)),
    };
    const surroundings = reading
      ? await withConfigFile(reading.snapshot, config).catch(() => reading?.snapshot ?? onDisk)
      : onDisk;
    return mark && recallRevision(ledger, mark, surroundings, now());
  }

  return {
    current: () => revision,
    repository: () => reading?.repository,
    rejection: () => rejection,
    async refresh() {
      const before = revision;
      await takeNewest();
      revision ??= await recall();
      if (!revision || isSameQuarter(revision.now, now())) return revision !== before;
      // Dates come into the horizon and leave it. The tests are not run again: they passed when the revision came.
      const rolled: Revision = { ...(await loadRevision(revision.snapshot, now(), revision.cache)), id: revision.id };
      const isOther = revision !== before;
      revision = rolled;
      return isOther;
    },
  };
}
