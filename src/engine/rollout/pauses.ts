import { isoTime, toTheSecond } from '../../common/clock.ts';
import type { Pause, Rollout } from '../../ledger/contract.ts';

// A pause keeps Gatehouse from writing, so that an emergency fix in the console stays. It ends by the real clock.

export function pausesAt({ pauses = [] }: Rollout, now: number): Pause[] {
  return pauses.filter(({ until }) => until > isoTime(now));
}

/** The pause of one object, or with none, of the whole target. */
export function pauseOf(rollout: Rollout, object: string | undefined, now: number): Pause | undefined {
  return pausesAt(rollout, now).find((pause) => pause.object === object);
}

export function pauseInWords({ object, until, reason }: Pause): string {
  return `${object ?? 'The target'} is paused until ${toTheSecond(until)}: ${reason}`;
}

/** A new pause of the same thing replaces the old one. */
export function withPause(rollout: Rollout, pause: Pause, now: number): Rollout {
  return { ...rollout, pauses: [...pausesAt(rollout, now).filter(({ object }) => object !== pause.object), pause] };
}

export function withoutPauses(rollout: Rollout, ended: readonly Pause[], now: number): Rollout {
  const pauses = pausesAt(rollout, now).filter((pause) => !ended.includes(pause));
  return { ...rollout, pauses: pauses.length > 0 ? pauses : undefined };
}
