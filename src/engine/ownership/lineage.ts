import { digestOf, isObject, type Json, mapValues, sameJson } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import { identityOf, type Manifest } from '../../manifest/manifests.ts';
import type { Outline } from '../../project/outline.ts';
import { keyOf, nameInKey, retiredKey } from '../../providers/desired.ts';
import type { Inventory, Ownership } from './ownership.ts';

// A target may see any few of the commits. So that an object's identity does not depend on which, its manifest is
// followed through all of them: a rename takes the object along, and `keep` stays when the manifest goes.

/** One commit, beside those that it was made from. */
export interface Link {
  readonly outline: Outline;
  readonly parents: readonly Outline[];
}

/** What has become of one manifest. */
interface Trace {
  kind: string;
  name: string;
  keep: boolean;
  former?: { name: string; spec?: string };
  isRenamed: boolean;
  /** Every name that it has had on the way. */
  names: string[];
}

function manifestIn({ manifests }: Outline, kind: string, name: string): Manifest | undefined {
  return manifests.get(identityOf({ kind, name }));
}

/** By the identity that each was renamed from. A `renamedFrom` that was there before says nothing new. */
function renamesIn({ outline, parents }: Link): Map<string, Manifest> {
  const fresh = [...outline.manifests].filter(
    ([identity, { metadata }]) => metadata.renamedFrom && !parents.some(({ manifests }) => manifests.has(identity)),
  );
  return new Map(
    fresh.map(([, each]) => [identityOf({ kind: each.kind, name: normalName(each.metadata.renamedFrom ?? '') }), each]),
  );
}

/** Equal for specs that differ at most in their numbers, and so name the same doors, APIs, holders and hours. */
function likenessOf({ spec }: Manifest): string {
  const blanked = (value: Json | undefined): Json | undefined => {
    if (Array.isArray(value)) return value.map((each) => blanked(each) ?? null);
    return isObject(value) ? mapValues(value, blanked) : typeof value === 'number' ? 0 : value;
  };
  return digestOf(blanked(spec));
}

/** A rename is undone by bringing the old manifest back. The old name with other content is another's. */
function undoing({ kind, name, former }: Trace, { outline, parents }: Link): Manifest | undefined {
  const back = former && manifestIn(outline, kind, former.name);
  if (!back || parents.some((parent) => sameJson(manifestIn(parent, kind, back.name)?.spec, back.spec)))
    return undefined;
  const [last] = parents.flatMap((parent) => manifestIn(parent, kind, name) ?? []);
  if (parents.length === 0) return back;
  return last && [former.spec, likenessOf(last)].includes(likenessOf(back)) ? back : undefined;
}

function follow(trace: Trace, link: Link, renames: Map<string, Manifest>): void {
  const { kind, name } = trace;
  const [before] = link.parents.flatMap((parent) => manifestIn(parent, kind, name) ?? []);
  const successor = manifestIn(link.outline, kind, name)
    ? undefined
    : (renames.get(identityOf(trace)) ?? undoing(trace, link));
  if (successor) {
    const former = { name, spec: before && likenessOf(before) };
    Object.assign(trace, { name: successor.name, former, isRenamed: true, names: [...trace.names, successor.name] });
  }
  const manifest = manifestIn(link.outline, kind, trace.name);
  const isNews = (parent: Outline): boolean =>
    Boolean(manifestIn(parent, kind, trace.name)?.metadata.keep) !== Boolean(manifest?.metadata.keep);
  if (manifest && (successor || link.parents.every(isNews))) trace.keep = manifest.metadata.keep === true;
}

function tracesOf(inventory: Inventory, links: readonly Link[]): Map<string, Trace> {
  const traces = new Map<string, Trace>();
  for (const { kind, name, keep, formerly, formerSpec } of inventory.values()) {
    const former = formerly === undefined ? undefined : { name: nameInKey(formerly), spec: formerSpec };
    const identity = identityOf({ kind, name });
    if (!traces.has(identity))
      traces.set(identity, { kind, name, keep: keep === true, former, isRenamed: false, names: [name] });
  }
  for (const link of links) {
    const renames = renamesIn(link);
    for (const trace of traces.values()) follow(trace, link, renames);
  }
  return traces;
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
  const [traces, head] = [tracesOf(inventory, links), links.at(-1)?.outline];
  if (!head) return inventory;
  const entries = [...inventory].map(([key, owned]): [string, Ownership] => {
    const trace = traces.get(identityOf(owned)) as Trace;
    const { kind, name, former } = trace;
    const isGone = !manifestIn(head, kind, name);
    const keep = (isGone ? trace.keep : owned.keep) || undefined;
    const declared = owned.declared && { ...owned.declared, laterNames: laterNames(owned, trace, links, target) };
    const hasNamesake = isGone && manifestIn(head, kind, owned.name) !== undefined;
    if (name === owned.name || !former || owned.retired) return [key, { ...owned, keep, declared }];
    const formerly = { formerly: keyOf({ ...owned, name: former.name }), formerSpec: former.spec };
    // The manifest that now has its old name must not take it over, and its holders with it.
    const isSuperseded = hasNamesake && !keep;
    const moved = { ...owned, name, keep, declared, ...formerly, renamedFrom: key };
    return [keyOf(moved), isSuperseded ? { ...moved, formerly: key, retired: true } : moved];
  });
  const result = new Map(entries.filter(([, { renamedFrom }]) => renamedFrom));
  for (const [key, owned] of entries.filter(([, { renamedFrom }]) => !renamedFrom)) {
    if (!result.has(key)) result.set(key, owned);
    // Another object has come to have its key, so it goes as one that is replaced.
    else if (!owned.keep && owned.id !== undefined) result.set(retiredKey(key, owned.id), { ...owned, retired: true });
  }
  return result;
}
