import { remember } from '../../common/collections.ts';
import type { Pause, UrgentChanges } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { keyOf, manifestKeyOf, nameInKey, retiredKey } from '../../providers/desired.ts';
import type { Inventory, Ownership } from './ownership.ts';
import { follow, type Link, manifestIn, type Trace } from './trace.ts';

// A target may see any few of the commits. So that an object's identity does not depend on which, its manifest is
// followed through all of them: a rename takes the object along, and `keep` stays when the manifest goes.

function startOf({ kind, name, keep, formerly, formerSpec }: Ownership): Trace {
  const former = formerly === undefined ? undefined : { name: nameInKey(formerly), likeness: formerSpec };
  return { kind, name, keep: keep === true, former, names: [name] };
}

function flattened(links: readonly Link[]): Link[] {
  return links.flatMap((link) => [...(link.branches ?? []).flatMap(flattened), link]);
}

/** The names that an object of the base may have been given since, by applies that no ledger remembers. */
function laterNames(owned: Ownership, { names }: Trace, links: readonly Link[], target: string): string[] {
  const keys = names.map((name) => keyOf({ ...owned, name }));
  return links.flatMap(({ outline }) =>
    keys.flatMap((key) => outline.vendorNames.get(target)?.get(key) ?? []).slice(-1),
  );
}

/** The inventory under the keys that its manifests have after the last link. */
export function followed(inventory: Inventory, links: readonly Link[], target: string): Inventory {
  const [last, all, traces] = [links.at(-1), flattened(links), new Map<string, Trace>()];
  if (!last) return inventory;
  const ownedNow = new Set([...inventory.values()].map(identityOf));
  const entries = [...inventory].map(([key, owned]): [string, Ownership] => {
    const trace = remember(traces, identityOf(owned), () => follow(startOf(owned), links));
    const { kind, name, former } = trace;
    // With nothing to tell a new `renamedFrom` from an old one, one whose manifest has an object already is old.
    const isStale = !links[0]?.parent && !last.isRevert && ownedNow.has(identityOf(trace));
    const isGone = !manifestIn(last.outline, kind, name);
    const keep = (isGone ? trace.keep : owned.keep) || undefined;
    const declared = owned.declared && { ...owned.declared, laterNames: laterNames(owned, trace, all, target) };
    if (name === owned.name || !former || owned.retired || isStale) return [key, { ...owned, keep, declared }];
    const formerly = { formerly: keyOf({ ...owned, name: former.name }), formerSpec: former.likeness };
    const supersededBy = isGone && manifestIn(last.outline, kind, owned.name) ? key : undefined;
    const moved = { ...owned, name, keep, declared, ...formerly, supersededBy, renamedFrom: key };
    return [keyOf(moved), moved];
  });
  const result = new Map(entries.filter(([, { renamedFrom }]) => renamedFrom));
  for (const [key, owned] of entries.filter(([, { renamedFrom }]) => !renamedFrom)) {
    if (!result.has(key)) result.set(key, owned);
    // Another object has come to have its key, so it goes as one that is replaced.
    else if (!owned.keep && owned.id !== undefined) result.set(retiredKey(key, owned.id), { ...owned, retired: true });
  }
  return result;
}

/** An urgent change takes its rename ahead. The commits are followed from the revision beneath, so that is undone first. */
export function beforeUrgentRenames(inventory: Inventory, urgent: readonly UrgentChanges[]): Inventory {
  const formerKeys = new Map(urgent.flatMap((each) => Object.entries(each.formerKeys ?? {})));
  if (formerKeys.size === 0) return inventory;
  const entries = [...inventory].map(([key, owned]): [string, Ownership] => {
    const former = owned.retired ? undefined : formerKeys.get(manifestKeyOf(owned));
    const back = { ...owned, name: nameInKey(former ?? '') };
    return former === undefined ? [key, owned] : [keyOf(back), back];
  });
  return new Map(entries);
}

/** A pause follows its object through a rename. */
export function followedPauses(pauses: readonly Pause[], inventory: Inventory): Pause[] {
  const renamed = [...inventory.values()].filter(({ renamedFrom }) => renamedFrom);
  const successors = new Map(
    renamed.map((owned) => [identityOf({ ...owned, name: nameInKey(owned.renamedFrom ?? '') }), identityOf(owned)]),
  );
  return pauses.map((pause) => ({ ...pause, object: successors.get(pause.object ?? '') ?? pause.object }));
}
