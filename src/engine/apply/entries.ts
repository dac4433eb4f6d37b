import { sameJson } from '../../common/json.ts';
import type { Owned } from '../../ledger/contract.ts';
import type { Match } from '../ownership/match.ts';
import { entryFor, type Inventory, type Ownership, storedFormOf } from '../ownership/ownership.ts';
import { countRewrite } from '../plan/backoff.ts';
import type { Diff } from '../plan/diff.ts';
import type { Step } from '../plan/step.ts';
import type { Outcome } from './outcome.ts';

// What the ledger is to say of each object: before its write, after a read, and once its write has ended.

/** By key. Null removes an entry. */
export type Entries = Map<string, Owned | null>;

export interface Reading {
  readonly isFirstRead: boolean;
  /** The revision may be older than a `keep` that the ledger has. */
  readonly keepsKept: boolean;
}

/** Recorded before a create, so that the object is ours even if we never see the reply. */
export function intentFor({ pair: { desired, owned }, comparison, namesakes }: Step): Owned | undefined {
  return desired && { ...entryFor(desired), namesakes, references: comparison.resolved, rewrites: owned?.rewrites };
}

/** What the ledger must learn from the commits: the renames, and `keep`. */
export function entriesFollowed(stored: ReadonlyMap<string, Owned>, followed: Inventory): Entries {
  const entries: Entries = new Map();
  if (stored === followed) return entries;
  for (const key of stored.keys()) if (!followed.has(key)) entries.set(key, null);
  for (const [key, owned] of followed)
    if (!sameJson(storedFormOf(owned), stored.get(key))) entries.set(key, storedFormOf(owned));
  return entries;
}

function entryOf(pair: Match, { steps, comparisons }: Diff, { isFirstRead, keepsKept }: Reading): Owned | undefined {
  const { key, desired, owned, actual, formerKey, adopts, replacement } = pair;
  const step = steps.get(key);
  // The old object of a replacement moves to a key of its own, which leaves this one to its successor.
  if (!actual) return step && replacement !== undefined ? intentFor(step) : undefined;
  const { id, vendorName } = actual;
  if (!desired) return { ...storedFormOf(owned as Ownership), namesakes: undefined, id, vendorName };
  const { memo, resolved = {} } = comparisons.get(key) ?? {};
  const agrees = (step?.action ?? 'adopt') === 'adopt';
  return Object.assign(entryFor(desired), {
    id,
    vendorName,
    // Until a write is confirmed, what the last one left is still what counts.
    memo: agrees ? memo : owned?.memo,
    references: Object.keys(resolved).length > 0 ? resolved : undefined,
    keep: desired.placed.manifest.metadata.keep || (keepsKept && owned?.keep) || undefined,
    // Only agreement before any write shows that an object has settled.
    rewrites: agrees && isFirstRead ? undefined : owned?.rewrites,
    unconfirmed: agrees ? undefined : owned?.unconfirmed,
    formerly: owned?.renamedFrom ? owned.formerly : (formerKey ?? owned?.formerly),
    formerSpec: owned?.formerSpec,
    adopted: adopts ? true : owned?.adopted,
  });
}

/** What the ledger must learn from a diff. Nothing is adopted, renamed or replaced under the `untouched` keys. */
export function entriesFrom(
  diff: Diff,
  recorded: ReadonlyMap<string, Owned>,
  untouched: ReadonlySet<string>,
  reading: Reading,
): Entries {
  const entries: Entries = new Map();
  const spared = new Set(diff.pairs.filter(({ key }) => untouched.has(key)).map(({ formerKey }) => formerKey));
  for (const key of diff.lapsed) if (recorded.has(key) && !spared.has(key)) entries.set(key, null);
  for (const pair of diff.pairs) {
    const { key, owned, adopts, replacement, formerKey } = pair;
    if (untouched.has(key) && (adopts || replacement !== undefined || (formerKey !== undefined && !owned?.renamedFrom)))
      continue;
    const entry = entryOf(pair, diff, reading);
    if (entry && !sameJson(entry, recorded.get(key))) entries.set(key, entry);
  }
  return entries;
}

/** `acceptedAt` is set if the vendor accepted a write. A create that surely did not land leaves no entry. */
export function entryAfter(entry: Owned, step: Step, outcome: Outcome, acceptedAt: number | undefined): Owned | null {
  const { pair, comparison } = step;
  if (entry.id === undefined && outcome.result !== 'unknown' && !outcome.transient) return null;
  const isRewrite = acceptedAt !== undefined && pair.owned;
  const rewrites = isRewrite ? countRewrite(pair.owned.rewrites, comparison, acceptedAt) : entry.rewrites;
  return { ...entry, rewrites, unconfirmed: outcome.result !== 'done' || undefined };
}
