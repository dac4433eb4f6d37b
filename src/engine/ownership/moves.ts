import type { Rollout } from '../../ledger/contract.ts';
import type { Desired } from '../../providers/contract.ts';
import type { Inventory, Ownership } from './ownership.ts';

// Two targets may reach the same vendor. An object whose manifest moves between them stays, and has an owner throughout.

/** Another target that sees the same objects. */
export interface Twin {
  readonly desired: readonly Desired[];
  readonly inventory: Inventory;
  readonly rollout: Rollout;
}

const slotOf = ({ type, scope }: Desired | Ownership, name: string | undefined): string =>
  [type, scope, name].join('\t');

/** Returns a function that tells whether a twin declares an object, and whether it has taken that object on. */
export function twinsView(
  twins: readonly Twin[],
): (key: string, object: Desired | Ownership) => 'declared' | 'taken' | undefined {
  const desired = twins.flatMap((twin) => twin.desired);
  const declared = new Set(desired.flatMap((each) => [each.key, slotOf(each, each.vendorName)]));
  const taken = new Set(
    twins.flatMap((twin) => twin.desired.map((each) => slotOf(each, twin.inventory.get(each.key)?.id ?? ''))),
  );
  return (key, object) => {
    if ('id' in object && taken.has(slotOf(object, object.id))) return 'taken';
    return declared.has(key) || declared.has(slotOf(object, object.vendorName)) ? 'declared' : undefined;
  };
}

/** What has moved away is let go only once it has been taken on, so that a removal meanwhile is not lost. */
export function withMoves(inventory: Inventory, desired: readonly Desired[], twins: readonly Twin[]): Inventory {
  if (twins.length === 0) return inventory;
  const [keys, atTwins] = [new Set(desired.map(({ key }) => key)), twinsView(twins)];
  const own = [...inventory].map(([key, owned]): [string, Ownership] => {
    const standing = keys.has(key) || owned.retired ? undefined : atTwins(key, owned);
    return [key, standing ? { ...owned, moved: standing } : owned];
  });
  const arrived = twins.flatMap((twin) => {
    const stays = new Set(twin.desired.map(({ key }) => key));
    return [...twin.inventory].filter(([key, { id }]) => id && keys.has(key) && !stays.has(key) && !inventory.has(key));
  });
  const inherited = arrived.map(([key, owned]): [string, Ownership] => [
    key,
    { ...owned, renamedFrom: undefined, moved: 'here' },
  ]);
  return new Map([...own, ...inherited]);
}
