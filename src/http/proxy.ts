import { BlockList, isIP, type Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { buildConnector, Client, type Dispatcher, Pool } from 'undici';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';
import { RequestFailure } from './failure.ts';

// undici's own proxy agent gives no chance to check a pinned certificate, or to tell the proxy's faults from the server's.

export type Environment = Record<string, string | undefined>;

export interface ProxyServer {
  url: URL;
  /** Where it is set. */
  variable: string;
  headers: Record<string, string>;
}

function portOf(url: URL): string {
  return url.port || (url.protocol === 'https:' ? '443' : '80');
}

function isInBlock(address: string, block: string): boolean {
  const [network = '', bits = ''] = block.split('/');
  const family = isIP(network);
  if (family === 0 || isIP(address) !== family || !/^\d+$/.test(bits)) return false;
  if (Number(bits) > (family === 4 ? 32 : 128)) return false;
  const [list, type] = [new BlockList(), family === 4 ? 'ipv4' : 'ipv6'] as const;
  list.addSubnet(network, Number(bits), type);
  return list.check(address, type);
}

/** An entry of NO_PROXY is `*`, a CIDR block, or a host or domain with an optional port. */
function isExemptedBy(url: URL, entry: string): boolean {
  if (entry.includes('/')) return isInBlock(url.hostname.replace(/^\[|\]$/g, ''), entry);
  const [, host = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  const domain = host.replace(/^\*?\./, '');
  const matches = [domain, `[${domain}]`].includes(url.hostname) || url.hostname.endsWith(`.${domain}`);
  return entry === '*' || (domain !== '' && matches && (port === undefined || port === portOf(url)));
}

export function proxyFor(target: URL, env: Environment): ProxyServer | undefined {
  const variable = target.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = (env[variable.toLowerCase()] || env[variable])?.trim();
  const exemptions = (env.no_proxy || env.NO_PROXY || '').toLowerCase().split(/[\s,]+/);
  if (!value || exemptions.some((entry) => isExemptedBy(target, entry))) return undefined;
  const text = value.includes('://') ? value : `http://${value}`;
  if (!URL.canParse(text) || !/^https?:/i.test(text)) {
    throw new Refusal(`${variable} is not an HTTP address.`, 'Write it as http://host:port.');
  }
  const url = new URL(text);
  if (!url.username) return { url, variable, headers: {} };
  if (url.password) registerSecret(percentDecode(url.password));
  const credentials = Buffer.from(percentDecode(`${url.username}:${url.password}`)).toString('base64');
  return { url, variable, headers: { 'proxy-authorization': `Basic ${credentials}` } };
}

function proxyFailure({ url, variable }: ProxyServer, kind: 'unsent' | 'refused', cause: string): RequestFailure {
  return new RequestFailure(kind, `The proxy ${url.host} ${cause}.`, `Check ${variable} and NO_PROXY.`);
}

function connectorTo(proxy: ProxyServer, timeout: number): buildConnector.connector {
  const connect = buildConnector({ timeout });
  // The name for TLS would otherwise be taken from the Host header, which is the target's.
  return (options, done) =>
    connect({ ...options, servername: undefined }, (error, socket) => {
      if (!error) return done(null, socket);
      done(proxyFailure(proxy, 'unsent', `cannot be reached (${codeOf(error) ?? messageOf(error)})`), null);
    });
}

/** For an https target: a socket to it, on which TLS has yet to start. */
export async function tunnel(proxy: ProxyServer, target: URL, timeout: number): Promise<Socket> {
  const host = `${target.hostname}:${portOf(target)}`;
  const client = new Client(proxy.url.origin, { connect: connectorTo(proxy, timeout), headersTimeout: timeout });
  try {
    const { statusCode, socket } = await client.connect({ path: host, headers: { host, ...proxy.headers } });
    if (statusCode === 200) return socket as Socket;
    socket.on('error', () => {}).destroy();
    const isFinal = statusCode < 500 && statusCode !== 429;
    throw proxyFailure(proxy, isFinal ? 'refused' : 'unsent', `answered HTTP ${statusCode}`);
  } catch (error) {
    if (error instanceof RequestFailure) throw error;
    throw proxyFailure(proxy, 'unsent', `opened no tunnel (${codeOf(error) ?? messageOf(error)})`);
  } finally {
    void client.close();
  }
}

/** For an http target: each request goes to the proxy, with the whole address as its path. */
export function forwardingPool(proxy: ProxyServer, target: URL, timeout: number, limits: Pool.Options): Dispatcher {
  const pool = new Pool(proxy.url.origin, { ...limits, connect: connectorTo(proxy, timeout) });
  return pool.compose((dispatch) => (request, handler) => {
    const headers = { ...(request.headers as Record<string, string>), host: target.host, ...proxy.headers };
    return dispatch({ ...request, origin: proxy.url.origin, path: target.origin + request.path, headers }, handler);
  });
}
