import { isOpen, nextChangeAfter, scheduleTimetable } from '../calendar/timetable.ts';
import { localTime, localTimeInWords } from '../calendar/zone.ts';
import { messageOf } from '../common/errors.ts';
import type { RevisionMark, Rollout } from '../ledger/contract.ts';
import type { Stage, Target } from '../manifest/config.ts';
import type { Environment } from '../manifest/settings.ts';
import { scheduleFrom } from '../manifest/time.ts';
import type { Revision } from '../project/revision.ts';
import { recallRevision } from '../project/stored.ts';
import { isAncestor } from '../source/git.ts';
import { soakEnd, soakInWords } from './deploy-plan.ts';
import type { Run } from './run.ts';
import { addressOf } from './session.ts';
import { skipsGates } from './trailers.ts';

/** Why a target does not take a new revision yet. */
export interface Gate {
  cause: 'reverted' | 'older' | 'target' | 'soak' | 'probe' | 'window';
  reason: string;
  /** When to look again, by the real clock. */
  wakeAt?: number;
}

export interface Admission {
  gate?: Gate;
  /** The gate that was closed, and that a person said to skip. */
  skipped?: Gate;
}

/** Why the stage's probes failed, or undefined when they pass. */
export async function verify({ name, probes }: Stage, env: Environment): Promise<string | undefined> {
  if (probes.length === 0) return undefined;
  const failure = await (await import('../http/probe.ts')).runProbes(probes, env);
  return failure && `${name} failed its verification. ${failure}`;
}

/** The revision that a target enforces while a newer one waits. */
export async function enforcedRevision(
  { ledger, revision }: Run,
  { current, good }: Rollout,
): Promise<Revision | undefined> {
  for (const mark of [current, good]) {
    const recalled = mark && (await recallRevision(ledger, mark, revision.snapshot, revision.now, revision.cache));
    if (recalled) return recalled;
  }
  return undefined;
}

async function descends({ repository }: Run, older: string | undefined, newer: string | undefined): Promise<boolean> {
  return Boolean(repository && older && newer && older !== newer && (await isAncestor(repository, older, newer)));
}

/** All that there is to go by when nobody can ask the source which revision is its newest. */
export async function isDatedLater(run: Run, other: RevisionMark): Promise<boolean> {
  const { time, commit } = run.revision.snapshot;
  return time > other.time && !(await descends(run, commit?.sha, other.commit));
}

/** Writers learn of a commit at different times, and one that lags must not undo what another has applied. */
async function olderGate(run: Run, { current }: Rollout): Promise<Gate | undefined> {
  if (!current || !(run.ledger.shared || run.isNewest)) return undefined;
  const isNewer =
    (await (run.isNewest?.() ?? isDatedLater(run, current))) ||
    (await descends(run, current.commit, run.revision.snapshot.commit?.sha));
  const reason = `The target already has a newer revision (${current.commit?.slice(0, 12) ?? current.id}).`;
  return isNewer ? undefined : { cause: 'older', reason };
}

function earlierTargets({ revision }: Run, { after }: Target): Target[] {
  return after.flatMap((name) => revision.config.targets.get(name) ?? []);
}

/** When the target converged on the run's revision and passed its probes, if it has. */
async function verifiedSince(run: Run, target: Target): Promise<string | undefined> {
  const { rollout } = await run.ledger.read(target.name, await addressOf(run, target));
  return rollout.current?.id === run.revision.id ? rollout.verifiedAt : undefined;
}

/** Whether the targets before this one have had their turn. It asks only the ledger. */
export async function isNextInLine(run: Run, target: Target): Promise<boolean> {
  const times = await Promise.all(earlierTargets(run, target).map((other) => verifiedSince(run, other)));
  return !times.includes(undefined);
}

async function earlierTargetGate(run: Run, other: Target, isForecast: boolean): Promise<Gate | undefined> {
  const since = await verifiedSince(run, other);
  if (since === undefined && !isForecast)
    return { cause: 'target', reason: `It waits for ${other.name} to converge on this revision and pass its probes.` };
  const end = soakEnd(other, since);
  if (end !== undefined) return { cause: 'soak', reason: soakInWords(other, end), wakeAt: end };
  // A soak is for faults that take time to show, so the probes run again at its end.
  const failure = other.soakSeconds > 0 && !isForecast ? await verify(other, run.env) : undefined;
  return failure === undefined ? undefined : { cause: 'probe', reason: failure };
}

function windowGate({ config, catalog, now }: Revision, name: string): Gate | 'open' | undefined {
  const target = config.targets.get(name);
  const window = target?.settings.changeWindow;
  const calendar = target && window !== undefined ? catalog.calendar(window, target.cursor) : undefined;
  if (!calendar) return undefined;
  const zone = calendar.zone ?? target?.timeZone ?? 'UTC';
  const time = localTime(now, zone);
  const timetable = scheduleTimetable(scheduleFrom(calendar, time.day));
  if (isOpen(timetable, time)) return 'open';
  const opening = nextChangeAfter(timetable, now, zone);
  const reason = `The change window ${window} is closed${opening ? ` until ${localTimeInWords(localTime(opening, zone))} (${zone})` : ''}.`;
  return { cause: 'window', reason, wakeAt: opening && Date.now() + opening - now };
}

/** The window as last applied comes first, so that a commit cannot open its own. */
async function changeWindowGate(run: Run, target: Target, rollout: Rollout): Promise<Gate | undefined> {
  const enforced = rollout.hasWindow ? await enforcedRevision(run, rollout) : undefined;
  const applied = rollout.current ? enforced : run.base?.revision;
  const state = (applied && windowGate(applied, target.name)) ?? windowGate(run.revision, target.name);
  return state === 'open' ? undefined : state;
}

async function closedGate(run: Run, target: Target, rollout: Rollout, isForecast: boolean): Promise<Gate | undefined> {
  for (const other of earlierTargets(run, target)) {
    const gate = await earlierTargetGate(run, other, isForecast).catch(
      (error: unknown): Gate => ({ cause: 'target', reason: `It waits for ${other.name}. ${messageOf(error)}` }),
    );
    if (gate) return gate;
  }
  return changeWindowGate(run, target, rollout);
}

function revertedGate({ revision }: Run, { rejected }: Rollout): Gate | undefined {
  if (rejected?.id !== revision.id) return undefined;
  return { cause: 'reverted', reason: `This revision was reverted, and is not tried again. ${rejected.reason}` };
}

/** Whether the target may take the run's revision. A forecast assumes that the targets before it will succeed. */
export async function admit(run: Run, target: Target, rollout: Rollout, isForecast = false): Promise<Admission> {
  if (rollout.current?.id === run.revision.id) return {};
  // A trailer cannot lift these two: it would stay in the very commit that must not be applied.
  const barred = revertedGate(run, rollout) ?? (isForecast && run.base ? undefined : await olderGate(run, rollout));
  if (barred) return run.consent.skipGates ? { skipped: barred } : { gate: barred };
  const gate = await closedGate(run, target, rollout, isForecast);
  return gate && (await skipsGates(run, rollout)) ? { skipped: gate } : { gate };
}
