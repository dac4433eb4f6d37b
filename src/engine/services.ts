import type { Network } from '../http/transport.ts';
import type { Lease, Ledger } from '../ledger/contract.ts';
import type { Target } from '../manifest/config.ts';
import { addressOf, type Dial } from '../providers/connect.ts';
import { desiredAt, type Goal } from './goal.ts';

/** The world outside the engine: the ledger, the clock, the transport and the variables. */
export interface Services extends Network, Pick<Dial, 'onRequest'> {
  readonly ledger: Ledger;
  /** Once it aborts, no write starts. */
  readonly stop?: AbortSignal;
  /** Called as each write or deploy ends. */
  onProgress?(): void;
}

/** A target that nobody else writes to. */
export interface Locked {
  readonly target: Target;
  readonly address: string;
  readonly lease: Lease;
}

/** Undefined while another writer has the target. The caller releases the lease. */
export async function tryLock({ ledger, env }: Services, target: Target, goal: Goal): Promise<Locked | undefined> {
  const address = await addressOf(target, goal.trusted, env);
  const lease = await ledger.acquire(target.name, address);
  return lease && { target, address, lease };
}

/** A writer that has lost its lease must start no write, just like one that is told to stop. */
export function dialFor(services: Services, target: Target, goal: Goal, lease?: Lease): Dial {
  const stops = [services.stop, lease?.lost].filter((signal) => signal !== undefined);
  return { ...services, stops, trusted: goal.trusted, desired: desiredAt(target, goal), now: goal.revision.now };
}
