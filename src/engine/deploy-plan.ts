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
const LET_GO = 'Review the draft, then deploy it yourself, pass --redeploy, or set "foreignEdits: ship".';

/** Why a deploy here would ship more than our own edits. */
function foreignCause(
  name: string,
  liveness: Liveness,
  earlier: PendingStage | undefined,
  { draft, pending, written }: Situation,
): string | undefined {
  if (liveness === 'live') return undefined;
  if (liveness === 'absent') return `It is not deployed in ${name}, and a deploy would publish it there.`;
  const isOwed = earlier !== undefined && earlier.deployedAt === undefined;
  if (isOwed && earlier.hold) return earlier.hold;
  if (isOwed || liveness === 'unknown') return pending && pending.others !== draft.others ? DRAFT_MOVED : undefined;
  if (written) return `${name} needed a redeploy before our first write, so a deploy would ship other people's edits.`;
  return `${name} needs a redeploy, and no ledger says whether the edits are ours.`;
}

function nextStage(name: string, situation: Situation): PendingStage {
  const { draft, pending, written, recorded, redeploy, reverting } = situation;
  const earlier = pending?.stages.find((stage) => stage.name === name);
  const liveness = draft.liveness.get(name) ?? 'unknown';
  const due: PendingStage = {
    name,
    hold: foreignCause(name, liveness, earlier, situation),
    touched: earlier?.touched,
    retry: earlier?.retry,
  };
  const settled: PendingStage = { name, deployedAt: new Date(0).toISOString(), verified: true };
  // The failed revision never got here, so putting the draft back is enough.
  if (reverting && earlier && !earlier.touched && earlier.deployedAt === undefined) return { ...due, idle: true };
  if (written) return due;
  if (!earlier) return liveness === 'stale' && (redeploy || (draft.marked && !recorded)) ? due : settled;
  if (earlier.deployedAt !== undefined) return earlier;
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
  const stages = target.environments.map(({ name }) => nextStage(name, situation));
  const ships = redeploy || target.settings.foreignEdits === 'ship';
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
  const isShipping = new Set(shipments.filter(({ changes }) => changes.size > 0).map(({ scope }) => scope));
  const scopesWith = (liveness: Liveness, shipping: boolean): string[] =>
    situations
      .filter(
        ({ scope, draft, pending }) =>
          [...draft.liveness.values()].includes(liveness) &&
          isShipping.has(scope) === shipping &&
          (shipping || !pending),
      )
      .map(({ scope }) => scope);
  const [blind, edited] = [scopesWith('unknown', true), scopesWith('stale', false)];
  return [
    ...(blind.length > 0
      ? [
          `This server cannot tell whether ${listInWords(blind)} had undeployed edits. A deploy ships any that there are.`,
        ]
      : []),
    ...(edited.length > 0
      ? [
          `Somebody has undeployed edits in ${listInWords(edited)}, so what is live there may differ from what was read.`,
        ]
      : []),
  ];
}
