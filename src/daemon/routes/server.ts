import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Environment } from '../../manifest/settings.ts';
import type { Log } from '../log.ts';
import type { DaemonView } from '../view.ts';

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

/** Rejects with the system's error, such as EADDRINUSE, if it cannot listen. */
export async function serve(view: DaemonView, { host, port }: ServerOptions): Promise<RunningServer> {
  const server = createServer((request, response) => {
    response.statusCode =
      request.url === '/healthz' ? 200 : request.url === '/readyz' ? (view.revision() ? 200 : 503) : 404;
    response.end();
  });
  await once(server.listen(port, host), 'listening');
  return {
    url: `http://${host}:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
}
