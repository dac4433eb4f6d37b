import { backoffMs } from '../../common/clock.ts';
import { allFinished } from '../../common/collections.ts';
import { runProbes } from '../../http/probe.ts';
import type { AuditEntry, PendingDeploy, PendingStage } from '../../ledger/contract.ts';
import type { Stage } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { identityOfPair } from '../../providers/desired.ts';
import { afterWrites, type Deploy, deployChanges } from '../plan/deploys.ts';
import type { Change } from '../report.ts';
import { advanceEnvironment, type EnvironmentEvent, onlyHeals, unlessFinished } from '../rollout/environments.ts';
import { soakGate } from '../rollout/gates.ts';
import { auditEntry, type Context, rolloutEntry, skipsStages } from './context.ts';
import { BROKEN_OFF, isWorthRepeating, type Outcome, outcomeOfFailure, STOPPED, surelyFailed } from './outcome.ts';
import type { Deployed, Written } from './results.ts';

/** One draft on its way through the environments. */
interface Track extends Deploy {
  pending: PendingDeploy;
  /** Why its remaining deploys do not happen. */
  stopped?: Outcome;
}

/** Where one apply's deploys stand. */
interface Deploying extends Context {
  readonly tracks: readonly Track[];
  /** Whether a draft waits for a soak before the later environments. */
  soaks(track: Track, later: Stage[]): boolean;
  readonly outcomes: Map<Change, Outcome>;
  readonly results: { refusal?: string; probeFailure?: string; wakeAt?: number };
}

async function deployOnce({ connection, goal, clock }: Context, draft: string, environment: string): Promise<Outcome> {
  const { id, snapshot } = goal.revision;
  const note = `Gatehouse ${snapshot.commit?.sha.slice(0, 12) ?? id}`;
  for (let retries = 1; ; retries++) {
    const error: unknown = await connection.deployer?.deploy(draft, environment, note).catch((thrown) => thrown);
    if (surelyFailed(error)) return outcomeOfFailure(error);
    if (error !== undefined) await clock.sleep(backoffMs(retries, 25, 2000, clock));
    const liveness = await connection.deployer?.liveness(draft, environment).catch(() => 'unknown');
    if (liveness === 'live' || (error === undefined && liveness === 'unknown')) return { result: 'done' };
    const message = `The vendor accepted the deploy, but ${environment} still needs one. Somebody may be editing the draft.`;
    if (error === undefined) return { result: 'failed', message, transient: true };
    if (!isWorthRepeating(error, retries)) return outcomeOfFailure(error);
  }
}

function recordEvent(
  { lease, clock }: Context,
  track: Track,
  { name }: Stage,
  event: EnvironmentEvent,
  audit?: AuditEntry[],
) {
  const advance = (stage: PendingStage) =>
    stage.name === name ? advanceEnvironment(stage, event, clock.now()) : stage;
  track.pending = { ...track.pending, stages: track.pending.stages.map(advance) };
  return lease.commit({ deploys: new Map([[track.draft, unlessFinished(track.pending) ?? null]]), audit });
}

async function deployTo(environment: Stage, track: Track, deploying: Deploying): Promise<void> {
  const { plan, permit, stop, outcomes, results } = deploying;
  const change = track.changes.find((each) => each.environment === environment.name);
  if (!change) return;
  track.stopped ??= change.hold ? { result: 'held', message: change.hold } : stop?.aborted ? STOPPED : undefined;
  // A revert passes over an environment that was never touched, so a crash must not hide that this one was.
  if (!track.stopped && plan.target.settings.onFailure === 'revert')
    await recordEvent(deploying, track, environment, { type: 'sending' });
  const outcome = track.stopped ?? (await deployOnce(deploying, track.draft, environment.name));
  outcomes.set(change, outcome);
  deploying.onProgress?.();
  if (track.stopped) return;

  const audit = [auditEntry(deploying, change, outcome.result, outcome.message)];
  const needsProbes = environment.probes.length > 0 && permit.checks === 'due';
  if (outcome.result === 'done')
    return recordEvent(deploying, track, environment, { type: 'deployed', needsProbes }, audit);
  await recordEvent(deploying, track, environment, { type: 'failed' }, audit);
  if (!outcome.transient) results.refusal ??= outcome.message;
  track.stopped = { result: 'skipped', message: `The deploy to ${environment.name} is not done.` };
}

function stageIn({ pending }: Track, environment: Stage): PendingStage | undefined {
  return pending.stages.find(({ name }) => name === environment.name);
}

