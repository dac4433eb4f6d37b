import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';
import { bytesOfHeader, isSameSecret } from './credentials.ts';
import { type Reply, textReply } from './reply.ts';

type Check = (headers: IncomingHttpHeaders) => Reply | undefined;

/** Stands before the routes that show policies. */
export interface Guard {
  readonly refusalOf: Check;
  /** Whoever gets past it has given the token, and is more than a process on this machine. */
  readonly hasToken: boolean;
}

export interface GuardOptions {
  token: string | undefined;
  /** The host as `--listen` gave it, and the address that it came to. */
  host: string;
  address: string;
}

export function isLoopback(address: string): boolean {
  const plain = address.replace(/^::ffff:/, '');
  return address === '::1' || (isIPv4(plain) && plain.startsWith('127.'));
}

/** With Basic, the token is the password, and the user name does not count. */
function presentedToken(authorization = ''): Buffer {
  const [, scheme = '', value = ''] = /^(Bearer|Basic) +(.*)$/i.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return bytesOfHeader(value);
  const pair = Buffer.from(value, 'base64');
  return pair.subarray(pair.indexOf(':') + 1);
}

function requireToken(token: string): Check {
  const refusal = textReply(401, 'Send GATEHOUSE_UI_TOKEN as a Bearer token, or as the password with any user name.', {
    'WWW-Authenticate': 'Basic realm="Gatehouse", charset="UTF-8"',
  });
  return ({ authorization }) => (isSameSecret(presentedToken(authorization), token) ? undefined : refusal);
}

/** A page elsewhere can point its own name at 127.0.0.1, but cannot change `Host`. Any port will do, for tunnels. */
function requireLocalHost(ownName: string): Check {
  const refusal = textReply(403, 'This route answers only to localhost. Set GATEHOUSE_UI_TOKEN to use another name.');
  return ({ host = '' }) => {
    const [, bracketed, plain] = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
    const name = bracketed ?? plain ?? '';
    return name === 'localhost' || name === ownName || isLoopback(name) ? undefined : refusal;
  };
}

export function guardFor({ token, host, address }: GuardOptions): Guard {
  if (token !== undefined) return { refusalOf: requireToken(token), hasToken: true };
  const isOff = textReply(
    403,
    'This route is off, because the daemon listens beyond loopback. Set GATEHOUSE_UI_TOKEN.',
  );
  return { refusalOf: isLoopback(address) ? requireLocalHost(host.toLowerCase()) : () => isOff, hasToken: false };
}
