import type { Desired, Provider, Remote } from '../providers/contract.ts';
import { type Claim, type Clues, cluesOf } from './claims.ts';
import type { Family, RemoteIndex } from './remote-index.ts';

// How an object is found when no ledger gives its id.

export type Sought = Family &
  Clues & {
    /** The names that it may have. */
    names: string[];
    /** The ids of objects that it is known not to be. */
    namesakes?: string[];
  };

/** From the surest to the least sure. Each is tried for all objects before the next, so that a weak clue steals nothing. */
export const SEARCHES: ((sought: Sought, index: RemoteIndex) => Remote[])[] = [
  (sought, index) => (sought.vendorId === undefined ? [] : index.withIdStarting(sought, sought.vendorId)),
  (sought, index) => (sought.alias === undefined ? [] : index.withAlias(sought, sought.alias)),
  (sought, index) =>
    sought.vendorId === undefined ? sought.names.flatMap((name) => index.withName(sought, name)) : [],
  (sought, index) =>
    sought.formerName === undefined || sought.vendorId !== undefined ? [] : index.withName(sought, sought.formerName),
  (sought, index) =>
    sought.defaultAlias === undefined || sought.vendorId !== undefined
      ? []
      : index.withAlias(sought, sought.defaultAlias),
];

export function soughtByManifest(desired: Desired, owned: Claim | undefined): Sought {
  const { type, scope, vendorName, defaultAlias, placed } = desired;
  return {
    type,
    scope,
    ...cluesOf(desired),
    // The id that a create would choose may be a stranger's by chance.
    defaultAlias: owned || placed.manifest.metadata.adopt ? defaultAlias : undefined,
    names: [vendorName],
    namesakes: owned?.namesakes,
  };
}

export interface Surroundings {
  provider: Provider;
  index: RemoteIndex;
  desired: Desired[];
  claims: Map<string, Claim>;
}

function hasName(objects: Iterable<Desired | Claim>, { type, scope }: Family, name: string): boolean {
  return [...objects].some((each) => each.vendorName === name && each.type === type && each.scope === scope);
}

/** The name that a renamed object has now: an earlier run from the same base may have given its old one away. */
function presentNames(claim: Claim, head: Desired, { index, desired, claims }: Surroundings): string[] {
  const [before, after] = [claim.vendorName, head.vendorName];
  const [old, renamed] = [index.withName(claim, before), index.withName(claim, after)];
  if (old.length === 0 || renamed.length === 0 || old[0] === renamed[0] || !hasName(desired, claim, before))
    return [before];
  const born = [...old, ...renamed].find(({ alias }) => alias !== undefined && alias === claim.clues?.defaultAlias);
  if (born) return [born.vendorName];
  // Names that change places look the same before and after.
  return hasName(claims.values(), claim, after) ? [before, after] : [after];
}

/** `head` is the manifest that goes on with the claim, if any. */
export function soughtByClaim(claim: Claim, head: Desired | undefined, surroundings: Surroundings): Sought {
  const { type, scope, vendorName, namesakes, clues } = claim;
  if (!clues) return { type, scope, names: [vendorName], namesakes };
  const { provider, index } = surroundings;
  // An object with an id of our choosing is known by that alone, unless the vendor has dropped the id.
  const mayHaveLostAlias = ({ id, alias }: Remote): boolean => provider.hasUniqueNames(type) && alias === id;
  const isNameAClue = clues.alias === undefined || index.withName(claim, vendorName).every(mayHaveLostAlias);
  const isRenamed = head !== undefined && head.vendorName !== vendorName;
  return {
    type,
    scope,
    alias: clues.alias,
    defaultAlias: head && clues.defaultAlias,
    vendorId: clues.vendorId ?? (head && cluesOf(head).vendorId),
    names: !isNameAClue ? [] : isRenamed ? presentNames(claim, head, surroundings) : [vendorName],
  };
}
