/** Time and chance. They come from outside, so that a test can run days of history in a moment, the same way each time. */
export interface Clock {
  /** Milliseconds since 1970. Soaks, backoffs and the audit log go by it, whatever `--now` says. */
  now(): number;
  /** Milliseconds that never go back. */
  monotonic(): number;
  /** Ends early, and without an error, once `signal` aborts. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
  /** From 0 up to 1, for jitter. */
  random(): number;
}

/** Timers overflow at 24.8 days. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  random: () => Math.random(),
  sleep: (ms, signal) =>
    new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const end = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', end);
        resolve();
      };
      const timer = setTimeout(end, Math.min(Math.max(0, ms), LONGEST_TIMER_MS));
      signal?.addEventListener('abort', end);
    }),
};

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}

/** For people, who have no use for the milliseconds of an ISO time. */
export function toTheSecond(iso: string): string {
  return iso.replace(/\.\d+Z/, 'Z');
}

/** Waits for work, but no longer than `ms`. The work goes on. */
export async function waitAtMost(ms: number, work: Promise<unknown>, clock: Clock): Promise<void> {
  const done = new AbortController();
  await Promise.race([work, clock.sleep(ms, done.signal)]);
  done.abort();
}

/** Capped exponential backoff, with jitter so that replicas and parallel requests spread out. */
export function backoffMs(attempt: number, firstMs: number, mostMs: number, { random }: Clock): number {
  return Math.min(mostMs, firstMs * 2 ** attempt) * (0.5 + random() / 2);
}
