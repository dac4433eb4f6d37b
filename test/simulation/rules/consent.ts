// Rule 4: consent covers what was seen.
import { gives } from '../model/access.ts';
import { mayStay } from '../model/census.ts';
import { beyond } from '../model/facts.ts';
import { consentsOf, mayBeUrgent } from '../model/heads.ts';
import { declaredAt, isAtRest } from '../model/situation.ts';
import { breach } from './breach.ts';

const identities = (objects) => [...new Set(objects.map(({ id }) => id))];

const isTooMany = ({ maxDeletes, maxDeletePercent }, deletes, owned) =>
  deletes > maxDeletes || (deletes > 1 && deletes * 100 > maxDeletePercent * owned);

/** The identities that are surely this target's to delete under a head. */
function deletesOf({ heads }, target, head, objects) {
  const wasOnlyHere = (id) =>
    heads.all.every((each) => [target.name, undefined].includes(declaredAt(target.vendor, each, id)?.target));
  return identities(objects.filter((each) => !mayStay(each) && !declaredAt(target.vendor, head, each.id))).filter(
    wasOnlyHere,
  );
}

/** The numbers that people have allowed since the identity was removed. */
function allowancesFor({ heads }, target, head, id) {
  const removedAfter = heads.all.slice(0, head.index).findLast((each) => declaredAt(target.vendor, each, id));
  const since = heads.between(removedAfter);
  // A force push brings back the trailers beneath it too.
  return (since.some(({ isForced }) => isForced) ? heads.all : since)
    .flatMap(consentsOf)
    .filter(({ allowDeletes }) => allowDeletes);
}

/** When a target takes a revision: measures it, and notes the deletes that the guard must hold from now on. */
export function measureDeletes(situation, target, head) {
  const objects = target.vendor.census.all();
  const deletes = deletesOf(situation, target, head, objects);
  const unallowed = deletes.filter((id) => allowancesFor(situation, target, head, id).length === 0);
  [target.owned, target.deleted] = [identities(objects).length, []];
  const isStillHeld =
    situation.hasLedger && target.held?.length > 0 && target.held.every((id) => unallowed.includes(id));
  if (isTooMany(situation.setup.safety, unallowed.length, target.owned)) target.held = unallowed;
  else if (!isStillHeld) target.held = [];
}

export function* deletesHaveConsent(situation, vendor, { deleted }) {
  const { heads, setup } = situation;
  for (const target of vendor.targets.filter(({ taken, isReverted }) => taken && !isReverted)) {
    const { taken } = target;
    for (const id of deletesOf(situation, target, taken, deleted)) {
      if (target.held?.includes(id) && allowancesFor(situation, target, taken, id).length === 0)
        yield breach(
          4,
          'no consent',
          `${id} is deleted, though nobody has allowed the deletes of ${target.held.join(', ')}.`,
        );
      target.deleted.push(id);
      const consents = new Set(target.deleted.flatMap((each) => allowancesFor(situation, target, taken, each)));
      const allowed = [...consents].reduce((sum, { allowDeletes }) => sum + allowDeletes, 0);
      if (isTooMany(setup.safety, target.deleted.length - allowed, target.owned))
        yield breach(4, 'too many', `${target.deleted.join(', ')} are deleted, and only ${allowed} were allowed.`);
    }
    // Urgency is no consent to a delete.
    const urgent = heads.between(taken).filter(mayBeUrgent);
    const objects = [...vendor.census.all(), ...deleted];
    for (const { id } of deleted.filter((each) => declaredAt(vendor, taken, each.id))) {
      const removing = urgent.filter((head) => !declaredAt(vendor, head, id));
      const isHeld = (head) => {
        const unallowed = deletesOf(situation, target, head, objects).filter(
          (each) => allowancesFor(situation, target, head, each).length === 0,
        );
        return unallowed.includes(id) && isTooMany(setup.safety, unallowed.length, identities(objects).length);
      };
      if (removing.length > 0 && removing.every(isHeld))
        yield breach(4, 'urgent delete', `${id} is deleted, though the guard should hold that.`);
    }
  }
}

/** A target at rest behind a gate takes the narrowings up to an urgent commit, and none that came later. */
export function* urgencyEndsAtItsCommit({ heads }, vendor, { before, after }) {
  if (!vendor.targets.every(isAtRest)) return;
  const covered = vendor.targets.flatMap(({ taken }) => [taken, ...heads.between(taken).filter(mayBeUrgent)]);
  const given = ({ revision }, { text }) => gives(revision, vendor.name).get(text);
  // An urgent commit may take it from one policy, and make up for that by another, which waits.
  const isUntouched = (fact) =>
    covered.every((head) => given(head, fact) && fact.via.every((id) => given(head, fact).via.includes(id)));
  for (const fact of beyond(before, after)) {
    if (isUntouched(fact) && !given(heads.newest(), fact))
      yield breach(
        4,
        'not urgent',
        `No longer ${fact.text}, though no revision that is urgent or through its gates says so.`,
      );
  }
}
