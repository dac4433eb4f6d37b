import { once } from 'node:events';
import { Agent, createServer, request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** A saved plan's digests cover the address, so that one cannot be substituted. */
export const FIXED = { host: '127.83.41.7', port: 19400 };

const VENDORS = {
  apinizer: { prefix: 'APINIZER', credentials: (token) => ({ authorization: `Bearer ${token}` }) },
  tyk: { prefix: 'TYK', credentials: (token) => ({ authorization: token }) },
  'tyk-gateway': { prefix: 'TYK_GATEWAY', credentials: (token) => ({ 'x-tyk-authorization': token }) },
  unifi: { prefix: 'UNIFI', credentials: (token) => ({ authorization: `Bearer ${token}` }) },
};

const JSON_TYPE = { 'content-type': 'application/json' };
const RANDOM_ID = /\b(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{24})\b/g;

const translate = (content, ids) => content.replace(RANDOM_ID, (id) => ids.get(id) ?? id);
const isWrite = ({ method, path }) => method !== 'GET' || path.includes('/reload');

/** Each id in a reply, with its place. Rows go by name, so that more sample data moves nothing. */
function idsIn(value, place = '') {
  if (typeof value === 'string') return value.match(RANDOM_ID)?.[0] === value ? [[place, value]] : [];
  return Object.entries(value instanceof Object ? value : {}).flatMap(([key, member]) =>
    idsIn(member, `${place}/${(Array.isArray(value) && member?.name) || key}`),
  );
}

async function listen(server, { host, port }) {
  // Another checkout's tests may have the fixed address for a moment.
  for (let tries = 600; ; tries--) {
    try {
      return await once(server.listen(port, host), 'listening');
    } catch (error) {
      if (error.code !== 'EADDRINUSE' || tries === 0) throw error;
      await sleep(100);
    }
  }
}

/**
 * One address before the four simulators. It records the requests that make their state, and replays them into fresh
 * ones. Those draw new ids, so from then on it translates: Gatehouse sees the ids that the release saw.
 */
export async function openFront(sandboxEnv, address = { host: '127.0.0.1', port: 0 }) {
  const [toLive, toRecorded, seen] = [new Map(), new Map(), new Set()];
  const agent = new Agent({ keepAlive: true });

  async function forward({ method, path, body }) {
    const [, vendor, rest] = /^\/([^/]+)(.*)$/.exec(translate(path, toLive));
    const { prefix, credentials } = VENDORS[vendor];
    const content = body ? translate(JSON.stringify(body), toLive) : '';
    const headers = {
      ...JSON_TYPE,
      'content-length': Buffer.byteLength(content),
      ...credentials(sandboxEnv[`${prefix}_TOKEN`]),
    };
    const sent = httpRequest(sandboxEnv[`${prefix}_URL`] + rest, { method, headers, agent }).end(content);
    const [reply] = await once(sent, 'response');
    return { status: reply.statusCode, content: await text(reply) };
  }

  async function send(request) {
    if (front.refuses(request)) return { status: 400, content: '{"code":"CODE_PARAMS_INVALID","msg":"Refused."}' };
    const { status, content } = await forward(request);
    const fresh = idsIn(JSON.parse(content)).filter(([, id]) => !seen.has(id) && seen.add(id));
    const ids = fresh.length > 0 ? Object.fromEntries(fresh) : undefined;
    if (isWrite(request) || ids) front.recording.push({ ...request, status, ids });
    return { status, content: translate(content, toRecorded) };
  }

  const server = createServer(async (incoming, response) => {
    const body = await text(incoming);
    const request = { method: incoming.method, path: incoming.url, body: body ? JSON.parse(body) : undefined };
    const { status, content } = await send(request).catch((error) => ({ status: 502, content: String(error) }));
    response.writeHead(status, JSON_TYPE).end(content);
  });
  // On a busy machine the default would close a socket just as it is reused.
  server.keepAliveTimeout = 120_000;
  await listen(server, address);
  const url = `http://${address.host}:${server.address().port}`;

  const front = {
    url,
    env: Object.fromEntries(Object.entries(VENDORS).map(([name, { prefix }]) => [`${prefix}_URL`, `${url}/${name}`])),
    recording: [],
    refuses: (_request) => false,
    /** The writes since the last call, in an order that does not depend on timing. */
    takeWrites: () =>
      front.recording
        .splice(0)
        .filter(isWrite)
        .map(({ method, path, body }) => ({ request: `${method} ${path}`, ...(body && { body }) }))
        .sort((left, right) => left.request.localeCompare(right.request, 'en')),
    async replay(recording) {
      for (const { status, ids = {}, ...request } of recording) {
        const reply = await forward(request);
        const live = new Map(idsIn(JSON.parse(reply.content)));
        if (reply.status !== status || Object.keys(ids).some((place) => !live.has(place)))
          throw new Error(`The simulator no longer answers ${request.method} ${request.path} alike: ${reply.content}`);
        for (const [place, id] of Object.entries(ids)) {
          toLive.set(id, live.get(place));
          toRecorded.set(live.get(place), id);
        }
      }
    },
    async close() {
      agent.destroy();
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
  return front;
}
