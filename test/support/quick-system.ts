import { setImmediate } from 'node:timers/promises';
import { realSystem } from '../../src/cli/system.ts';
import { systemClock } from '../../src/common/clock.ts';
import { directChannel, handOver } from './direct-transport.ts';

/** Backoffs, probe pauses and waits for a lock are no longer than this. The daemon's poll is. */
const LONGEST_SKIPPED_MS = 5000;

/** The real time, plus all that has been skipped. A short sleep is skipped and not slept. */
export function skippingClock() {
  let skipped = 0;
  const clock = {
    ...systemClock,
    now: () => systemClock.now() + skipped,
    monotonic: () => systemClock.monotonic() + skipped,
    skip(ms) {
      skipped += Math.max(0, Math.ceil(ms));
    },
    async sleep(ms, signal = undefined) {
      if (ms > LONGEST_SKIPPED_MS) return systemClock.sleep(ms, signal);
      const end = clock.monotonic() + ms;
      await setImmediate();
      if (!signal?.aborted) clock.skip(end - clock.monotonic());
    },
  };
  return clock;
}

/** Goes past the sockets of these simulators. Any other address, and whatever involves TLS or a proxy, stays real. */
export function shortcutTransport(simulators) {
  const listening = new Map(simulators.map((simulator) => [simulator.url, simulator]));
  for (const simulator of simulators) {
    const { close } = simulator;
    simulator.close = () => {
      listening.delete(simulator.url);
      return close();
    };
  }
  return async (url, options) => {
    const { tls, env } = options;
    const isPlain = url.protocol === 'http:' && !tls.ca && !tls.fingerprint && !env.HTTP_PROXY && !env.http_proxy;
    if (!isPlain || !listening.has(url.origin)) return realSystem.transport(url, options);
    async function deliver(request) {
      await setImmediate();
      return listening.has(url.origin) ? handOver(listening.get(url.origin), request) : 'unreachable';
    }
    return directChannel(deliver, options, systemClock);
  };
}
