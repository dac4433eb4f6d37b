import { unique } from '../common/collections.ts';
import type { Problem } from '../common/errors.ts';
import { listInWords, normalName, quote } from '../common/words.ts';
import type { Desired, Pair, Provider, Remote } from '../providers/contract.ts';
import { keyOf } from '../providers/desired.ts';
import { type Claim, cluesOf, entryFor } from './claims.ts';
import { SEARCHES, type Sought, soughtByClaim, soughtByManifest } from './clues.ts';
import type { RemoteIndex } from './remote-index.ts';

export interface Match extends Pair {
  owned?: Claim;
  /** The key that the object had, where its manifest was renamed. */
  formerKey?: string;
  /** The object was not ours before. */
  adopts?: boolean;
  /** Why the object is replaced. Set on both halves: the one to create and the one to delete. */
  replacement?: string;
}

export interface Matching {
  pairs: Match[];
  /** The keys of claims that no longer stand for anything. */
  lapsed: string[];
  problems: Problem[];
}

/** The claim for each manifest: its own, or the one that it had under another name. */
function pairWithClaims(desired: Desired[], claims: Map<string, Claim>): { wanted: Match[]; unwanted: Match[] } {
  const rest = new Map(claims);
  const wanted = desired.map((each): Match => {
    rest.delete(each.key);
    return { key: each.key, desired: each, owned: claims.get(each.key), writes: 0 };
  });
  const undone = new Map([...rest].map(([key, { formerly }]) => [formerly, key]));
  for (const pair of wanted) {
    const renamedFrom = pair.desired?.placed.manifest.metadata.renamedFrom;
    const formerKey =
      pair.desired && renamedFrom ? keyOf({ ...pair.desired, name: normalName(renamedFrom) }) : undone.get(pair.key);
    if (pair.owned || formerKey === undefined || !rest.has(formerKey)) continue;
    Object.assign(pair, { owned: rest.get(formerKey), formerKey });
    rest.delete(formerKey);
  }
  return { wanted, unwanted: [...rest].map(([key, owned]) => ({ key, owned, writes: 0 })) };
}

function ambiguity({ desired, owned }: Match, candidates: Remote[]): Problem {
  const ids = listInWords(
    candidates.map(({ id }) => id),
    8,
    'or',
  );
  const names = unique(candidates.map(({ vendorName }) => quote(vendorName)));
  const cause = names.length === 1 ? `they are all named ${names[0]}` : `they are named ${listInWords(names)}`;
  const message = `${candidates.length} objects could be ${keyOf({ ...(desired ?? (owned as Claim)), scope: undefined, part: undefined })}: ${cause}.`;
  if (!desired) return { message, fix: 'Its manifest is gone, so delete the right one by hand.' };
  return desired.placed.cursor.problem(message, `Set metadata.vendorId to ${ids}.`);
}

/** The object to delete, once its successor is there. */
function retire(pair: Match & { desired: Desired; remote: Remote }, replacement: string): Match {
  const { desired, remote, owned, adopts } = pair;
  const entry = {
    ...entryFor(desired),
    memo: owned?.memo,
    id: remote.id,
    vendorName: remote.vendorName,
    retired: true as const,
  };
  return { key: `${pair.key}\treplaced ${remote.id}`, owned: entry, remote, adopts, replacement, writes: 0 };
}

/** Finds the vendor's object for each manifest and each claim. */
export function matchObjects(
  provider: Provider,
  desired: Desired[],
  claims: Map<string, Claim>,
  index: RemoteIndex,
): Matching {
  const { wanted, unwanted } = pairWithClaims(desired, claims);
  const holders = new Map<Remote, Match>();
  const problems: Problem[] = [];
  const ambiguous = new Set<Match>();

  function search(
    pairs: Match[],
    soughtFor: (pair: Match) => Sought,
    mayTake: (holder: Match) => boolean,
    take: (pair: Match, remote: Remote) => void,
  ): void {
    const open = pairs.map((pair) => ({ pair, sought: soughtFor(pair) }));
    for (const find of SEARCHES) {
      for (const { pair, sought } of open) {
        if (pair.remote || ambiguous.has(pair)) continue;
        const isFree = (remote: Remote): boolean =>
          !sought.namesakes?.includes(remote.id) && (!holders.has(remote) || mayTake(holders.get(remote) as Match));
        const [found, ...others] = find(sought, index).filter(isFree);
        if (found && others.length === 0) take(pair, found);
        else if (found) ambiguous.add(pair) && problems.push(ambiguity(pair, [found, ...others]));
      }
    }
  }

  const hold = (pair: Match, remote: Remote | undefined): void => {
    if (!remote || holders.has(remote)) return;
    pair.remote = remote;
    holders.set(remote, pair);
  };
  const all = [...wanted, ...unwanted];
  for (const pair of all) if (pair.owned?.id !== undefined) hold(pair, index.withId(pair.owned, pair.owned.id));
  const unconfirmed = all.filter(({ owned }) => owned && owned.id === undefined);
  search(
    unconfirmed,
    (pair) => soughtByClaim(pair.owned as Claim, pair.desired, { provider, index, desired, claims }),
    () => false,
    hold,
  );

  // A manifest may also take over an object whose own manifest is gone, which saves deleting it.
  search(
    wanted.filter(({ remote }) => !remote),
    (pair) => soughtByManifest(pair.desired as Desired, pair.owned),
    (holder) => !holder.desired,
    (pair, remote) => {
      const former = holders.get(remote);
      if (former) former.remote = undefined;
      const formerKey = former?.owned?.retired ? pair.formerKey : (former?.key ?? pair.formerKey);
      Object.assign(pair, { remote, adopts: !former, owned: former?.owned, formerKey });
      holders.set(remote, pair);
    },
  );

  const pairs = all.flatMap((pair): Match[] => {
    const { desired: each, remote, owned } = pair;
    if (!each) return remote && !remote.locked ? [pair] : [];
    const { vendorId } = cluesOf(each);
    if (remote?.locked) {
      problems.push(
        each.placed.cursor.problem(
          `${quote(remote.vendorName)} is a default or system object, which is never changed.`,
          'Remove the manifest: others can still refer to the object by name.',
        ),
      );
    } else if (
      !remote &&
      (!owned || owned.clues) &&
      vendorId !== undefined &&
      !ambiguous.has(pair) &&
      index.withName(each, each.vendorName).length > 0
    ) {
      problems.push(
        each.placed.cursor.problem(`No object has the id ${quote(vendorId)}.`, 'Mend or remove metadata.vendorId.'),
      );
    }
    const replacement = remote && !remote.locked && provider.replacement?.(each, remote, owned);
    if (!replacement) return [pair];
    // An earlier run from the same base may have stopped between its create and its delete.
    const successor =
      owned?.clues && each.alias !== undefined
        ? index.withAlias(each, each.alias).find((other) => !holders.has(other) && other.vendorName === each.vendorName)
        : undefined;
    const fresh: Match = { key: pair.key, desired: each, formerKey: pair.formerKey, writes: 0 };
    return [
      successor ? { ...fresh, remote: successor } : { ...fresh, replacement },
      retire({ ...pair, desired: each, remote }, replacement),
    ];
  });
  const standing = new Set(pairs.map(({ key }) => key));
  return { pairs, problems, lapsed: [...claims.keys()].filter((key) => !standing.has(key)) };
}
