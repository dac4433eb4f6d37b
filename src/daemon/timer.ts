import type { Clock } from '../common/clock.ts';

/** A sleep that can be cut short. A wake-up while nobody sleeps cuts the next sleep short, so a burst makes just one. */
export interface Timer {
  wake(): void;
  /** True if it was woken, false if the time ran out or the daemon is stopping. */
  sleep(ms: number): Promise<boolean>;
}

export function openTimer(clock: Clock, stop: AbortSignal): Timer {
  let isWoken = false;
  let sleeping: AbortController | undefined;
  const interrupt = (): void => sleeping?.abort();
  return {
    wake() {
      isWoken = true;
      interrupt();
    },
    async sleep(ms) {
      if (!isWoken && !stop.aborted) {
        sleeping = new AbortController();
        stop.addEventListener('abort', interrupt);
        await clock.sleep(ms, sleeping.signal);
        stop.removeEventListener('abort', interrupt);
      }
      const wasWoken = isWoken;
      isWoken = false;
      return wasWoken;
    },
  };
}
