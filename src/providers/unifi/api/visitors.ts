import { isNeverOpen } from '../../../calendar/week.ts';
import { isObject, type Json, objectOf, textOf } from '../../../common/json.ts';
import type { DoorPolicy, DoorSchedule } from '../model.ts';
import type { Row, UnifiClient } from './client.ts';
import { personName } from './users.ts';
import { readPolicy, readSchedule } from './wire.ts';

/** A visit that is neither cancelled nor past. The row's cards and PIN are never taken from it. */
export interface Visit {
  readonly id: string;
  readonly name: string;
  /** In milliseconds since 1970. The end is not included. */
  readonly from?: number;
  readonly until?: number;
  /** Its doors and the id of its schedule, which it names as a policy does. */
  readonly pass: DoorPolicy;
  /** Absent for a one-time visit, which has all hours. */
  readonly schedule?: DoorSchedule;
  /** Why it may not admit at all. */
  readonly doubt?: string;
}

/** Replies have the word, or its number from 1. */
const STATUSES = ['UPCOMING', 'VISITED', 'VISITING', 'CANCELLED', 'NO_VISIT', 'ACTIVE'];
const ADMITTING = ['UPCOMING', 'VISITING', 'ACTIVE'];

function secondsOf(time: Json | undefined): number | undefined {
  return typeof time === 'number' && time > 0 ? time : undefined;
}

function visitOf(row: Row): Visit | undefined {
  const status = STATUSES[Number(row.status) - 1] ?? textOf(row.status);
  if (status === 'CANCELLED') return undefined;
  const [start, end, wire] = [secondsOf(row.start_time), secondsOf(row.end_time), objectOf(row.schedule)];
  const schedule = isObject(wire.weekly ?? wire.week_schedule) ? readSchedule(wire) : undefined;
  // A week with no hours at all may be another spelling of a one-time visit.
  const isBlank = schedule && isNeverOpen(schedule.week);
  const isClear = ADMITTING.includes(status) && start && end && !isBlank;
  return {
    id: row.id,
    name: personName(row),
    from: start && start * 1000,
    until: end && (end + 1) * 1000,
    // An old console ignores the request for the doors.
    pass: 'resources' in row ? readPolicy(row) : { ...readPolicy(row), unsupported: ['its doors'] },
    schedule: isBlank ? undefined : schedule,
    doubt: isClear ? undefined : 'whether this visit still admits is not known',
  };
}

export async function listVisits(client: UnifiClient, now: number): Promise<Visit[]> {
  const visits = await client.pages('/visitors?expand[]=resource&expand[]=schedule', visitOf);
  return visits.flatMap((visit) => (visit && (visit.until ?? Infinity) > now ? visit : []));
}
