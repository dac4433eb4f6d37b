import { type Clock, systemClock } from '../common/clock.ts';
import type { RunningServer, ServerOptions } from '../daemon/routes/server.ts';
import type { CheckoutOptions } from '../daemon/sources/checkout.ts';
import type { RemoteOptions } from '../daemon/sources/remote.ts';
import type { Source } from '../daemon/sources/source.ts';
import type { DaemonView } from '../daemon/view.ts';
import type { Transport } from '../http/transport.ts';
import type { Ledger } from '../ledger/contract.ts';
import type { Checkout } from '../source/history.ts';

/** All that a reconcile takes from outside. A test swaps these parts to run a whole history in one process. */
export interface System {
  clock: Clock;
  transport: Transport;
  openLedger(location: string): Promise<Ledger>;
  /** The commits for `plan` and `apply`. */
  readCheckout(directory: string): Promise<Checkout>;
  /** The commits for the daemon. */
  openSource(options: CheckoutOptions | RemoteOptions): Promise<Source>;
  serve(view: DaemonView, options: ServerOptions): Promise<RunningServer>;
}

/** Each part is loaded on first use, so that a quick command does not pay for them. */
export const realSystem: System = {
  clock: systemClock,
  transport: async (url, options) => (await import('../http/sockets.ts')).openChannel(url, options),
  openLedger: async (location) => (await import('../ledger/open.ts')).openLedger(location),
  readCheckout: async (directory) => (await import('../source/history.ts')).readCheckout(directory),
  openSource: async (options) =>
    'url' in options
      ? (await import('../daemon/sources/remote.ts')).remoteSource(options)
      : (await import('../daemon/sources/checkout.ts')).checkoutSource(options),
  serve: async (view, options) => (await import('../daemon/routes/server.ts')).serve(view, options),
};
