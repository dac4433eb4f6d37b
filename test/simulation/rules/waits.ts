// Rule 3: a revocation waits for nothing that is not its own. Gates and pauses are its own, unless it is urgent.
import { names } from '../history/edits.ts';
import { find, gives, referencesOf } from '../model/access.ts';
import { beyond } from '../model/facts.ts';
import { consentsOf, isSameRevision, mayBeUrgent } from '../model/heads.ts';
import { dependenciesOf, onlyNarrowed, pausesOn } from '../model/situation.ts';
import { breach } from './breach.ts';

const MINUTE_MS = 60_000;

/** Whether a spoilt request was a write to some other policy. */
function isAnothers({ request }, objects) {
  const isOfPolicy =
    request?.isWrite && /^\/api\/(portal\/|v1\/developer\/access_)policies(\/[\da-f-]{24,})?\/?$/.test(request.path);
  return isOfPolicy && !objects.some(({ key, name }) => request.path.includes(key) || request.body?.name === name);
}

/** Whether something stands in the way that the revocation does depend on. */
function isHindered(situation, target, ids, since) {
  const { vendor, green, greenAt } = target;
  const objects = ids.flatMap(vendor.census.withId);
  // At Apinizer, a deploy that was cut short or meets somebody's edit is held for a person.
  const isDraft = vendor.name === 'apinizer';
  if (vendor.downSince !== undefined || (isDraft && vendor.driftedAt > greenAt)) return true;
  if (vendor.troubles.some((trouble) => trouble.at >= (isDraft ? greenAt : since) && !isAnothers(trouble, objects)))
    return true;
  // Without a ledger, nothing tells what a name used to mean.
  const manifests = ids
    .flatMap((id) => [id, ...referencesOf(find(green.revision, id))])
    .map((id) => find(green.revision, id));
  return (
    !situation.hasLedger &&
    situation.renamedResources.some((resource) => manifests.some((each) => names(each, resource)))
  );
}

/** The newest head whose revocations the target has no reason to hold back. */
function dueHead(situation, target, fact, { flags, isStopped, since }) {
  const { heads } = situation;
  const newest = heads.newest();
  const isTrailer = (head, name) => head.trailers[name] && !head.isForced && !head.isErased;
  const urgent = flags.urgent ? newest : heads.between(target.green).findLast((head) => isTrailer(head, 'urgent'));
  const skips = flags.skipGates || (isTrailer(newest, 'skipGates') && !isSameRevision(target.taken, newest));
  // A CI job does not know that an earlier one got through the gates.
  const hasPassed = situation.hasLedger && isSameRevision(target.taken, newest);
  const isThrough = skips || hasPassed || (!target.after && !target.hasWindow);
  const isSoaking = fact.environment === 'production' && target.soaksStaging && !skips;
  const isPaused = pausesOn(situation, target, since).length > 0;
  if (isThrough && !isSoaking && !isPaused && !isStopped) return newest;
  return isStopped && urgent !== newest ? undefined : urgent;
}

/** After the controller has had its chance `since` some time. `isStopped` tells that the guard stopped an `apply`. */
export function* revocationsAreDone(situation, chance) {
  const newest = situation.heads.newest();
  if (newest.revision.isBroken) return;
  for (const target of situation.targets.filter(
    ({ green, greenAt, revertedAt }) => green && !(revertedAt >= greenAt),
  )) {
    const { vendor, green } = target;
    if (String(green.revision.renamedTargets) !== String(newest.revision.renamedTargets)) continue;
    for (const fact of beyond(vendor.facts, gives(newest.revision, vendor.name))) {
      const ids = dependenciesOf(situation, target, fact);
      if (!gives(green.revision, vendor.name).has(fact.text) || !onlyNarrowed(situation, target, ids, newest)) continue;
      const head = dueHead(situation, target, fact, chance);
      if (!head || gives(head.revision, vendor.name).has(fact.text) || isHindered(situation, target, ids, chance.since))
        continue;
      // A draft is deployed whole, so one with later changes in it waits as they do.
      if (fact.proxy && (head !== newest || green.revision.environments !== newest.revision.environments)) continue;
      yield breach(
        3,
        'revocation waits',
        `Still ${fact.text}, which ${head.label} takes away. Nothing that it depends on is in its way.`,
      );
    }
  }
}

/** When a target takes a new revision. */
export function* gatesHold({ heads, targets, setup, now }, target, head) {
  const skips = (each) => consentsOf(each).some(({ skipGates }) => skipGates);
  if (heads.between(target.previous, head).some(skips) || skips(head) || target.taken === undefined) return;
  const takes = `${target.name} takes ${head.label}`;
  // A reconcile that began in the window may take a minute to get this far.
  if (target.hasWindow && now() > 2 * MINUTE_MS && now() < setup.opensAt * MINUTE_MS)
    yield breach(3, 'window', `${takes} while its window is closed.`);
  const leader = targets.find(({ name }) => name === target.after);
  if (leader && !leader.everTaken.some((each) => isSameRevision(each, head)))
    yield breach(3, 'after', `${takes} before ${leader.name} has.`);
}

export function* pausesHold(situation, vendor, { before, after, changed, deleted }) {
  const { heads, now } = situation;
  const pausesOf = (target) => pausesOn(situation, target, now() + 1000).filter(({ isSure }) => isSure);
  const isUrgent =
    vendor.targets.some(({ green }) => heads.between(green).some(mayBeUrgent)) || mayBeUrgent(heads.newest());
  if (
    vendor.targets.every((target) => pausesOf(target).some(({ id }) => !id)) &&
    (!isUrgent || beyond(after, before).length > 0)
  )
    yield breach(3, 'paused target', `${vendor.targets[0].name} is paused, and was written to.`);
  // To another target, it is another object.
  if (isUrgent || vendor.targets.length > 1) return;
  const paused = [...changed, ...deleted].find((object) =>
    pausesOf(vendor.targets[0]).some(({ id }) => id === object.id),
  );
  if (paused) yield breach(3, 'paused object', `${paused.id} is paused, and was written to.`);
}
