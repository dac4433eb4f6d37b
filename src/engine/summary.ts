import type { Pause, RevisionMark, TargetRecord } from '../ledger/contract.ts';
import { identityOf } from '../manifest/manifests.ts';
import { isOwed } from './rollout/environments.ts';
import { pausesAt } from './rollout/pauses.ts';
import { stateOf, urgentOver } from './rollout/state.ts';

/** What a target's record says, with no look at the vendor. It is printed as JSON, so fields may be added but not changed. */
export interface Summary {
  /** `converged` was true when the target was last reconciled. */
  readonly state: 'pending' | 'converged' | 'waiting' | 'held' | 'failed' | 'reverted';
  readonly reason?: string;
  readonly revision?: RevisionMark;
  readonly goodRevision?: RevisionMark;
  readonly verifiedAt?: string;
  /** The manifests whose urgent changes are enforced ahead of their revision. */
  readonly urgent: readonly string[];
  readonly holds: readonly string[];
  readonly pauses: readonly Pause[];
  readonly pendingDeploys: readonly { draft: string; environment: string }[];
}

const manifestOf = (key: string): string => key.replace('\t', ' on ');

/** `newest` is the id of the revision that the target should have, if that is known. */
export function summaryOf(record: TargetRecord, newest: string | undefined, now: number): Summary {
  const { rollout, deploys, objects, inflight } = record;
  const owed = [...deploys].flatMap(([draft, { stages }]) =>
    stages.filter(isOwed).map((stage) => ({ draft, ...stage })),
  );
  const holds = [
    ...(rollout.deletes?.held ?? []).map((key) => `The delete of ${manifestOf(key)} is held.`),
    ...owed.flatMap(({ draft, name, hold }) => (hold ? `The deploy of ${draft} to ${name} is held. ${hold}` : [])),
  ];
  const [pauses, unconfirmed] = [pausesAt(rollout, now), [...objects.values()].find((owned) => owned.unconfirmed)];

  function verdict(): Pick<Summary, 'state' | 'reason'> {
    const state = stateOf(rollout);
    if (pauses.length > 0) return { state: 'held', reason: 'It is paused.' };
    if (rollout.rejected) return { state: 'reverted', reason: rollout.rejected.reason };
    if (state === 'new') return { state: 'pending', reason: 'This ledger has never applied it.' };
    if (holds[0]) return { state: 'held', reason: holds[0] };
    if (unconfirmed) return { state: 'failed', reason: `The last write of ${identityOf(unconfirmed)} is not done.` };
    if (state === 'applying' || inflight.length > 0 || owed.length > 0)
      return { state: owed.length > 0 ? 'waiting' : 'pending', reason: 'Its revision is not fully applied.' };
    const isBehind = rollout.current?.id !== newest || urgentOver(rollout, rollout.current).length > 0;
    return isBehind
      ? { state: 'waiting', reason: 'It has another revision than this directory.' }
      : { state: 'converged' };
  }

  return {
    ...verdict(),
    revision: rollout.current,
    goodRevision: rollout.good,
    verifiedAt: rollout.verifiedAt,
    urgent: urgentOver(rollout, rollout.current).flatMap(({ keys }) => keys.map(manifestOf)),
    holds,
    pauses,
    pendingDeploys: owed.map(({ draft, name }) => ({ draft, environment: name })),
  };
}
