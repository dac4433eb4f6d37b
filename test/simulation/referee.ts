// Hears of all that happens, keeps the situation up to date, and puts it to the rules.
import { find } from './model/access.ts';
import { markManaged } from './model/census.ts';
import { isSameRevision } from './model/heads.ts';
import { declaredOn, isAtRest } from './model/situation.ts';
import { breach } from './rules/breach.ts';
import { deletesHaveConsent, measureDeletes, urgencyEndsAtItsCommit } from './rules/consent.ts';
import { deploysWhole, noMoreThanEitherSide, noNeedlessLockout } from './rules/either-side.ts';
import { statusIsTrue, targetEnforces } from './rules/green.ts';
import { nothingIsLeftBehind, objectsKeepTheirIdentity } from './rules/identity.ts';
import { goesBackOnlyByRevert, objectionToRevert, staysRevoked } from './rules/sticks.ts';
import { gatesHold, pausesHold, revocationsAreDone } from './rules/waits.ts';

const AFTER_EACH_WRITE = [
  objectsKeepTheirIdentity,
  deletesHaveConsent,
  staysRevoked,
  noMoreThanEitherSide,
  noNeedlessLockout,
  deploysWhole,
  urgencyEndsAtItsCommit,
  pausesHold,
];

export function openReferee(situation, story) {
  const { heads, targets, vendors, now } = situation;
  const targetNamed = (name) => targets.find((target) => target.name === name.replace(/^new-/, ''));
  let [firstBreach, firstError] = [undefined, undefined];

  function judge(breaches) {
    for (const found of breaches) {
      firstBreach ??= found;
      story.end();
    }
  }

  function take(target, head, more) {
    Object.assign(
      target,
      { wasAtRest: isAtRest(target), previous: target.taken, taken: head, takenAt: now(), isReverted: false },
      more,
    );
    target.everTaken.push(head);
    measureDeletes(situation, target, head);
  }

  function advance(target, head, flags) {
    const since = heads.between(target.taken, head);
    const skips =
      target.taken && !since.some(({ isForced }) => isForced) && since.some(({ trailers }) => trailers.skipGates);
    const isIrrevocable = flags.urgent || flags.skipGates || skips || (head.trailers.urgent && !head.isForced);
    if (!target.isForgotten) judge(gatesHold(situation, target, head));
    story.note(`${target.name} takes ${head.label}`);
    take(target, head, {
      isIrrevocable,
      ...(target.isForgotten && { previous: undefined, wasAtRest: false }),
      isForgotten: false,
    });
  }

  function revert(target, head) {
    judge(goesBackOnlyByRevert(target, head));
    story.note(`${target.name} reverts to ${head.label}`);
    take(target, head, { previous: undefined, wasAtRest: false, isReverted: true, revertedAt: now() });
  }

  /** The ledger says which commit a target works toward. That is a claim, which the rules then hold it to. */
  function claimed(name, sha, flags) {
    const target = targetNamed(name);
    const candidates = heads.all.filter((head) => head.sha === sha);
    const forward = candidates.find(({ index }) => index >= (target.taken?.index ?? 0));
    const back = candidates.findLast(({ index }) => index < target.taken?.index);
    if (isSameRevision(target.taken, forward ?? back)) {
      if (!situation.hasLedger) measureDeletes(situation, target, forward);
      Object.assign(target, { taken: forward ?? target.taken, isForgotten: false });
    } else if (target.isForgotten) advance(target, forward ?? back, flags);
    else if (forward && (!back || objectionToRevert(target, back))) advance(target, forward, flags);
    else revert(target, back);
  }

  function green(target, head, claim) {
    const { vendor } = target;
    judge(targetEnforces(target, head, claim));
    // A target with nothing to change is no reason to exit 3, though it may still wait for the revision.
    if (!isSameRevision(target.taken, head) && situation.hasLedger) return;
    if (!isSameRevision(target.taken, head)) take(target, head);
    Object.assign(target, { taken: head, green: head, greenAt: now() });
    for (const manifest of declaredOn(target, head))
      for (const object of vendor.census.withId(manifest.id))
        if (object.name === manifest.name) markManaged(object, manifest);
    if (vendor.targets.every((each) => isAtRest(each) && isSameRevision(each.green, head)))
      judge(nothingIsLeftBehind(vendor, head));
  }

  const events = {
    claimed,
    pushed({ revision }) {
      for (const object of Object.values(vendors).flatMap(({ census }) => census.all())) {
        const manifest = find(revision, object.id);
        object.mayBeKept ||= manifest?.keep;
        object.isForgotten ||=
          object.mayBeKept && !vendors[object.vendor].targets.some(({ name }) => name === manifest?.target);
      }
    },
    wrote(name, request, reply) {
      const vendor = vendors[name];
      const write = { request, ...vendor.update() };
      if (reply.status >= 400 || /^CODE_/.test(reply.body?.code)) vendor.refusedAt = now();
      story.write(vendor, write, reply);
      for (const check of AFTER_EACH_WRITE) judge(check(situation, vendor, write));
      if (request.path.includes('/reload')) vendor.reloadedAt = now();
    },
    spoiled(name, request, how) {
      vendors[name].troubles.push({ at: now(), request });
      story.request(vendors[name], request, how);
    },
    killed() {
      for (const { troubles } of Object.values(vendors)) troubles.push({ at: now() });
      story.note('the process is killed');
    },
    probeFailed(name) {
      targetNamed(name).probeFailedAt = now();
    },
    crashed: (code, output) =>
      judge([breach(6, 'daemon ends', `The daemon ended with ${code}: ${output.slice(-400)}`)]),
    /** A daemon has finished a reconcile. It may not know of the newest head yet, so this is no check of that. */
    reported({ name, state, reason, revision }) {
      const [target, head] = [targetNamed(name), heads.newestValid()];
      story.status(name, state, reason);
      if (state === 'converged' && revision?.commit === head.sha && isSameRevision(target.taken, head))
        green(target, head, `${name} is converged`);
    },
    succeeded(head) {
      for (const target of targets) green(target, head, 'apply exits 0');
    },
    shown: (status, lookedAt) => judge(statusIsTrue(situation, targetNamed(status.name), status, lookedAt)),
    hadItsChance: (chance) => judge(revocationsAreDone(situation, chance)),
    stuck: (reason) => judge([breach(3, 'stuck', `With nothing left in its way, it does not converge: ${reason}`)]),
  };

  /** Some events come from inside a simulator or the controller, which would swallow a mistake in a check. */
  const guarded =
    (listener) =>
    (...args) => {
      try {
        if (!firstBreach) listener(...args);
      } catch (error) {
        firstError ??= error;
      }
    };

  return {
    ...Object.fromEntries(Object.entries(events).map(([name, listener]) => [name, guarded(listener)])),
    verdict() {
      if (firstError) throw firstError;
      return firstBreach;
    },
  };
}
