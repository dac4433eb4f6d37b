import { durationInWords } from '../calendar/duration.ts';
import { listInWords } from '../common/words.ts';
import type { PendingDeploy, PendingStage } from '../ledger/contract.ts';
import type { Stage, Target } from '../manifest/config.ts';
import type { Draft, Liveness } from '../providers/contract.ts';
import type { Change } from './report.ts';

/** One draft's way through the environments. */
export interface Shipment {
  scope: string;
  /** What the ledger is to hold before the first write. */
  pending: PendingDeploy;
  /** By environment, where a deploy is due. */
  changes: Map<string, Change>;
}

export interface Situation {
  scope: string;
  draft: Draft;
  pending?: PendingDeploy;
  /** This run writes to the draft. */
  written: boolean;
  /** The ledger knows objects in it, so it would know of a deploy that we owe. */
  recorded: boolean;
  redeploy: boolean;
  reverting: boolean;
}

export const DRAFT_MOVED =
  "Other people's policies in the draft have changed since our write, and a deploy would ship that too.";
const DRAFT_EDITED = 'Somebody has edited the draft since we began to deploy it, and a deploy would ship that too.';
const LET_GO = 'Review the draft, then deploy it yourself, pass --redeploy, or set "foreignEdits: ship".';

function livenessOf({ draft }: Situation, environment: string): Liveness {
  return draft.liveness.get(environment) ?? 'unknown';
}

/** We deployed the present draft there, and yet it needs a redeploy. That shows edits outside the policies too. */
function isOvertaken({ name, deployedAt, touched }: PendingStage, situation: Situation): boolean {
  return deployedAt !== undefined && touched === true && livenessOf(situation, name) === 'stale';
}

/** Why a deploy here would ship more than our own edits. */
function foreignCause(name: string, earlier: PendingStage | undefined, situation: Situation): string | undefined {
  const { draft, pending, written } = situation;
  const liveness = livenessOf(situation, name);
  if (liveness === 'live') return undefined;
  if (liveness === 'absent') return `It is not deployed in ${name}, and a deploy would publish it there.`;
  const isOwed = earlier !== undefined && earlier.deployedAt === undefined;
  if (isOwed && earlier.hold) return earlier.hold;
  if (pending && (isOwed || liveness === 'unknown' || !written)) {
    if (pending.others !== draft.others) return DRAFT_MOVED;
    return pending.stages.some((stage) => isOvertaken(stage, situation)) ? DRAFT_EDITED : undefined;
  }
  if (liveness === 'unknown') return undefined;
  if (written) return `${name} needed a redeploy before our first write, so a deploy would ship other people's edits.`;
  return `${name} needs a redeploy, and no ledger says whether the edits are ours.`;
}

/** For a draft that needs no write and is owed no deploy: an empty diff does not mean live. */
function mayBeBehind(liveness: Liveness, { draft, recorded, redeploy }: Situation): boolean {
  const isForgotten = draft.marked && !recorded;
  if (liveness === 'stale') return redeploy || isForgotten;
  if (liveness === 'absent') return redeploy && isForgotten;
  return liveness === 'unknown' && redeploy && draft.marked;
}

/** `ships` is the consent to deploy other people's edits. */
function nextStage(name: string, situation: Situation, ships: boolean): PendingStage {
  const { pending, written, redeploy, reverting } = situation;
  const earlier = pending?.stages.find((stage) => stage.name === name);
  const liveness = livenessOf(situation, name);
  const due: PendingStage = {
    name,
    hold: foreignCause(name, earlier, situation),
    touched: earlier?.touched,
    retry: earlier?.retry,
  };
  const settled: PendingStage = { name, deployedAt: new Date(0).toISOString(), verified: true };
  // The failed revision never got here, so putting the draft back is enough.
  if (reverting && earlier && !earlier.touched && earlier.deployedAt === undefined) return { ...due, idle: true };
  if (written) return due;
  if (!earlier) return mayBeBehind(liveness, situation) ? due : settled;
  if (earlier.deployedAt !== undefined) {
    // Edits that will go to a later environment pass through this one first.
    const startsOver = ships && liveness !== 'absent' && due.hold !== undefined && pending?.stages.some(isDue);
    return startsOver ? due : earlier;
  }
  if (earlier.idle) return liveness === 'live' ? settled : redeploy ? due : { ...due, idle: true };
  // Somebody has deployed it, or we did and died before we could note that.
  return liveness === 'live' && !earlier.retry ? { name, deployedAt: new Date().toISOString(), touched: true } : due;
}

