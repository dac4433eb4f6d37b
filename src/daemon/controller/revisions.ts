import type { Clock } from '../../common/clock.ts';
import { describeProblem, messageOf, problemsOf } from '../../common/errors.ts';
import type { Ledger } from '../../ledger/contract.ts';
import { requirePassingTests } from '../../project/access-tests.ts';
import { loadRevision, type Revision } from '../../project/revision.ts';
import { quarterOf } from '../../project/stored.ts';
import { type ConfigPlace, withConfigFile } from '../../source/config-file.ts';
import { type History, withConfigInHistory } from '../../source/history.ts';
import { CONFIG_FILE, type Snapshot } from '../../source/snapshot.ts';
import type { Log } from '../log.ts';
import type { Source } from '../sources/source.ts';
import { recallLastValid, saveLastValid } from './last-valid.ts';

/** The newest state of the source, when it cannot be applied. */
export interface Rejection {
  commit?: string;
  errors: string[];
}

/** Keeps the newest valid revision. After a bad commit that is still the one before it. */
export interface Revisions {
  /** Looks at the source, and moves dates on. It resolves to true when there is a new revision, and never rejects. */
  refresh(): Promise<boolean>;
  current(): Revision | undefined;
  history(): History | undefined;
  rejection(): Rejection | undefined;
  /** Whether the revision came from the ledger, because the source had no valid one. */
  isRecalled(revision: Revision): boolean;
}

export interface RevisionsOptions {
  source: Source;
  ledger: Ledger;
  config?: ConfigPlace;
  observeOnly: boolean;
  /** Throws to refuse a revision that is otherwise valid. */
  vet?(revision: Revision): Promise<void>;
  log: Log;
  clock: Clock;
  /** The calendar's time. */
  now(): number;
}

const MOST_ERRORS = 50;
/** Packing a large revision would hold up its first write, so that waits for a later look. Each target stores its own. */
const LARGE_REVISION = 1000;
const LARGE_SAVE_DELAY_MS = 2000;

export function keepRevisions({
  source,
  ledger,
  config,
  observeOnly,
  vet,
  log,
  clock,
  now,
}: RevisionsOptions): Revisions {
  let revision: Revision | undefined;
  let history: History | undefined;
  let rejection: Rejection | undefined;
  /** Of the revision that came from the ledger. An id would not do, since a valid commit may have the same. */
  const recalled = new WeakSet<Snapshot>();
  /** What was last loaded, valid or not. */
  let seen: { raw: Snapshot; configId?: string; readNamedFile: Snapshot['readNamedFile'] } | undefined;
  /** When to save the revision as the last valid one. */
  let saveAt = Infinity;

  /** git-sync removes the old work tree after a swap, even if the new one holds a bad commit. */
  function withFallback({ readNamedFile }: Pick<Snapshot, 'readNamedFile'>): Snapshot['readNamedFile'] {
    return (path) =>
      readNamedFile(path).catch((error: unknown) => {
        if (!rejection || !seen) throw error;
        return seen.readNamedFile(path).catch(() => Promise.reject(error));
      });
  }

  function reject(error: unknown, commit?: string): void {
    rejection = { commit, errors: problemsOf(error).slice(0, MOST_ERRORS).map(describeProblem) };
  }

  async function load(snapshot: Snapshot): Promise<void> {
    try {
      const loaded = await loadRevision({ ...snapshot, readNamedFile: withFallback(snapshot) }, now(), revision?.cache);
      requirePassingTests(loaded, loaded.now);
      await vet?.(loaded);
      [revision, rejection] = [loaded, undefined];
      if (!observeOnly)
        saveAt = clock.now() + (loaded.catalog.manifests.size > LARGE_REVISION ? LARGE_SAVE_DELAY_MS : 0);
    } catch (error) {
      reject(error, snapshot.commit?.sha);
    }
  }

  async function takeNewest(): Promise<void> {
    try {
      const checkout = await source.read();
      if (!checkout) return;
      const snapshot = await withConfigFile(checkout.snapshot, config);
      const configId = snapshot.files.get(CONFIG_FILE)?.id;
      if (seen?.raw === checkout.snapshot && seen.configId === configId) return;
      seen = { raw: checkout.snapshot, configId, readNamedFile: snapshot.readNamedFile };
      history = withConfigInHistory(checkout.history, config);
      await load(snapshot);
    } catch (error) {
      seen = undefined;
      reject(error);
    }
  }

  async function recall(): Promise<void> {
    const found = await recallLastValid(ledger, source, config, now());
    if (!found) return;
    revision = found.revision;
    history ??= withConfigInHistory(found.history, config);
    recalled.add(revision.snapshot);
  }

  /** Dates come into the horizon and leave it. The tests are not run again: they passed when the revision came. */
  async function recompileForDate(old: Revision): Promise<void> {
    revision = { ...(await loadRevision(old.snapshot, now(), old.cache)), id: old.id, snapshot: old.snapshot };
  }

  async function save(valid: Revision): Promise<void> {
    if (valid.snapshot.commit) await source.keep?.(valid.snapshot.commit.sha);
    await saveLastValid(ledger, valid);
    saveAt = Infinity;
  }

  const logging = (message: string) => (error: unknown) => log.error({ reason: messageOf(error) }, message);

  return {
    current: () => revision,
    history: () => history,
    rejection: () => rejection,
    isRecalled: ({ snapshot }) => recalled.has(snapshot),
    async refresh() {
      const before = revision;
      await takeNewest();
      if (!revision) await recall().catch(logging('The last good revision could not be loaded'));
      if (!revision) return false;
      const isNew = revision !== before;
      if (clock.now() >= saveAt) await save(revision).catch(logging('The revision was not saved'));
      if (quarterOf(revision.now) !== quarterOf(now()))
        await recompileForDate(revision).catch(logging('Dates were not moved on'));
      return isNew;
    },
  };
}