function holdForSoak(environment: Stage, goingOn: Track[], { results, clock }: Deploying): void {
  for (const track of goingOn) {
    const { reason, wakeAt } = soakGate(environment, stageIn(track, environment)?.deployedAt, clock.now()) ?? {};
    if (wakeAt === undefined) continue;
    track.stopped = { result: 'held', message: reason };
    results.wakeAt = Math.min(results.wakeAt ?? wakeAt, wakeAt);
  }
}

/** An environment is probed once, for all that has newly arrived there or has just finished its soak. */
async function passGates(environment: Stage, later: Stage[], deploying: Deploying): Promise<void> {
  const { tracks, permit, results, soaks } = deploying;
  const arrived = tracks.filter((track) => !track.stopped && stageIn(track, environment)?.deployedAt !== undefined);
  const unverified = arrived.filter((track) => !stageIn(track, environment)?.verified);
  const isLater = (change: Change): boolean => later.some(({ name }) => name === change.environment);
  const goingOn = arrived.filter(({ changes }) => changes.some(isLater));
  holdForSoak(
    environment,
    goingOn.filter((track) => soaks(track, later)),
    deploying,
  );
  const hasSoaked = environment.soakSeconds > 0 && goingOn.some(({ stopped }) => !stopped);
  const needsProbes = permit.checks === 'due' && (unverified.length > 0 || hasSoaked);
  const failure = needsProbes ? await runProbes(environment, deploying) : undefined;
  results.probeFailure ??= failure;
  if (failure !== undefined) for (const track of tracks) track.stopped = { result: 'skipped', message: failure };
  else await Promise.all(unverified.map((track) => recordEvent(deploying, track, environment, { type: 'verified' })));
}

/** A draft is deployed whole: only if all its writes succeeded. */
function tracksAfter({ outcomes, drafts }: Written, { plan }: Context): Track[] {
  const unfinished = new Map<string | undefined, Outcome>();
  const aside = new Set(plan.changes.flatMap(({ isAside, steps }) => (isAside ? steps.map(({ key }) => key) : [])));
  for (const { step, result } of outcomes.values()) {
    if (result === 'done' || aside.has(step.key)) continue;
    const subject = identityOfPair(step.pair);
    const reason = `The draft is not deployed, because ${identityOf(subject)} is not done.`;
    unfinished.set(subject.scope, { result: result === 'held' ? 'held' : 'skipped', message: reason });
  }
  const readBack = new Map(drafts.map((draft) => [draft.name, draft]));
  return plan.deploys
    .filter(({ pending }) => unlessFinished(pending))
    .map((each) => ({
      ...afterWrites(each, readBack.get(each.draft), plan.deployTerms),
      stopped: unfinished.get(each.draft),
    }));
}

async function deployTracks(deploying: Deploying): Promise<void> {
  const { tracks, lease, plan } = deploying;
  const { environments } = plan.target;
  const edited = tracks.filter(({ draft, pending }) => pending.others !== lease.record.deploys.get(draft)?.others);
  await lease.commit({
    deploys: new Map(edited.map(({ draft, pending }) => [draft, pending])),
    audit: skipsStages(deploying)
      ? [rolloutEntry(deploying, 'skip-gates', 'The soaks and probes of the environments were skipped.')]
      : [],
  });
  for (const [index, environment] of environments.entries()) {
    await allFinished(tracks.map((track) => deployTo(environment, track, deploying)));
    await passGates(environment, environments.slice(index + 1), deploying);
  }
}

/** Deploys environment by environment, the drafts side by side. */
export async function deploy(context: Context, written: Written): Promise<Deployed> {
  const { plan, permit, lease } = context;
  const { current, good } = lease.record.rollout;
  const tracks = written.error === undefined ? tracksAfter(written, context) : [];
  const isDue = permit.checks === 'due' && !onlyHeals(permit.isVerified, tracks);
  // A revert waits for nothing where the failed revision may be live. Elsewhere it must not speed up an unproven one.
  const isUnproven = plan.deployTerms.isRevert && current?.id !== good?.id;
  const soaks = (track: Track, later: Stage[]): boolean =>
    isDue || (isUnproven && !later.some((each) => stageIn(track, each)?.touched));
  const deploying: Deploying = { ...context, tracks, soaks, outcomes: new Map(), results: {} };
  const error: unknown = tracks.length > 0 ? await deployTracks(deploying).catch((thrown) => thrown) : written.error;
  const changes = deployChanges(plan.target, tracks.length > 0 ? tracks : plan.deploys).map((change) => {
    const { result, message } = deploying.outcomes.get(change) ?? BROKEN_OFF;
    return { ...change, result, message };
  });
  return error === undefined ? { changes, ...deploying.results } : { changes, error };
}
