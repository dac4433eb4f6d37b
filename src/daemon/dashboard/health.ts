import type { StatusDocument } from '../routes/documents.ts';
import type { TargetState, TargetStatus } from '../status/status.ts';

/** The states that do not pass by themselves, the worst first. */
const TROUBLES: TargetState[] = ['failed', 'reverted', 'held', 'drifted'];

export function troubled(targets: TargetStatus[]): TargetStatus[] {
  return TROUBLES.flatMap((trouble) => targets.filter(({ state }) => state === trouble));
}

export function brokenRules(targets: TargetStatus[]): number {
  return targets.flatMap(({ rules = [] }) => rules).filter(({ status }) => status === 'broken').length;
}

/** A daemon that only observes applies no revision, so nothing is behind. */
export function isBehind(target: TargetStatus, { revision, observeOnly }: StatusDocument): boolean {
  return !observeOnly && target.revision?.id !== revision?.id;
}

/** The state is that of the last reconcile, so a target still reads `converged` while a new revision is being applied. */
export function isHealthy(target: TargetStatus, status: StatusDocument): boolean {
  return target.state === 'converged' && !isBehind(target, status);
}
