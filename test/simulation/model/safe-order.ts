import { USER_GROUPS } from '../estate.ts';
import { factsOf, find, objectsAt, referencesOf } from './access.ts';
import { beyond, only } from './facts.ts';

const bodyOf = (object) => JSON.stringify({ ...object, userGroups: undefined });
const heldBy = (objects, group) => objects.filter(({ userGroups }) => userGroups?.includes(group)).map(({ id }) => id);

/**
 * Whether some order of writes leads from one revision to another with nobody getting more than either gives, or less
 * than both do. A write is one object, or one user group's list of policies. It tries them all.
 */
export function hasSafeOrder(before, after, vendor) {
  const [old, wanted] = [before, after].map((revision) => objectsAt(revision, vendor));
  const ids = [...new Set([...old, ...wanted].map(({ id }) => id))];
  const versionOf = (id, isWritten) => find({ objects: isWritten ? wanted : old }, id);
  const writes = [
    ...ids.filter((id) => bodyOf(versionOf(id, false)) !== bodyOf(versionOf(id, true))),
    ...USER_GROUPS.filter((group) => String(heldBy(old, group)) !== String(heldBy(wanted, group))),
  ];
  const [given, toGive] = [old, wanted].map((objects) => factsOf(vendor, objects));
  const kept = only(given, ({ text }) => toGive.has(text));

  function isSafe(done) {
    const listOf = (group) => heldBy(done.includes(group) ? wanted : old, group);
    const objects = ids
      .flatMap((id) => versionOf(id, done.includes(id)) ?? [])
      .map((object) => ({ ...object, userGroups: USER_GROUPS.filter((group) => listOf(group).includes(object.id)) }));
    const needed = [
      ...objects.flatMap(referencesOf),
      ...USER_GROUPS.filter((group) => done.includes(group)).flatMap(listOf),
    ];
    if (!needed.every((id) => find({ objects }, id))) return false;
    const facts = factsOf(vendor, objects);
    return beyond(kept, facts).length === 0 && beyond(facts, given).every(({ text }) => toGive.has(text));
  }

  const tried = new Set();
  function leadsOn(done) {
    const key = String(done.toSorted());
    if (tried.has(key)) return false;
    tried.add(key);
    const left = writes.filter((write) => !done.includes(write));
    return isSafe(done) && (left.length === 0 || left.some((write) => leadsOn([...done, write])));
  }
  return leadsOn([]);
}