export function isDue({ deployedAt, idle }: PendingStage): boolean {
  return deployedAt === undefined && !idle;
}

/** Undefined once nothing is left to remember. */
export function unlessFinished(pending: PendingDeploy): PendingDeploy | undefined {
  return pending.stages.every(({ verified }) => verified) ? undefined : pending;
}

export function planShipment(target: Target, kind: string, situation: Situation): Shipment {
  const { scope, draft, redeploy } = situation;
  const ships = redeploy || target.settings.foreignEdits === 'ship';
  const stages = target.environments.map(({ name }) => nextStage(name, situation, ships));
  const changes = new Map<string, Change>();
  let hold: string | undefined;
  for (const stage of stages.filter(isDue)) {
    if (stage.hold && !ships) hold ??= `${stage.hold} ${LET_GO}`;
    const notes = stage.hold && ships ? [stage.hold] : undefined;
    const access = stage.hold ? 'unknown' : 'none';
    changes.set(stage.name, {
      action: 'deploy',
      target: target.name,
      kind,
      name: scope,
      environment: stage.name,
      fields: [],
      access,
      hold,
      notes,
    });
  }
  return { scope, pending: { others: draft.others, stages }, changes };
}

/** When the soak of an environment ends, if it has not yet. */
export function soakEnd({ soakSeconds }: Stage, deployedAt: string | undefined): number | undefined {
  const end = (deployedAt === undefined ? Date.now() : Date.parse(deployedAt)) + soakSeconds * 1000;
  return soakSeconds > 0 && end > Date.now() ? end : undefined;
}

export function soakInWords({ name, soakSeconds }: Stage, end: number): string {
  return `It waits for ${name} to soak for ${durationInWords(soakSeconds)}, until ${new Date(end).toISOString().replace(/\.\d+Z/, 'Z')}.`;
}

export function draftWarnings(situations: Situation[], shipments: Shipment[]): string[] {
  const shipping = new Set(shipments.filter(({ changes }) => changes.size > 0).map(({ scope }) => scope));
  const deployed = situations.filter(({ scope }) => shipping.has(scope));
  const resting = situations.filter(({ scope, pending }) => !shipping.has(scope) && !pending);
  const forgotten = resting.filter(({ draft, recorded }) => draft.marked && !recorded);
  const about = (some: Situation[], liveness: Liveness, sentence: (scopes: string) => string): string[] => {
    const scopes = some
      .filter(({ draft }) => [...draft.liveness.values()].includes(liveness))
      .map(({ scope }) => scope);
    return scopes.length > 0 ? [sentence(listInWords(scopes))] : [];
  };
  return [
    ...about(
      deployed,
      'unknown',
      (scopes) => `This server cannot tell whether ${scopes} had undeployed edits. A deploy ships any that there are.`,
    ),
    ...about(
      forgotten,
      'unknown',
      (scopes) =>
        `Neither this server nor a ledger tells whether our last write to ${scopes} is live. --redeploy makes sure.`,
    ),
    ...about(
      resting,
      'stale',
      (scopes) => `Somebody has undeployed edits in ${scopes}, so what is live there may differ from what was read.`,
    ),
  ];
}

/** Drift from a proven revision must not stay live in production for a soak. Other people's edits do have to soak. */
export function onlyHeals(isProven: boolean, shipments: Shipment[]): boolean {
  return isProven && shipments.every(({ pending }) => pending.stages.every(({ hold }) => !hold));
}
