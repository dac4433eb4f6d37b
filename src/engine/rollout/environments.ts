import { isoTime } from '../../common/clock.ts';
import type { PendingDeploy, PendingStage } from '../../ledger/contract.ts';
import type { Draft, Liveness } from '../../providers/contract.ts';

// Where a draft stands in each environment. It is owed a deploy until it has a `deployedAt`, and then owed its probes
// until it is `verified`. After a revert it may be `idle`: the draft is as it was, and that is what is live there.

/** What is known of one draft when its deploys are planned. */
export interface DraftFacts {
  readonly draft: Draft;
  readonly pending?: PendingDeploy;
  /** The plan writes to it. */
  readonly written: boolean;
  /** One of those writes may give access. */
  readonly widened: boolean;
  /** The environments that the revision adds to the target. */
  readonly added: readonly string[];
  /** Digests of our part of it, as it is and as it should be. */
  readonly ours: { readonly have: string; readonly want: string };
  /** It shows that we have written to it, yet the ledger knows nothing in it, and so of no deploy that we owe. */
  readonly forgotten: boolean;
}

export interface DeployTerms {
  readonly redeploy: boolean;
  /** Other people's edits may be deployed with ours. */
  readonly shipsForeign: boolean;
  readonly isRevert: boolean;
}

export type EnvironmentEvent = { type: 'sending' | 'failed' | 'verified' } | { type: 'deployed'; needsProbes: boolean };

export const DRAFT_MOVED =
  "Other people's policies in the draft have changed since our write, and a deploy would ship that too.";
const DRAFT_EDITED = 'Somebody has edited the draft since we began to deploy it, and a deploy would ship that too.';

/** For an environment that needs nothing. The ledger wants a time, and this one is past every soak. */
const LONG_AGO = isoTime(0);

export function isOwed({ deployedAt, idle }: PendingStage): boolean {
  return deployedAt === undefined && !idle;
}

/** Undefined once nothing is left to remember. */
export function unlessFinished(pending: PendingDeploy): PendingDeploy | undefined {
  return pending.stages.every(({ verified }) => verified) ? undefined : pending;
}

/** Drift from a proven revision must not stay live in production for a soak. Other people's edits do have to soak. */
export function onlyHeals(isVerified: boolean, deploys: readonly { pending: PendingDeploy }[]): boolean {
  return isVerified && deploys.every(({ pending }) => pending.stages.every(({ hold }) => !hold));
}

function livenessOf(draft: Draft, environment: string): Liveness {
  return draft.liveness.get(environment) ?? 'unknown';
}

/** Why a deploy here would ship more than our own edits. */
function foreignCause(name: string, earlier: PendingStage | undefined, facts: DraftFacts): string | undefined {
  const { draft, pending, written } = facts;
  const liveness = livenessOf(draft, name);
  if (liveness === 'live') return undefined;
  if (liveness === 'absent') return `It is not deployed in ${name}, and a deploy would publish it there.`;
  // Listing an environment asks for what is live in the others.
  if (facts.added.includes(name) && [...draft.liveness.values()].includes('live')) return undefined;
  const isUndeployed = earlier !== undefined && earlier.deployedAt === undefined;
  if (isUndeployed && earlier.hold) return earlier.hold;
  if (pending && (isUndeployed || liveness === 'unknown' || !written)) {
    if (pending.others !== draft.others) return DRAFT_MOVED;
    // We deployed the present draft there, and yet it needs a redeploy. That shows edits outside the policies too.
    const isOvertaken = (stage: PendingStage): boolean =>
      stage.deployedAt !== undefined && stage.touched === true && livenessOf(draft, stage.name) === 'stale';
    return pending.stages.some(isOvertaken) ? DRAFT_EDITED : undefined;
  }
  if (liveness === 'unknown') return undefined;
  if (written) return `${name} needed a redeploy before our first write, so a deploy would ship other people's edits.`;
  return `${name} needs a redeploy, and no ledger says whether the edits are ours.`;
}

/** For a draft that needs no write and is owed no deploy: an empty diff does not mean live. */
function mayBeBehind(liveness: Liveness, { draft, forgotten }: DraftFacts, redeploy: boolean): boolean {
  if (liveness === 'stale') return redeploy || forgotten;
  if (liveness === 'absent') return redeploy && forgotten;
  return liveness === 'unknown' && redeploy && draft.marked;
}

/** Where a draft stands in one environment, once the plan's writes are counted in. */
export function planEnvironment(name: string, facts: DraftFacts, terms: DeployTerms, now: number): PendingStage {
  const { draft, pending, written } = facts;
  const earlier = pending?.stages.find((stage) => stage.name === name);
  const liveness = livenessOf(draft, name);
  const hold = foreignCause(name, earlier, facts);
  const owed: PendingStage = { name, hold, touched: earlier?.touched, retry: earlier?.retry };
  const idle: PendingStage = { ...owed, idle: true };
  const verified: PendingStage = { name, deployedAt: LONG_AGO, verified: true };
  // The failed revision never got here, so putting the draft back is enough, if it is put back to what is live.
  const isAsItWas = (pending?.ours ?? facts.ours.want) === facts.ours.want;
  if (terms.isRevert && isAsItWas && earlier && !earlier.touched && earlier.deployedAt === undefined) return idle;
  if (written || (!earlier && facts.added.includes(name) && liveness !== 'live')) return owed;
  if (!earlier) return mayBeBehind(liveness, facts, terms.redeploy) ? owed : verified;
  if (earlier.deployedAt !== undefined) {
    // Edits that will go to a later environment pass through this one first.
    const startsOver = terms.shipsForeign && liveness !== 'absent' && hold !== undefined;
    return startsOver && pending?.stages.some(isOwed) ? owed : earlier;
  }
  if (earlier.idle) return liveness === 'live' ? verified : terms.redeploy ? owed : idle;
  // Somebody has deployed it, or we did and died before we could note that.
  return liveness === 'live' && !earlier.retry ? { name, deployedAt: isoTime(now), touched: true } : owed;
}

export function advanceEnvironment(stage: PendingStage, event: EnvironmentEvent, now: number): PendingStage {
  switch (event.type) {
    case 'sending':
      return { ...stage, touched: true };
    case 'failed':
      return { ...stage, touched: true, retry: true };
    case 'deployed':
      return { name: stage.name, touched: true, deployedAt: isoTime(now), verified: !event.needsProbes || undefined };
    case 'verified':
      return { ...stage, verified: true };
  }
}
