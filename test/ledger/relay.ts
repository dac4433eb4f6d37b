import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

export interface Relay {
  url: string;
  /** From now on nothing passes, and neither side is told. */
  partition(): void;
  /** New connections work again. The old ones stay silent. */
  heal(): void;
}

/** A network between a ledger and the test's own database that can go silent. */
export async function startRelay(databaseUrl: string): Promise<Relay> {
  const url = new URL(databaseUrl);
  const upstream = { host: url.hostname, port: Number(url.port) };
  const sockets: Socket[] = [];
  let isCut = false;
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    sockets.push(near.on('error', () => {}));
    if (isCut) {
      near.destroy();
      return;
    }
    const far = connect({ ...upstream, noDelay: true }).on('error', () => {});
    sockets.push(far);
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  url.port = String((server.address() as AddressInfo).port);
  return {
    url: url.href,
    partition() {
      isCut = true;
      for (const socket of sockets) socket.unpipe().pause();
    },
    heal() {
      isCut = false;
    },
  };
}
