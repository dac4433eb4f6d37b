import { directChannel, handOver } from '../direct-transport.ts';

/** Apinizer also has reads by POST. */
const mayWrite = ({ method, path }) => method !== 'GET' || path.startsWith('/tyk/reload');

/** Servers by their origin. `travel` is the time that a request, or its reply, is under way. */
export function memoryNetwork(clock, travel) {
  const servers = new Map();
  const down = new Set();
  /** Every request, in the order of arrival. */
  const log = [];

  async function deliver(origin, request, host) {
    const step = { type: 'request', origin, ...request, mayWrite: mayWrite(request) };
    await host.step({ ...step, phase: 'before' });
    // What has been sent arrives, even if its sender dies meanwhile.
    await travel();
    const entry = { at: clock.monotonic(), from: host.name, ...step, outcome: undefined };
    log.push(entry);
    const server = down.has(origin) ? undefined : servers.get(origin);
    const outcome = server ? await handOver(server, request) : 'unreachable';
    entry.outcome = outcome.status ?? outcome;
    await host.step({ ...step, phase: 'after' });
    await travel();
    await host.step();
    return outcome;
  }

  function attach(server) {
    servers.set(server.url, server);
    return server;
  }

  return {
    log,
    attach,
    disconnect: ({ url }) => void down.add(url),
    reconnect: ({ url }) => void down.delete(url),
    /** A server for probes and notifications. `respond` gives each request its status. */
    listen(name, respond = (_request) => 200) {
      const listener = {
        url: `http://${name}.test`,
        respond,
        requests: [],
        texts: () => listener.requests.map(({ body }) => JSON.parse(body).text),
        async answer({ url: path, headers }, body) {
          listener.requests.push({ path, headers, body });
          return { status: await listener.respond({ path, headers, body }) };
        },
      };
      return attach(listener);
    },
    transportOf: (host) => async (url, options) =>
      directChannel((request) => deliver(url.origin, request, host), options, host.clock),
  };
}
