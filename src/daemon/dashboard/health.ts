import type { StatusDocument } from '../routes/documents.ts';
import type { Standing } from '../status/standing.ts';
import type { TargetState, TargetStatus } from '../status/status.ts';

/** The states that do not pass by themselves, the worst first. */
const TROUBLES: TargetState[] = ['failed', 'reverted', 'held', 'drifted'];

/** A fault of the source is shown once, and not for each target. */
function isLockedOut({ state, blockers = [] }: Standing): boolean {
  return state === 'waiting' && blockers.some(({ cause }) => cause === 'lock');
}

export function troubled(targets: Standing[]): Standing[] {
  return [
    ...TROUBLES.flatMap((trouble) => targets.filter(({ state }) => state === trouble)),
    ...targets.filter(isLockedOut),
  ];
}

export function brokenRules(targets: TargetStatus[]): number {
  return targets.flatMap(({ rules = [] }) => rules).filter(({ status }) => status === 'broken').length;
}

/** A daemon that only observes applies no revision, so nothing is behind. */
export function isBehind(target: TargetStatus, { revision, observeOnly }: StatusDocument): boolean {
  return !observeOnly && target.revision?.id !== revision?.id;
}

export function isHealthy(target: Standing, status: StatusDocument): boolean {
  return target.state === 'converged' && !target.blockers && !isBehind(target, status);
}
