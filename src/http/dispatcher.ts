import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { buildConnector, Client, type Dispatcher, Pool, ProxyAgent } from 'undici';
import { Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';
import { RequestFailure } from './failure.ts';

export interface TlsSettings {
  ca?: string;
  /** Lower-case hex. */
  fingerprint?: string;
  insecure?: boolean;
  /** Told the fingerprint of each certificate that is accepted. */
  onAccept?(fingerprint: string): void;
}

type Environment = Record<string, string | undefined>;

function portOf(url: URL): string {
  return url.port || (url.protocol === 'https:' ? '443' : '80');
}

function isExempt(url: URL, noProxy: string): boolean {
  return noProxy
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      const [, host = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
      const domain = host.replace(/^\*?\./, '');
      const matches = [domain, `[${domain}]`].includes(url.hostname) || url.hostname.endsWith(`.${domain}`);
      return entry === '*' || (domain !== '' && matches && (port === undefined || port === portOf(url)));
    });
}

function proxyFor(url: URL, env: Environment): URL | undefined {
  const name = url.protocol === 'https:' ? 'https_proxy' : 'http_proxy';
  const value = env[name] || env[name.toUpperCase()];
  if (!value || isExempt(url, env.no_proxy || env.NO_PROXY || '')) return undefined;
  const text = value.includes('://') ? value : `http://${value}`;
  if (!URL.canParse(text) || !/^https?:/i.test(text)) {
    throw new Refusal(`${name.toUpperCase()} is not an HTTP address.`, 'Write it as http://host:port.');
  }
  const proxy = new URL(text);
  if (proxy.password) registerSecret(decodeURIComponent(proxy.password));
  return proxy;
}

/** undici's own proxy agent gives no chance to check a pinned certificate before the request is sent. */
async function tunnel(proxy: URL, url: URL, timeout: number): Promise<Socket> {
  const credentials = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`)).toString('base64');
  const host = `${url.hostname}:${portOf(url)}`;
  const headers = { host, ...(proxy.username ? { 'proxy-authorization': `Basic ${credentials}` } : {}) };
  const client = new Client(proxy.origin, { connectTimeout: timeout, headersTimeout: timeout });
  try {
    const { statusCode, socket } = await client.connect({ path: host, headers });
    if (statusCode === 200) return socket as Socket;
    socket.on('error', () => {}).destroy();
    throw new RequestFailure(
      'unsent',
      `The proxy ${proxy.host} answered HTTP ${statusCode}.`,
      'Check HTTPS_PROXY and NO_PROXY.',
    );
  } finally {
    void client.close();
  }
}

function writeFingerprint(hex: string): string {
  return hex.toUpperCase().replace(/..(?!$)/g, '$&:');
}

function checkCertificate(
  socket: TLSSocket,
  { fingerprint, insecure, onAccept }: TlsSettings,
): RequestFailure | undefined {
  const seen = socket.getPeerCertificate().fingerprint256?.replaceAll(':', '').toLowerCase() ?? '';
  if (fingerprint ? seen === fingerprint : insecure || socket.authorized)
    return void onAccept?.(writeFingerprint(seen));
  const cause = fingerprint ? 'is not the pinned one' : `is not trusted (${socket.authorizationError})`;
  return new RequestFailure(
    'refused',
    `The server's certificate ${cause}. Its SHA-256 fingerprint is ${writeFingerprint(seen)}.`,
    'If that is the right server, put the fingerprint in tls.fingerprint, or give tls.caFile.',
  );
}

export interface DispatcherOptions {
  tls: TlsSettings;
  connections: number;
  timeoutMs: number;
  env: Environment;
}

/** A pool of connections to one origin. The certificate is checked before a byte of any request is sent. */
export function openDispatcher(url: URL, { tls, connections, timeoutMs, env }: DispatcherOptions): Dispatcher {
  const proxy = proxyFor(url, env);
  const limits = { connections, headersTimeout: 0, bodyTimeout: 0 };
  if (url.protocol === 'http:') {
    const options = { ...limits, connectTimeout: timeoutMs };
    return proxy ? new ProxyAgent({ uri: proxy.href, proxyTunnel: false, ...options }) : new Pool(url.origin, options);
  }
  // The verdict is ours, so that a refusal can show the fingerprint. A resumed session would show no certificate.
  const secure = buildConnector({ ca: tls.ca, rejectUnauthorized: false, maxCachedSessions: 0, timeout: timeoutMs });
  const connect: buildConnector.connector = (options, done) => {
    const tunnelled = proxy ? tunnel(proxy, url, timeoutMs) : Promise.resolve(undefined);
    tunnelled.then(
      (httpSocket) =>
        secure({ ...options, httpSocket }, (error, socket) => {
          const refusal = error ?? checkCertificate(socket as TLSSocket, tls);
          if (!refusal) return done(null, socket as Socket);
          socket?.destroy();
          done(refusal, null);
        }),
      (error: Error) => done(error, null),
    );
  };
  return new Pool(url.origin, { ...limits, connect });
}
