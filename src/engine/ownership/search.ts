import type { Actual, Desired } from '../../providers/contract.ts';
import type { ActualIndex, Family } from './actual-index.ts';
import { type Identifiers, type Inventory, identifiersOf, type Ownership } from './ownership.ts';

// How an object is found when no ledger gives its id.

export interface Query extends Family, Identifiers {
  /** The names that it may have. */
  names: string[];
  /** The ids of objects that it is known not to be. */
  namesakes?: string[];
}

/** All that is matched on one target. */
export interface Sides {
  desired: readonly Desired[];
  inventory: Inventory;
  index: ActualIndex;
}

/** From the surest to the least sure. A `vendorId` rules out all but the first two. */
export const SEARCHES: ((query: Query, index: ActualIndex) => Actual[])[] = [
  (query, index) => (query.vendorId === undefined ? [] : index.withIdStarting(query, query.vendorId)),
  (query, index) => (query.alias === undefined ? [] : index.withAlias(query, query.alias)),
  (query, index) => (query.vendorId === undefined ? query.names.flatMap((name) => index.withName(query, name)) : []),
  ({ formerName, ...query }, index) =>
    formerName === undefined || query.vendorId !== undefined ? [] : index.withName(query, formerName),
  ({ defaultAlias, ...query }, index) =>
    defaultAlias === undefined || query.vendorId !== undefined ? [] : index.withAlias(query, defaultAlias),
];

export function queryForDesired(desired: Desired, owned: Ownership | undefined): Query {
  const { type, scope, vendorName, defaultAlias, placed } = desired;
  return {
    type,
    scope,
    ...identifiersOf(desired),
    // The id that a create would choose may be a stranger's by chance.
    defaultAlias: owned || placed.manifest.metadata.adopt ? defaultAlias : undefined,
    names: [vendorName],
    namesakes: owned?.namesakes,
  };
}

function hasName(objects: Iterable<Desired | Ownership>, { type, scope }: Family, name: string): boolean {
  return [...objects].some((each) => each.vendorName === name && each.type === type && each.scope === scope);
}

/** The name that a renamed object has now: an earlier apply from the same base may have given its old one away. */
function presentNames(owned: Ownership, desiredNow: Desired, { index, desired, inventory }: Sides): string[] {
  const [before, after] = [owned.vendorName, desiredNow.vendorName];
  const [old, renamed] = [index.withName(owned, before), index.withName(owned, after)];
  if (old.length === 0 || renamed.length === 0 || old[0] === renamed[0] || !hasName(desired, owned, before))
    return [before];
  const born = [...old, ...renamed].find(({ alias }) => alias !== undefined && alias === owned.declared?.defaultAlias);
  if (born) return [born.vendorName];
  // Names that change places look the same before and after.
  return hasName(inventory.values(), owned, after) ? [before, after] : [after];
}

/** `desiredNow` is what is desired of the object now, if its manifest is still there. */
export function queryForOwned(owned: Ownership, desiredNow: Desired | undefined, sides: Sides): Query {
  const { type, scope, vendorName, namesakes, declared } = owned;
  if (!declared) return { type, scope, names: [vendorName], namesakes };
  const { naming, withName } = sides.index;
  // An object with an id of our choosing is known by that alone, unless the vendor has dropped the id.
  const mayHaveLostAlias = ({ id, alias }: Actual): boolean => naming.isUnique(type) && alias === id;
  const goesByName = declared.alias === undefined || withName(owned, vendorName).every(mayHaveLostAlias);
  const [later] = (declared.laterNames ?? [])
    .filter((name) => name !== vendorName && withName(owned, name).length > 0)
    .slice(-1);
  const hasLeftName = (): boolean =>
    withName(owned, vendorName).length === 0 || (!desiredNow && hasName(sides.desired, owned, vendorName));
  // An earlier apply from the same base has renamed it.
  if (later !== undefined && hasLeftName() && declared.alias === undefined)
    return { type, scope, names: [later], vendorId: declared.vendorId };
  const isRenamed = desiredNow !== undefined && desiredNow.vendorName !== vendorName;
  return {
    type,
    scope,
    alias: declared.alias,
    defaultAlias: desiredNow && declared.defaultAlias,
    vendorId: declared.vendorId ?? (desiredNow && identifiersOf(desiredNow).vendorId),
    names: !goesByName ? [] : isRenamed ? presentNames(owned, desiredNow, sides) : [vendorName],
  };
}
