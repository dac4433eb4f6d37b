// Who gets through a door. Lock rules and emergencies describe only the present, so they play no part.
import { wallClock } from '../core/wall-clock.ts';
import { policyIdsOfUser, policyIdsThrough } from './holding.ts';
import { clockOf, coversDoor, isInWindows, type OpeningOptions, unifiOpens } from './opening.ts';
import { DAYS, type Day, type DoorPolicy, type UnifiConsole, type User, type Visitor } from './state.ts';

export interface DoorQuestion extends OpeningOptions {
  door: string;
  /** On the console's clock, such as `2027-01-04T09:00`. */
  at: string;
  /** The console's zone, UTC if unset. It places the start and end of a visit on that clock. */
  zone?: string;
}

export function policiesLettingUserIn(unifi: UnifiConsole, user: User, question: DoorQuestion): DoorPolicy[] {
  const isBarred = user.status === 'DEACTIVATED' || (user.status === 'PENDING' && !unifi.switches.pendingOpens);
  return isBarred ? [] : openingAmong(unifi, policyIdsOfUser(unifi, user), question);
}

export function policiesLettingMemberIn(unifi: UnifiConsole, groupId: string, question: DoorQuestion): DoorPolicy[] {
  return openingAmong(unifi, policyIdsThrough(unifi, [groupId]), question);
}

export function letsVisitorIn({ state, switches }: UnifiConsole, visitor: Visitor, question: DoorQuestion): boolean {
  const { door, at, zone = 'Z' } = question;
  const clock = clockOf(at);
  const isOver = visitor.status === 'VISITED' || visitor.status === 'NO_VISIT';
  if (visitor.status === 'CANCELLED' || (isOver && !switches.closedVisitsOpen)) return false;
  if (clock < wallClock(visitor.start_time * 1000, zone) || clock > wallClock(visitor.end_time * 1000, zone))
    return false;
  if (visitor.weekly && !isInWindows(visitor.weekly[DAYS[clock.getUTCDay()] as Day], at)) return false;
  return coversDoor(state, visitor, door);
}

function openingAmong({ state }: UnifiConsole, policyIds: string[], question: DoorQuestion): DoorPolicy[] {
  const policies = policyIds.flatMap((id) => state.policies.get(id) ?? []);
  return policies.filter((policy) => unifiOpens(state, policy, question.door, question.at, question));
}
