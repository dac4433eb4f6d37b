import { remember } from '../../common/collections.ts';
import { digestOf, isObject, type Json, mapValues, sameJson } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import { identityOf, type Manifest } from '../../manifest/manifests.ts';
import type { Outline } from '../../project/outline.ts';

// Follows one manifest from commit to commit, through its renames and its `keep`.

/** One commit on the way from a target's revision to the goal's. */
export interface Link {
  readonly outline: Outline;
  /** The commit before it on that way, where that is known. */
  readonly parent?: Outline;
  /** The link of that parent, where it need not be the one before it in the list. */
  readonly after?: Link | 'start';
  /** For a merge: the same commit as it is reached through each other parent that descends from the start. */
  readonly otherSides?: readonly Link[];
  /** For a merge: the way of each branch that it brings in, and that forked before the start. */
  readonly branches?: readonly (readonly Link[])[];
  /** It is no commit, but the way back from a revision that failed. */
  readonly isRevert?: boolean;
}

/** What has become of one manifest. */
export interface Trace {
  readonly kind: string;
  readonly name: string;
  readonly keep: boolean;
  /** Its name before the last rename, and the likeness of its spec then. */
  readonly former?: { readonly name: string; readonly likeness?: string };
  /** Every name that it has had on the way. */
  readonly names: readonly string[];
}

export function manifestIn(outline: Outline | undefined, kind: string, name: string): Manifest | undefined {
  return outline?.manifests.get(identityOf({ kind, name }));
}

function isSame(one: Manifest | undefined, other: Manifest | undefined): boolean {
  return sameJson(one?.spec, other?.spec) && sameJson(one?.metadata, other?.metadata);
}

/** Equal for specs that differ at most in their numbers, and so name the same doors, APIs, holders and hours. */
function likenessOf({ spec }: Manifest): string {
  const blanked = (value: Json | undefined): Json | undefined => {
    if (Array.isArray(value)) return value.map((each) => blanked(each) ?? null);
    return isObject(value) ? mapValues(value, blanked) : typeof value === 'number' ? 0 : value;
  };
  return digestOf(blanked(spec));
}

const renamesOf = new WeakMap<Link, Map<string, Manifest>>();

/** The manifest that this link renames from a name. A `renamedFrom` that was there before says nothing new. */
function renamedFrom(link: Link, kind: string, name: string): Manifest | undefined {
  const renames = remember(renamesOf, link, () => {
    const fresh = [...link.outline.manifests.values()].filter(
      (each) => each.metadata.renamedFrom && !manifestIn(link.parent, each.kind, each.name),
    );
    return new Map(fresh.map((each) => [`${each.kind}/${normalName(each.metadata.renamedFrom ?? '')}`, each]));
  });
  return renames.get(identityOf({ kind, name }));
}

/** A rename is undone by bringing the old manifest back. The old name with other content is another's. */
function undoing({ kind, name, former }: Trace, { outline, parent, isRevert }: Link): Manifest | undefined {
  const [back, last] = [former && manifestIn(outline, kind, former.name), manifestIn(parent, kind, name)];
  if (!back || sameJson(manifestIn(parent, kind, back.name)?.spec, back.spec)) return undefined;
  const stays = manifestIn(outline, kind, name);
  // The revision that failed may have given it the name of one that it removed.
  if (stays) return isRevert && !isSame(stays, last) && former?.likeness === likenessOf(back) ? back : undefined;
  if (isRevert || !parent) return back;
  return last && [former?.likeness, likenessOf(last)].includes(likenessOf(back)) ? back : undefined;
}

function successorOf(trace: Trace, link: Link): Manifest | undefined {
  const { kind, name, former } = trace;
  if (link.isRevert) return undoing(trace, link);
  if (manifestIn(link.outline, kind, name)) return undefined;
  // Both sides of a merge have renamed it, and the merge takes the other side's name.
  const wasRenamedTwice = former && manifestIn(link.parent, kind, name) && !manifestIn(link.parent, kind, former.name);
  const rival = wasRenamedTwice ? renamedFrom(link, kind, former.name) : undefined;
  return renamedFrom(link, kind, name) ?? undoing(trace, link) ?? rival;
}

/** A branch counts only where the merge takes its side: what a merge discards never happened. */
function throughBranch(trace: Trace, { outline, parent, branches = [] }: Link): Trace | undefined {
  const at = (each: Outline | undefined, name = trace.name) => manifestIn(each, trace.kind, name);
  if (isSame(at(outline), at(parent))) return undefined;
  for (const links of branches) {
    const tip = links.at(-1)?.outline;
    // The branch has had the manifest from its fork on, or from a merge of its own.
    const entry = links.findIndex(({ parent }, place) => at(parent) && links[place - 1]?.branches?.length !== 0);
    const result = entry >= 0 && isSame(at(outline), at(tip)) ? follow(trace, links.slice(entry)) : undefined;
    if (result && !at(outline, result.name) === !at(tip, result.name)) return result;
  }
  return undefined;
}

function step(before: Trace, link: Link): Trace {
  const trace = throughBranch(before, link) ?? before;
  const { kind, name, names } = trace;
  const [successor, last] = [successorOf(trace, link), manifestIn(link.parent, kind, name)];
  const manifest = successor ?? manifestIn(link.outline, kind, name);
  const keep = manifest ? manifest.metadata.keep === true : trace.keep;
  if (!successor) return keep === trace.keep ? trace : { ...trace, keep };
  const former = { name, likeness: last && likenessOf(last) };
  return { kind, name: successor.name, keep, former, names: [...names, successor.name] };
}

interface Side {
  readonly link: Link;
  readonly trace: Trace;
}

/** The side whose manifests a merge has, or else whose names, among those that the sides have come to. */
function sideTaken(first: Side, others: readonly Side[]): Side {
  const sides = [first, ...others];
  const by = (agrees: typeof isSame): Side | undefined =>
    sides.find(({ link: { outline, parent } }) =>
      sides.every(({ trace: { kind, name } }) =>
        agrees(manifestIn(outline, kind, name), manifestIn(parent, kind, name)),
      ),
    );
  return others.length === 0 ? first : (by(isSame) ?? by((one, other) => !one === !other) ?? first);
}

/** The links have parents before their children. */
export function follow(start: Trace, links: readonly Link[]): Trace {
  const traces = new Map<Link['after'], Trace>([['start', start]]);
  let last = start;
  const sideOf = (link: Link): Side => ({ link, trace: traces.get(link.after) ?? last });
  for (const link of links) {
    const side = sideTaken(sideOf(link), (link.otherSides ?? []).map(sideOf));
    last = step(side.trace, side.link);
    traces.set(link, last);
  }
  return last;
}
