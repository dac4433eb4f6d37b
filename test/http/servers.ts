import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** A server on loopback that is closed when the test ends. `handle` also gets the number of the request, from 1. */
export async function serve(handle) {
  const seen = [];
  const server = createServer((incoming, response) => handle(incoming, response, seen.push(incoming)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, seen, server, close };
}

/** A forward proxy that takes every request, whatever host it names, to the server at `destination`. */
export async function startProxy(destination, tunnelStatus = 200) {
  const { port } = new URL(destination);
  const proxy = await serve((incoming, response) => {
    const { method, headers, url } = incoming;
    const path = url.replace(/^http:\/\/[^/]+/, '');
    const onward = request({ host: '127.0.0.1', port, method, headers, path, agent: false }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward.on('error', () => response.destroy()));
  });
  proxy.server.on('connect', (incoming, client) => {
    proxy.seen.push(incoming);
    client.on('error', () => {}).write(`HTTP/1.1 ${tunnelStatus} Answer\r\n\r\n`);
    if (tunnelStatus !== 200) client.end();
    else client.pipe(connect(Number(port), '127.0.0.1').on('error', () => client.destroy())).pipe(client);
  });
  return proxy;
}
