import { setTimeout as sleep } from 'node:timers/promises';
import { allFinished } from '../common/collections.ts';
import { backoffMs, kindOf } from '../http/failure.ts';
import type { AuditEntry, Lease, PendingStage } from '../ledger/contract.ts';
import type { Stage } from '../manifest/config.ts';
import { isWorthRepeating, type Outcome, outcomeOfFailure } from './attempts.ts';
import { auditEntry } from './bookkeeping.ts';
import { type Shipment, soakEnd, soakInWords, unlessFinished } from './deploy-plan.ts';
import { verify } from './gates.ts';
import type { Change } from './report.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';

export interface Delivery {
  /** Why an environment's probes failed. */
  probeFailure?: string;
  /** Why a deploy failed, where another try will not help. */
  refusal?: string;
  /** When a soak ends. */
  wakeAt?: number;
}

interface Context {
  run: Run;
  session: Session;
  lease: Lease;
  skipProbes: boolean;
  skipSoaks: boolean;
  /** By scope: why its remaining deploys do not happen. */
  stopped: Map<string, Outcome>;
  delivery: Delivery;
}

async function deployOnce(
  { run, session: { connection } }: Context,
  scope: string,
  environment: string,
): Promise<Outcome> {
  const { id, snapshot } = run.revision;
  for (let faults = 1; ; faults++) {
    const error = await connection
      .deploy?.(scope, environment, `Gatehouse ${snapshot.commit?.sha.slice(0, 12) ?? id}`)
      .then(
        () => undefined,
        (thrown: unknown) => thrown,
      );
    if (error !== undefined && ['refused', 'unsent'].includes(kindOf(error))) return outcomeOfFailure(error);
    if (error !== undefined) await sleep(backoffMs(faults, 25, 2000));
    const liveness = await connection.liveness?.(scope, environment).catch(() => 'unknown');
    if (liveness === 'live' || (error === undefined && liveness === 'unknown')) return { result: 'done' };
    if (error === undefined)
      return {
        result: 'failed',
        message: `The vendor accepted the deploy, but ${environment} still needs one. Somebody may be editing the draft.`,
        passing: true,
      };
    if (!isWorthRepeating(error, faults)) return outcomeOfFailure(error);
  }
}

function record(
  { lease }: Context,
  shipment: Shipment,
  name: string,
  update: (stage: PendingStage) => PendingStage,
  audit?: AuditEntry,
): Promise<void> {
  const stages = shipment.pending.stages.map((stage) => (stage.name === name ? update(stage) : stage));
  shipment.pending = { ...shipment.pending, stages };
  return lease.commit({
    deploys: new Map([[shipment.scope, unlessFinished(shipment.pending) ?? null]]),
    audit: audit && [audit],
  });
}

/** Why a deploy that is due does not happen. */
function obstacleTo({ run, stopped }: Context, { scope }: Shipment, { hold }: Change): Outcome | undefined {
  if (stopped.has(scope)) return stopped.get(scope);
  if (hold) return { result: 'held', message: hold };
  return run.stop?.aborted ? { result: 'skipped', message: 'The run was stopped.' } : undefined;
}

async function deployStage(context: Context, shipment: Shipment, change: Change, stage: Stage): Promise<void> {
  const { run, session, stopped, delivery, skipProbes } = context;
  const { name, probes } = stage;
  const obstacle = obstacleTo(context, shipment, change);
  // A revert passes over an environment that was never touched, so a crash must not hide that this one was.
  if (!obstacle && session.target.settings.onFailure === 'revert')
    await record(context, shipment, name, (each) => ({ ...each, touched: true }));
  const { result, message, passing } = obstacle ?? (await deployOnce(context, shipment.scope, name));
  Object.assign(change, { result, message });
  run.onProgress?.();
  if (obstacle) return void stopped.set(shipment.scope, obstacle);

  const audit = auditEntry(run, change, result, message);
  if (result === 'done') {
    const verified = probes.length === 0 || skipProbes || undefined;
    const deployedAt = new Date().toISOString();
    return record(context, shipment, name, () => ({ name, touched: true, deployedAt, verified }), audit);
  }
  await record(context, shipment, name, (each) => ({ ...each, touched: true, retry: true }), audit);
  if (!passing) delivery.refusal ??= message;
  stopped.set(shipment.scope, { result: 'skipped', message: `The deploy to ${name} is not done.` });
}

/** Probes an environment once for all that has newly arrived there, or has just finished its soak. */
async function passGates(context: Context, shipments: Shipment[], stage: Stage, later: Stage[]): Promise<void> {
  const { run, stopped, delivery, skipProbes, skipSoaks } = context;
  const here = ({ pending }: Shipment): PendingStage | undefined =>
    pending.stages.find(({ name }) => name === stage.name);
  const arrived = shipments.filter((each) => !stopped.has(each.scope) && here(each)?.deployedAt !== undefined);
  const unverified = arrived.filter((each) => !here(each)?.verified);
  const goingOn = arrived.filter(({ changes }) => later.some(({ name }) => changes.has(name)));
  for (const shipment of skipSoaks ? [] : goingOn) {
    const end = soakEnd(stage, here(shipment)?.deployedAt);
    if (end === undefined) continue;
    stopped.set(shipment.scope, { result: 'held', message: soakInWords(stage, end) });
    delivery.wakeAt = Math.min(delivery.wakeAt ?? end, end);
  }
  const hasSoaked = stage.soakSeconds > 0 && goingOn.some(({ scope }) => !stopped.has(scope));
  const failure = !skipProbes && (unverified.length > 0 || hasSoaked) ? await verify(stage, run.env) : undefined;
  if (failure === undefined) {
    await Promise.all(
      unverified.map((shipment) => record(context, shipment, stage.name, (each) => ({ ...each, verified: true }))),
    );
    return;
  }
  delivery.probeFailure ??= failure;
  for (const { scope } of shipments) stopped.set(scope, { result: 'skipped', message: failure });
}

/** Deploys environment by environment, the drafts side by side. `stopped` names the drafts whose writes did not all succeed. */
export async function deployAll(context: Omit<Context, 'delivery'>, shipments: Shipment[]): Promise<Delivery> {
  const full: Context = { ...context, delivery: {} };
  const stages = context.session.target.environments;
  for (const [index, stage] of stages.entries()) {
    const due = shipments.flatMap((shipment) => {
      const change = shipment.changes.get(stage.name);
      return change ? [deployStage(full, shipment, change, stage)] : [];
    });
    await allFinished(due);
    await passGates(full, shipments, stage, stages.slice(index + 1));
  }
  return full.delivery;
}
