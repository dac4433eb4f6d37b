// Rule 1: never more than either side, and where it can be helped, never less than both.
import { factsOf, gives } from '../model/access.ts';
import { mayStay } from '../model/census.ts';
import { beyond, only } from '../model/facts.ts';
import { mayBeUrgent } from '../model/heads.ts';
import { hasSafeOrder } from '../model/safe-order.ts';
import { declaredAt, declaredOn, isTroubledSince, pausesOn } from '../model/situation.ts';
import { breach } from './breach.ts';

const takenOf = ({ targets }) => targets.filter(({ taken }) => taken);

/** Whether no revision speaks for an object: it is kept, forgotten, or on its way from one target to another. */
function isUnmanaged(vendor, object) {
  const declared = takenOf(vendor).flatMap(({ name, taken }) => {
    const manifest = declaredAt(vendor, taken, object.id);
    return manifest ? [{ isHere: manifest.target === name, name: manifest.name }] : [];
  });
  if (!declared.some(({ isHere }) => isHere)) return mayStay(object) || declared.length > 0;
  return object.isForgotten && declared.some(({ name }) => name !== object.name);
}

/** What the targets' revisions give. Where two share a vendor, each speaks for its own manifests. */
function isGiven(vendor, { text, isPair }) {
  if (takenOf(vendor).some(({ taken }) => gives(taken.revision, vendor.name).has(text))) return true;
  const mixed = takenOf(vendor).flatMap((target) => declaredOn(target, target.taken));
  return isPair && factsOf(vendor.name, mixed).has(text);
}

/** A door policy that has just been made is held by nobody but its groups. */
const hasHolder = ({ census }, { isDirect, via }) => !isDirect || census.withId(via[0])[0]?.hasHolder;

/** The guarantees let a Gateway's next reload make live what was written before one that failed. */
const isLoadedLate = ({ name, targets, troubles, reloadedAt = 0 }, { text }) =>
  troubles.some(({ at, request }) => at > reloadedAt && request?.path.includes('/reload')) &&
  targets.some(({ everTaken }) => everTaken.some(({ revision }) => gives(revision, name).has(text)));

export function* noMoreThanEitherSide({ heads }, vendor, { before, after }) {
  for (const fact of beyond(after, before)) {
    if (!hasHolder(vendor, fact) || isGiven(vendor, fact) || isLoadedLate(vendor, fact)) continue;
    if (fact.via.flatMap(vendor.census.withId).some((object) => isUnmanaged(vendor, object))) continue;
    // The targets of one Dashboard do not wait for each other, so a key that spans them may see a mixture.
    if (fact.isPair && vendor.targets.length > 1) continue;
    const taken = takenOf(vendor).map(({ name, taken }) => `${name} is on ${taken.label}`);
    const text = `Now ${fact.text}, which was not so before, and is not given (${taken.join(', ')}).`;
    const isKnown = heads.all.some(({ revision }) => gives(revision, vendor.name).has(fact.text));
    yield breach(
      (fact.door ?? fact.api)?.startsWith('the second') ? 5 : 1,
      isKnown ? 'other revision' : 'no revision',
      text,
    );
  }
}

const hasUrgentSince = ({ heads }, head) => heads.between(head).some(mayBeUrgent);

/** Whether the target went from rest straight toward its revision, with nothing in its way. */
function hasFreeHand(situation, target) {
  const { vendor, previous, takenAt, taken } = target;
  const { maxDeletes, maxDeletePercent } = situation.setup.safety;
  if (!target.wasAtRest || vendor.targets.length > 1) return false;
  const removed = declaredOn(target, previous).filter(({ id }) => !declaredAt(vendor, taken, id));
  return (
    (removed.length < 2 || (removed.length <= maxDeletes && maxDeletePercent === 100)) &&
    vendor.driftedAt < takenAt &&
    !isTroubledSince(vendor, takenAt) &&
    !hasUrgentSince(situation, previous) &&
    !vendor.census
      .all()
      .some((object) => object.mayBeKept || (object.isForgotten && !declaredAt(vendor, taken, object.id))) &&
    pausesOn(situation, target, takenAt).length === 0 &&
    (situation.hasLedger || situation.renamedResources.length === 0)
  );
}

export function* noNeedlessLockout(situation, vendor, { before, after }) {
  const [target] = vendor.targets;
  if (vendor.name === 'apinizer' || !hasFreeHand(situation, target)) return;
  const [old, wanted] = [target.previous.revision, target.taken.revision];
  const isInBoth = ({ text }) => [old, wanted].every((revision) => gives(revision, vendor.name).has(text));
  // The guarantees let a key with several policies be locked out for a moment.
  const fact = beyond(before, after).find((each) => !each.isPair && isInBoth(each) && hasHolder(vendor, each));
  if (!fact || !hasSafeOrder(old, wanted, vendor.name)) return;
  const sides = `${target.previous.label} and ${target.taken.label}`;
  yield breach(
    1,
    `lockout at ${vendor.name}`,
    `No longer ${fact.text}. Both ${sides} give that, and some order of writes keeps it.`,
  );
}

export function* deploysWhole(situation, vendor, { request, after }) {
  const [, proxy, environment] = request.path.match(/apiProxies\/([^/]+)\/environments\/([^/]+)/) ?? [];
  const [{ taken, green }] = vendor.targets;
  if (!proxy || !taken || hasUrgentSince(situation, green) || vendor.revoked.size > 0) return;
  // Somebody else's edit can get into the draft at any time, and a restriction that stays still restricts.
  const isForeign = (object) =>
    object.hasDrifted || (mayStay(object) && declaredAt(vendor, taken, object.id)?.name !== object.name);
  if (vendor.census.all().some((object) => object.proxy === proxy && isForeign(object))) return;
  const wanted = only(
    gives(taken.revision, vendor.name),
    (fact) => fact.proxy === proxy && fact.environment === environment,
  );
  const [fact] = beyond(wanted, after);
  if (fact)
    yield breach(1, 'part of a draft', `A part of ${taken.label} was deployed: it is not so that ${fact.text}.`);
}
