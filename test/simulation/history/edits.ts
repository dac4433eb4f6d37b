// A revision is plain data, and an edit makes the next one. An object's `id` is its identity, which no manifest shows.
import { ENVIRONMENTS, VENDOR_OF } from '../estate.ts';
import { find, referencesOf } from '../model/access.ts';

export const firstRevision = ({ objects, environments }) => ({ objects, environments, renamedTargets: [] });

export const nameOfTarget = ({ renamedTargets }, target) =>
  renamedTargets.includes(target) ? `new-${target}` : target;

const changing = (revision, id, change) => ({
  objects: revision.objects.map((object) => (object.id === id ? { ...object, ...change(object) } : object)),
});

const EDITS = {
  set: (revision, { id, fields }) => changing(revision, id, () => fields),
  rename: (revision, { id, name }) => changing(revision, id, (object) => ({ name, renamedFrom: object.name })),
  add: (revision, { object }) => (find(revision, object.id) ? {} : { objects: [...revision.objects, object] }),
  remove: ({ objects }, { id }) => ({ objects: objects.filter((object) => object.id !== id) }),
  renameTarget: ({ renamedTargets }, { target }) => ({ renamedTargets: [...new Set([...renamedTargets, target])] }),
  addProduction: () => ({ environments: ENVIRONMENTS }),
  breakFile: () => ({ isBroken: true }),
  touch: ({ touches = 0 }) => ({ touches: touches + 1 }),
};

/** Any commit mends the file that the one before it broke. */
export function edited(revision, edits) {
  const next = { ...revision, isBroken: undefined };
  for (const edit of edits) Object.assign(next, EDITS[edit.type](next, edit));
  return next;
}

function isValid(revision, targets) {
  const { objects } = revision;
  const isWellFormed = (object) =>
    object.target in targets &&
    !objects.some(({ name }) => name === object.renamedFrom) &&
    referencesOf(object).every((id) => find(revision, id)?.target === object.target);
  const isDistinct = (names) => new Set(names).size === names.length;
  return (
    objects.length > 0 &&
    objects.every(isWellFormed) &&
    isDistinct(objects.map(({ name }) => name)) &&
    isDistinct(objects.flatMap(({ renamedFrom }) => renamedFrom ?? []))
  );
}

/** Whether a reader of the commits could tell which object this is. */
function isTraceable({ id, name, renamedFrom }, earlier) {
  const past = earlier.flatMap(({ objects }) => objects);
  const lastNameOf = (each) => past.findLast((object) => object.id === each)?.name;
  const bearer = past.findLast((object) => object.name === name)?.id;
  if (lastNameOf(id) === undefined) return bearer === undefined || lastNameOf(bearer) !== name;
  if (lastNameOf(id) === name) return true;
  return lastNameOf(id) === renamedFrom && bearer === undefined && find(earlier.at(-1), id) !== undefined;
}

/** Whether a careful person could commit this next. A step that fails here is passed over, so any may be shrunk away. */
export function mayFollow(earlier, revision, targets) {
  const last = earlier.at(-1) ?? revision;
  return (
    isValid(revision, targets) &&
    revision.objects.every((object) => isTraceable(object, earlier)) &&
    last.renamedTargets.every((target) => revision.renamedTargets.includes(target)) &&
    revision.renamedTargets.every((target) => target in targets) &&
    last.environments.length <= revision.environments.length
  );
}

/** A force push that erases a rename or a `keep` leaves a target that had not seen it nothing to go by. */
export function mayErase([survivor, ...erased]) {
  const marksOf = ({ objects }) =>
    String(objects.flatMap(({ id, name, renamedFrom, keep }) => (renamedFrom || keep ? [id, name, keep] : [])));
  return erased.every((revision) => marksOf(revision) === marksOf(survivor));
}

/** Whether a manifest names one of a vendor's doors or APIs. */
export const names = (object, { vendor, name }) =>
  VENDOR_OF[object?.target] === vendor && (object.doors ?? object.apis ?? []).includes(name);
