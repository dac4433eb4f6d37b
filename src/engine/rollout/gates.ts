import { durationInWords } from '../../calendar/duration.ts';
import { isOpen, nextChangeAfter, scheduleTimetable } from '../../calendar/timetable.ts';
import { localTime, localTimeInWords } from '../../calendar/zone.ts';
import { mayWiden } from '../../common/access.ts';
import { isoTime, toTheSecond } from '../../common/clock.ts';
import type { Rollout } from '../../ledger/contract.ts';
import type { Stage, Target } from '../../manifest/config.ts';
import { scheduleFrom } from '../../manifest/time.ts';
import type { Revision } from '../../project/revision.ts';
import type { Goal, Recency } from '../goal.ts';
import type { Report } from '../report.ts';
import { pauseInWords, pauseOf } from './pauses.ts';
import { isRevert, newestTaken, verifiedAtFor } from './state.ts';

/** Why a target does not take a new revision yet. */
export interface Gate {
  readonly cause: 'pause' | 'reverted' | 'older' | 'target' | 'soak' | 'probe' | 'window' | 'scope';
  readonly reason: string;
  /** When to look again. */
  readonly wakeAt?: number;
}

/** A target that this one comes after. */
export interface Predecessor {
  readonly target: Stage;
  /** When it converged on the new revision. */
  readonly verifiedAt?: string;
  /** Why its probes failed at the end of its soak. */
  readonly probeFailure?: string;
  /** Why its record cannot be read. */
  readonly error?: string;
}

/** What the gates go by, beside the target's own rollout. */
export interface GateFacts {
  /** When they were gathered. A soak that ends later has not been probed, so it still holds. */
  readonly now: number;
  /** A person said to skip the gates, by flag or by trailer. */
  readonly isSkipAsked: boolean;
  /** How the goal's revision stands to the target's. */
  readonly recency?: Recency;
  readonly predecessors?: readonly Predecessor[];
  /** The revision last applied. Its change window comes first, so that a commit cannot open its own. */
  readonly applied?: Revision;
}

/** On what terms a plan may be applied. */
export interface Permit {
  /** The gate that was closed, and that a person said to skip. */
  readonly skipped?: Gate;
  /** Its own probes and soaks. A person may have them `skipped`, and a revert has `none`. */
  readonly checks: 'due' | 'skipped' | 'none';
  /** The revision has been through every check before, so this apply only heals. */
  readonly isVerified: boolean;
}

export type Admission = { gate: Gate; permit?: undefined } | { gate?: undefined; permit: Permit };

/** As much of a plan as the gates look at. */
interface Proposal {
  readonly target: Target;
  readonly report: Report;
  readonly onlyEdits: boolean;
}

/** Closed until a stage has stood for its soak. One that is not there yet has all of it ahead. */
export function soakGate({ name, soakSeconds }: Stage, since: string | undefined, now: number): Gate | undefined {
  const end = (since === undefined ? now : Date.parse(since)) + soakSeconds * 1000;
  if (soakSeconds === 0 || end <= now) return undefined;
  const until = toTheSecond(isoTime(end));
  const reason = `It waits for ${name} to soak for ${durationInWords(soakSeconds)}, until ${until}.`;
  return { cause: 'soak', reason, wakeAt: end };
}

export function predecessorGate(
  { target, verifiedAt, probeFailure, error }: Predecessor,
  now: number,
): Gate | undefined {
  if (error !== undefined) return { cause: 'target', reason: `It waits for ${target.name}. ${error}` };
  if (verifiedAt === undefined)
    return { cause: 'target', reason: `It waits for ${target.name} to converge on this revision and pass its probes.` };
  return probeFailure === undefined ? soakGate(target, verifiedAt, now) : { cause: 'probe', reason: probeFailure };
}

