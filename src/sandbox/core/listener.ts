import { once } from 'node:events';
import { createServer, type RequestListener, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { codeOf, Refusal } from '../../common/errors.ts';
import { type RequestHead, textOfReply } from './exchange.ts';
import type { Outcome } from './faults.ts';

export interface ListenOptions {
  /** `127.0.0.1` unless set. */
  host?: string;
  /** 0, the default, takes any free port. */
  port?: number;
  tls?: { key: string | Buffer; cert: string | Buffer };
}

export interface Listener {
  url: string;
  close(): Promise<void>;
}

// Longer than any client's idle limit, so that the server never closes a socket that is about to be reused.
const KEEP_ALIVE_MS = 120_000;

export async function listen(
  { host = '127.0.0.1', port = 0, tls }: ListenOptions,
  answer: (request: RequestHead, text: string) => Promise<Outcome>,
): Promise<Listener> {
  const onRequest: RequestListener = (incoming, response) => {
    const chunks: Buffer[] = [];
    incoming.on('data', (chunk: Buffer) => chunks.push(chunk));
    incoming.on('end', async () => send(response, await answer(incoming, Buffer.concat(chunks).toString())));
  };
  const server = tls ? createTlsServer(tls, onRequest) : createServer(onRequest);
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    throw new Refusal(`Port ${port} on ${host} is in use.`, 'Choose another port, or 0 for any free one.');
  }
  const address = `${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  return {
    url: `${tls ? 'https' : 'http'}://${address}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

/** The address that a simulator would have, with no socket behind it. */
export function unbound({ host = '127.0.0.1', port = 0 }: ListenOptions): Listener {
  return { url: `http://${host}:${port}`, close: async () => {} };
}

function send(response: ServerResponse, outcome: Outcome): void {
  if (outcome === 'drop') {
    response.destroy();
    return;
  }
  const bytes = Buffer.isBuffer(outcome.text) ? outcome.text : Buffer.from(textOfReply(outcome));
  const headers = { 'content-type': 'application/json', 'content-length': bytes.length, ...outcome.headers };
  response.writeHead(outcome.status, headers).end(bytes);
}
