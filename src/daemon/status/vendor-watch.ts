import type { Clock } from '../../common/clock.ts';
import { reasonOf } from '../../http/probe.ts';
import type { Channel, RawReply } from '../../http/transport.ts';
import type { Faults } from './faults.ts';

/** Tells from one target's requests, while they are under way, that its vendor hangs or fails. */
export interface VendorWatch {
  watching(channel: Channel): Channel;
  /** The reconcile is over. If it failed on requests that failed, the vendor is at fault until it answers. */
  end(hasFailed: boolean): void;
}

const PATIENCE_SECONDS = 5;
/** A request or two may be tried again, after a pause that the vendor asks for. */
const FAILURES_FORGIVEN = 2;
const RETRY_PATIENCE_SECONDS = 15;

export function watchVendor(faults: Faults, target: string, clock: Clock): VendorWatch {
  const [silence, failing] = [faults.check('vendor', target), faults.check('vendor', target)];
  /** In seconds. A vendor with long lists is always slow, so it gets twice what it last needed. */
  const slowest = { before: PATIENCE_SECONDS, now: 0 };
  let underWay = 0;
  /** In a row, within this reconcile. */
  let failures: string[] = [];

  function awaitAnswer(): void {
    const patience = Math.max(PATIENCE_SECONDS, 2 * slowest.before, 2 * slowest.now);
    silence.fail('The vendor does not answer.', patience);
  }

  function noteFailure(what: string): void {
    const reason = `Requests to the vendor fail. ${what}.`;
    failures.push(reason);
    const patience = failures.length > FAILURES_FORGIVEN ? PATIENCE_SECONDS : RETRY_PATIENCE_SECONDS;
    failing.fail(reason, silence.isShown() ? 0 : patience);
  }

  function noteReply({ status }: RawReply, seconds: number): void {
    if (status >= 500 || status === 429) {
      noteFailure(`It answered HTTP ${status}`);
      return;
    }
    [failures, slowest.now] = [[], Math.max(slowest.now, seconds)];
    failing.pass();
    silence.pass();
  }

  function watching(channel: Channel): Channel {
    let isClosed = false;
    return {
      async send(request) {
        // A probe does not go to the vendor's API.
        if (request.ignoresBody) return channel.send(request);
        const started = clock.monotonic();
        underWay++;
        awaitAnswer();
        try {
          const reply = await channel.send(request);
          noteReply(reply, (clock.monotonic() - started) / 1000);
          return reply;
        } catch (error) {
          if (!isClosed) noteFailure(reasonOf(error));
          throw error;
        } finally {
          if (--underWay > 0) awaitAnswer();
          else silence.pass();
        }
      },
      close() {
        isClosed = true;
        return channel.close();
      },
    };
  }

  function end(hasFailed: boolean): void {
    const reason = failures.at(-1);
    if (hasFailed && reason !== undefined) failing.fail(reason);
    else failing.pass();
    if (!hasFailed) [slowest.before, slowest.now] = [slowest.now, 0];
    failures = [];
  }

  return { watching, end };
}
