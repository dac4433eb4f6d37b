import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { messageOf, Refusal } from '../../common/errors.ts';
import type { Environment } from '../../manifest/settings.ts';
import type { Log } from '../log.ts';
import type { DaemonView } from '../view.ts';
import { secretFrom } from './credentials.ts';
import { guardFor, isLoopback } from './guard.ts';
import { send, textReply } from './reply.ts';
import { type Router, routerFor } from './router.ts';

export interface ServerOptions {
  host: string;
  port: number;
  env: Environment;
  log: Log;
}

export interface RunningServer {
  url: string;
  close(): Promise<void>;
}

const LIMITS = {
  headersTimeout: 10_000,
  requestTimeout: 15_000,
  connectionsCheckingInterval: 1000,
  // Longer than the 60 s for which proxies keep an idle connection, so that none reuses one that we are closing.
  keepAliveTimeout: 65_000,
  // Room for the longest URI that can be judged, in both headers.
  maxHeaderSize: 32 * 1024,
};
/** Ends a connection whose client has stopped reading. */
const SILENCE_MS = 70_000;

function handlerFor(router: Router, log: Log): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  return async (request, response) => {
    try {
      send(response, await router(request));
    } catch (error) {
      if (error instanceof Refusal) return send(response, textReply(400, error.message));
      log.error({ path: request.url?.split('?', 1)[0], reason: messageOf(error) }, 'A request failed');
      if (response.headersSent) response.destroy();
      else send(response, textReply(500, "The request failed. The daemon's log says why."));
    }
  };
}

/** Rejects with the system's error, such as EADDRINUSE, if it cannot listen. */
export async function serve(view: DaemonView, { host, port, env, log }: ServerOptions): Promise<RunningServer> {
  const server = createServer(LIMITS).setTimeout(SILENCE_MS);
  await once(server.listen(port, host), 'listening');
  const bound = server.address() as AddressInfo;
  const token = secretFrom(env.GATEHOUSE_UI_TOKEN);
  const guard = guardFor({ token, host, address: bound.address });
  server.on('request', handlerFor(routerFor(view, guard, secretFrom(env.GATEHOUSE_WEBHOOK_SECRET)), log));
  // Running out of file descriptors, for one, must not end the daemon.
  server.on('error', (error) => log.error({ reason: messageOf(error) }, 'A connection was not accepted'));
  if (token === undefined && !isLoopback(bound.address))
    log.warn('The dashboard, /v1/status and /v1/history are off: beyond loopback they need GATEHOUSE_UI_TOKEN');

  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${bound.port}`,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