/** Undefined where the revision gives the target no window. It is open or shut by `revision.now`; `now` only sets `wakeAt`. */
function windowGate(revision: Revision, name: string, now: number): Gate | 'open' | undefined {
  const target = revision.config.targets.get(name);
  const window = target?.settings.changeWindow;
  const calendar = target && window !== undefined ? revision.catalog.calendar(window, target.cursor) : undefined;
  if (!calendar) return undefined;
  const zone = calendar.zone ?? target?.timeZone ?? 'UTC';
  const time = localTime(revision.now, zone);
  const timetable = scheduleTimetable(scheduleFrom(calendar, time.day));
  if (isOpen(timetable, time)) return 'open';
  const opening = nextChangeAfter(timetable, revision.now, zone);
  const until = opening ? ` until ${localTimeInWords(localTime(opening, zone))} (${zone})` : '';
  const reason = `The change window ${window} is closed${until}.`;
  return { cause: 'window', reason, wakeAt: opening && now + opening - revision.now };
}

/** Whether the goal's revision has yet to pass this target's gates. */
export function mustPassGates(rollout: Rollout, { origin, revision, urgency }: Goal): boolean {
  const isTaken = rollout.current?.id === revision.id && newestTaken(rollout) === rollout.current;
  return origin === 'source' && !urgency && !isTaken;
}

/** Only the flag lifts these two gates. A trailer cannot: it would stay in the very commit that must not be applied. */
export function barrier(rollout: Rollout, { revision }: Goal, isOlder?: boolean): Gate | undefined {
  const [{ rejected }, taken] = [rollout, newestTaken(rollout)];
  if (rejected?.id === revision.id)
    return { cause: 'reverted', reason: `This revision was reverted, and is not tried again. ${rejected.reason}` };
  const reason = `The target already has a newer revision (${taken?.commit?.slice(0, 12) ?? taken?.id}).`;
  return isOlder ? { cause: 'older', reason } : undefined;
}

/** Not even the flag lifts a pause. With nothing to write, there is nothing for it to keep back. */
function pauseGate(rollout: Rollout, { report }: Proposal, now: number): Gate | undefined {
  const pause = report.changes.length > 0 ? pauseOf(rollout, undefined, now) : undefined;
  return pause && { cause: 'pause', reason: pauseInWords(pause), wakeAt: Date.parse(pause.until) };
}

function closedGate({ name }: Target, goal: Goal, { predecessors = [], applied, now }: GateFacts): Gate | undefined {
  const waiting = predecessors.map((each) => predecessorGate(each, now)).find(Boolean);
  const gate = waiting ?? (applied && windowGate(applied, name, now)) ?? windowGate(goal.revision, name, now);
  return gate === 'open' ? undefined : gate;
}

function permitFor(rollout: Rollout, goal: Goal, { report }: Proposal, facts: GateFacts, skipped?: Gate): Admission {
  const isVerified = verifiedAtFor(rollout, goal.revision.id) !== undefined;
  const skipsChecks = facts.isSkipAsked && (!isVerified || report.changes.length > 0);
  const checks = isRevert(rollout, goal) ? 'none' : skipsChecks ? 'skipped' : 'due';
  return { permit: { skipped, checks, isVerified } };
}

/** Decides whether the target may take the goal's revision now. */
export function admit(rollout: Rollout, goal: Goal, plan: Proposal, facts: GateFacts): Admission {
  if (goal.urgency) return { permit: { checks: 'none', isVerified: false } };
  // A scoped reconcile has seen too little for more than edits.
  if (goal.scope !== 'all' && (!plan.onlyEdits || facts.isSkipAsked))
    return { gate: { cause: 'scope', reason: 'It waits for a reconcile of the whole target.' } };
  const paused = pauseGate(rollout, plan, facts.now);
  if (paused) return { gate: paused };
  if (!mustPassGates(rollout, goal)) return permitFor(rollout, goal, plan, facts);
  // Taking back what a person applied is healing, unless it would give somebody access.
  const givesBack = facts.recency === 'perhaps' && plan.report.changes.some(({ access }) => mayWiden(access));
  const barred = barrier(rollout, goal, facts.recency === 'older' || givesBack);
  if (barred) return goal.consent.skipGates ? permitFor(rollout, goal, plan, facts, barred) : { gate: barred };
  const gate = closedGate(plan.target, goal, facts);
  return gate && !facts.isSkipAsked ? { gate } : permitFor(rollout, goal, plan, facts, gate);
}
