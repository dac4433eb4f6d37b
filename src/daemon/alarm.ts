/** A sleep that can be cut short. A ring while nobody sleeps cuts the next sleep short, so a burst makes one wake-up. */
export interface Alarm {
  ring(): void;
  /** True if it was rung, false if the time ran out or the daemon is stopping. */
  sleep(ms: number): Promise<boolean>;
}

/** Timers overflow at 24.8 days. */
const LONGEST_SLEEP_MS = 86_400_000;

export function alarm(stop: AbortSignal): Alarm {
  let rung = false;
  let wake: (() => void) | undefined;
  return {
    ring() {
      rung = true;
      wake?.();
    },
    async sleep(ms) {
      if (!rung && !stop.aborted) {
        await new Promise<void>((resolve) => {
          const done = (): void => {
            clearTimeout(timer);
            stop.removeEventListener('abort', done);
            resolve();
          };
          const timer = setTimeout(done, Math.min(Math.max(0, ms), LONGEST_SLEEP_MS));
          stop.addEventListener('abort', done);
          wake = done;
        });
      }
      const wasRung = rung;
      [rung, wake] = [false, undefined];
      return wasRung;
    },
  };
}
