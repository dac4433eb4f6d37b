import { setImmediate } from 'node:timers/promises';

const DAY_MS = 86_400_000;

/** Waits until all has run that can run with no time passing. A large parse yields with `setImmediate` on its way. */
async function drain() {
  do await setImmediate();
  while (process.getActiveResourcesInfo().includes('Immediate'));
}

/** A clock that stands still while anything can run, and then jumps to the next timer. It runs only when told to. */
export function virtualClock(startsAt, random) {
  let elapsed = 0;
  /** The earliest first, and those of one moment in the order in which they were set. */
  const timers = [];

  function sleep(ms, signal = undefined) {
    return new Promise<void>((resolve) => {
      if (signal?.aborted) return resolve();
      const timer = { at: elapsed + Math.max(0, Math.ceil(ms)), end };
      function end() {
        timers.splice(timers.indexOf(timer), 1);
        signal?.removeEventListener('abort', end);
        resolve();
      }
      timers.splice(timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
      signal?.addEventListener('abort', end);
    });
  }

  /** Lets time pass until the condition holds. It throws where a real system would hang. */
  async function until(isDone, limitMs = DAY_MS) {
    const limit = elapsed + limitMs;
    for (await drain(); !isDone(); await drain()) {
      const [next] = timers;
      if (!next || next.at > limit) throw new Error(`Still waiting after ${limitMs} ms of virtual time: ${isDone}`);
      elapsed = next.at;
      clock.onJump();
      next.end();
    }
  }

  /** Lets time pass until the promise has settled, and returns it. */
  async function finish(promise, limitMs = undefined) {
    let isSettled = false;
    const settle = () => {
      isSettled = true;
    };
    promise.then(settle, settle);
    await until(() => isSettled, limitMs);
    return promise;
  }

  const clock = {
    now: () => startsAt + elapsed,
    monotonic: () => elapsed,
    random,
    sleep,
    until,
    finish,
    elapse: (ms) => finish(sleep(ms), Math.ceil(ms)),
    onJump() {},
  };
  return clock;
}
