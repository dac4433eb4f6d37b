import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { buildConnector, type Dispatcher, Pool } from 'undici';
import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { checkCertificate } from './certificate.ts';
import { CHECK_URL, RequestFailure } from './failure.ts';
import { forwardingPool, proxyFor, tunnel } from './proxy.ts';
import type { ChannelOptions } from './transport.ts';

/** Whatever fails before there is a connection, no request was sent. */
function describeConnectError(error: unknown): RequestFailure {
  if (error instanceof RequestFailure) return error;
  const code = codeOf(error) ?? messageOf(error);
  if (!code.startsWith('ERR_SSL'))
    return new RequestFailure('unsent', `The server cannot be reached (${code}).`, CHECK_URL);
  const fix = 'Check whether the url should start with http or https.';
  return new RequestFailure('refused', `The TLS handshake failed (${code}).`, fix);
}

/** A pool of connections to one origin. The certificate is checked before a byte of any request is sent. */
export function openDispatcher(url: URL, { tls, connections, timeoutMs, env }: ChannelOptions): Dispatcher {
  const isSecure = url.protocol === 'https:';
  if (!isSecure && (tls.fingerprint || tls.ca)) {
    throw new Refusal(
      'The target has a certificate to check, but its url starts with http, so the token would travel unencrypted.',
      'Use https, or remove "tls".',
    );
  }
  const proxy = proxyFor(url, env);
  const limits = { connections, headersTimeout: 0, bodyTimeout: 0 };
  if (proxy && !isSecure) return forwardingPool(proxy, url, timeoutMs, limits);
  // The verdict is ours, so that a refusal can show the fingerprint. A resumed session would show no certificate.
  const connector = buildConnector({ ca: tls.ca, rejectUnauthorized: false, maxCachedSessions: 0, timeout: timeoutMs });

  async function connect(options: buildConnector.Options): Promise<Socket> {
    const httpSocket = proxy && (await tunnel(proxy, url, timeoutMs));
    const socket = await new Promise<Socket>((resolve, reject) => {
      connector({ ...options, httpSocket }, (error, opened) => (error ? reject(error) : resolve(opened)));
    });
    const refusal = isSecure && checkCertificate(socket as TLSSocket, tls);
    if (!refusal) return socket;
    socket.destroy();
    throw refusal;
  }

  return new Pool(url.origin, {
    ...limits,
    connect(options, done) {
      connect(options).then(
        (socket) => done(null, socket),
        (error: unknown) => done(describeConnectError(error), null),
      );
    },
  });
}
