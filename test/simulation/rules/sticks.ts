// Rule 2: a revocation sticks. A target goes back only by a revert, and what was revoked ahead of it stays away.
import { find, gives } from '../model/access.ts';
import { beyond } from '../model/facts.ts';
import { dependenciesOf, isTroubledSince, onlyNarrowed } from '../model/situation.ts';
import { breach } from './breach.ts';

/** Why the target may not go back to this head, if it may not. */
export function objectionToRevert(target, head) {
  if (!target.reverts) return 'it does not revert';
  if (target.previous?.content !== head.content) return `before that it had ${target.previous?.label ?? 'nothing'}`;
  if (target.isIrrevocable) return 'that revision was urgent, or skipped the gates';
  const hasFailed = target.probeFailedAt >= target.takenAt || isTroubledSince(target.vendor, target.takenAt);
  // The vendor may refuse a write of its own accord, as when an object that was left behind is in the way.
  return hasFailed || target.vendor.refusedAt >= target.takenAt ? undefined : 'nothing has failed';
}

export function* goesBackOnlyByRevert(target, head) {
  const objection = objectionToRevert(target, head);
  if (objection)
    yield breach(
      2,
      'goes back',
      `${target.name} goes back from ${target.taken.label} to ${head.label}, but ${objection}.`,
    );
}

/** The urgent head that took a fact away, if one surely did. */
function urgentRevoker(situation, target, fact) {
  const isUrgent = (head) =>
    head.trailers.urgent
      ? !head.isForced && !head.isErased
      : head.running?.urgent && (target.taken.index < head.index || target.isIrrevocable);
  const revokes = (head) =>
    !gives(head.revision, target.vendor.name).has(fact.text) &&
    gives(target.green.revision, target.vendor.name).has(fact.text) &&
    onlyNarrowed(situation, target, dependenciesOf(situation, target, fact), head);
  return target.green && situation.heads.between(target.green).find((head) => isUrgent(head) && revokes(head));
}

/** Whether a target took a fact away from its own policies, at a vendor where another target may lag. */
const revokesAlone = ({ name, taken, previous = taken, vendor }, { text, via, isPair }) =>
  !isPair &&
  vendor.targets.length > 1 &&
  via.every((id) => (find(taken.revision, id) ?? find(previous.revision, id))?.target === name) &&
  vendor.targets.every((other) => !other.taken || other.taken.index <= taken.index) &&
  !gives(taken.revision, vendor.name).has(text);

export function* staysRevoked(situation, vendor, { before, after }) {
  const targets = vendor.targets.filter(({ taken }) => taken);
  for (const fact of beyond(after, before)) {
    const { head, by } = vendor.revoked.get(fact.text) ?? {};
    if (!head || (by && by.taken.index < head.index)) continue;
    // From there on, the target's own revision has the say.
    if (targets.every(({ taken }) => taken.index >= head.index)) continue;
    if (situation.heads.between(head).some(({ revision }) => gives(revision, vendor.name).has(fact.text))) continue;
    yield breach(
      2,
      by ? 'given back by another target' : 'urgent given back',
      `Again ${fact.text}, which ${head.label} took away.`,
    );
  }
  for (const fact of beyond(before, after)) {
    for (const target of targets) {
      const head = urgentRevoker(situation, target, fact);
      if (head) vendor.revoked.set(fact.text, { head });
      else if (revokesAlone(target, fact)) vendor.revoked.set(fact.text, { head: target.taken, by: target });
    }
  }
}
