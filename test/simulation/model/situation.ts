// All that the rules go by: the heads, where each target stands, and what is at each vendor.
import { VENDOR_OF } from '../estate.ts';
import { decisionsAt, rowsAt } from '../stage/decisions.ts';
import { find, objectsAt, onlyNarrows, referencesOf } from './access.ts';
import { openCensus } from './census.ts';
import { isSameRevision, openHeads } from './heads.ts';

function openVendor(world, name, targets, { heads, hasLedger }) {
  /** A new object is for whichever manifest has its name in a revision that is being applied. */
  function identify(row) {
    const taken = targets.flatMap((target) => target.taken ?? []).sort((one, other) => other.index - one.index);
    const declared = [...taken, ...heads.all.toReversed()].flatMap(({ revision }) => objectsAt(revision, name));
    const id = declared.find(({ name }) => name === row.name)?.id ?? row.name;
    const mayBeKept = heads.all.some(({ revision }) => find(revision, id)?.keep);
    return { id, vendor: name, mayBeKept, isForgotten: !hasLedger || mayBeKept };
  }

  const census = openCensus(() => rowsAt(world, name), identify);
  const vendor = {
    name,
    targets,
    census,
    facts: decisionsAt(world, name, []),
    /** What was taken away ahead of a target's own revision, by the text of each fact. */
    revoked: new Map(),
    /** The requests that were spoilt, and the kills, each with its time. */
    troubles: [],
    /** When it went down, while it is. */
    downSince: undefined,
    driftedAt: -Infinity,
    /** Looks again, and returns what has happened. */
    update() {
      const [before, changes] = [vendor.facts, census.update()];
      vendor.facts = decisionsAt(world, name, census.all());
      return { ...changes, before, after: vendor.facts };
    },
  };
  return vendor;
}

/**
 * A target has its gates, and:
 * - `taken`: the head that it works toward, since `takenAt`, and `previous`, the one before;
 * - `green`: the head on which it was last rightly reported as done, at `greenAt`.
 */
export function openSituation(world, setup) {
  const situation = { setup, heads: openHeads(), hasLedger: setup.runner !== 'jobs', now: world.clock.monotonic };
  const targets = Object.entries(setup.targets).map(([name, gates]) => ({
    name,
    ...gates,
    everTaken: [],
    deleted: [],
  }));
  const vendors = {};
  for (const target of targets) {
    const name = VENDOR_OF[target.name];
    vendors[name] ??= openVendor(
      world,
      name,
      targets.filter((each) => VENDOR_OF[each.name] === name),
      situation,
    );
    target.vendor = vendors[name];
  }
  return Object.assign(situation, { targets, vendors, pauses: [], renamedResources: [] });
}

export const declaredOn = (target, { revision }) => revision.objects.filter((object) => object.target === target.name);

export const declaredAt = (vendor, { revision }, id) =>
  objectsAt(revision, vendor.name).find((object) => object.id === id);

/** Whether it has finished with its revision, and nobody has touched the console since. */
export const isAtRest = ({ green, greenAt, taken, takenAt, vendor }) =>
  isSameRevision(green, taken) && takenAt <= greenAt && vendor.driftedAt < greenAt;

export const isTroubledSince = ({ troubles, downSince }, time) =>
  downSince !== undefined || troubles.some(({ at }) => at >= time);

export const pausesOn = ({ pauses }, target, since) =>
  pauses.filter((pause) => pause.target === target && pause.until >= since);

/** Whether, from the target's last green head to this one, each commit did nothing but narrow these identities. */
export function onlyNarrowed({ heads }, target, ids, head) {
  if (!target.green || head.index <= target.green.index) return false;
  const line = [target.green, ...heads.between(target.green, head)].map(({ revision }) => revision);
  const narrows = (id) =>
    find(line[0], id)?.target === target.name &&
    target.vendor.census.withId(id).every(({ hasDrifted }) => !hasDrifted) &&
    line.slice(1).every((revision, place) => onlyNarrows(find(line[place], id), find(revision, id))) &&
    referencesOf(find(line[0], id)).every(narrows);
  return ids.every(narrows);
}

/** The identities that a fact depends on. At Apinizer, those are all the restrictions that its proxy has had of late. */
export function dependenciesOf({ heads }, target, { via, proxy }) {
  if (!proxy) return via;
  const recent = heads.all.slice(target.green?.index).flatMap(({ revision }) => revision.objects);
  return recent.filter((object) => object.proxy === proxy).map(({ id }) => id);
}
