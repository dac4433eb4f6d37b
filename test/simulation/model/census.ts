import { isPolicy } from '../estate.ts';

/**
 * Follows the objects at one vendor. Each keeps the identity that it was created for, as `id`, and has these marks:
 * - `isForgotten`: the controller cannot be expected to know that it is its own;
 * - `mayBeKept`: a commit has said `keep` since it was last seen to be managed without;
 * - `hasHolder`: somebody has been given it, which happens once it has been reported as done.
 */
export function openCensus(readRows, identify) {
  const objects = new Map();
  const all = () => [...objects.values()];

  function admit(row) {
    const object = { ...row, ...identify(row) };
    // An Apinizer policy is renamed by an add and a delete, so for a while there are two.
    const twin = row.kind === 'TimeRestriction' ? undefined : all().find(({ id }) => id === object.id);
    if (twin) twin.id = `the former ${twin.id}`;
    objects.set(row.key, object);
    return { object, twin };
  }

  return {
    all,
    withId: (id) => all().filter((object) => object.id === id),
    /** Looks at the vendor, and returns what has happened since the last look. */
    update() {
      const rows = readRows();
      const deleted = all().filter(({ key }) => !rows.some((row) => row.key === key));
      for (const { key } of deleted) objects.delete(key);
      const isChanged = ({ key, body }) =>
        objects.get(key).body !== body && JSON.stringify(objects.get(key).body) !== JSON.stringify(body);
      const changed = rows
        .filter((row) => objects.has(row.key) && isChanged(row))
        .map((row) => Object.assign(objects.get(row.key), row));
      return { deleted, changed, created: rows.filter(({ key }) => !objects.has(key)).map(admit) };
    },
  };
}

/** Whether it may rightly stay at the vendor with no manifest. */
export const mayStay = ({ isForgotten, mayBeKept }) => Boolean(isForgotten || mayBeKept);

export const markManaged = (object, { keep }) =>
  Object.assign(object, {
    isForgotten: false,
    mayBeKept: Boolean(keep),
    hasHolder: isPolicy(object),
    hasDrifted: false,
  });
