import { randomUUID } from 'node:crypto';
import { problemsOf, Refusal } from '../common/errors.ts';
import type { TlsSettings } from '../http/certificate.ts';
import type { RequestSample } from '../http/client.ts';
import type { Network } from '../http/transport.ts';
import type { Config, Target } from '../manifest/config.ts';
import {
  type Environment,
  parseAddress,
  parseFingerprint,
  readNamedText,
  readReference,
  readSecret,
} from '../manifest/settings.ts';
import type { Connection, ConnectOptions, Desired } from './contract.ts';
import { providerOf } from './registry.ts';

// From a target's settings to a connection. `trusted` is the config whose addresses and credentials count: a pull
// request's plan takes them from its base, and an earlier revision is put back through today's.

export interface OpenConnection extends Connection {
  /** For a read before any write: on a stop there is nothing to wait for, so it is cut off. */
  abandonOnStop<Value>(reading: Promise<Value>): Promise<Value>;
  close(): Promise<void>;
}

export interface Dial extends Network, Pick<ConnectOptions, 'desired' | 'now'> {
  trusted: Config;
  /** Once one of these aborts, no write starts. */
  stops?: AbortSignal[];
  onRequest?(target: string, sample: RequestSample): void;
  onCertificate?(fingerprint: string): void;
}

/** Through the revision's own addresses and credentials. */
export function dialFor(
  network: Network,
  { config, desired, now }: { config: Config; desired: Map<string, Desired[]>; now: number },
  { name }: Target,
): Dial {
  return { ...network, trusted: config, desired: desired.get(name) ?? [], now };
}

export async function urlOf({ settings: { url }, cursor, readFile }: Target, env: Environment): Promise<string> {
  const text =
    typeof url === 'string' ? url : await readReference({ reference: url, cursor: cursor.at('url'), readFile }, env);
  try {
    return parseAddress(text.trim());
  } catch (error) {
    throw new Refusal(problemsOf(error).map(({ message, fix }) => cursor.at('url').problem(message, fix)));
  }
}

function asTrusted(target: Target, trusted: Config): Target {
  return trusted.targets.get(target.name) ?? target;
}

export function isTrusted({ name, type }: Target, trusted: Config): boolean {
  return trusted.targets.get(name)?.type === type;
}

/** What the ledger files a target's objects under. Elsewhere they are other objects. It holds no token. */
export async function addressOf(target: Target, trusted: Config, env: Environment): Promise<string> {
  const tenant = Object.entries(target.settings).find(([key]) => key === providerOf(target).tenantSetting)?.[1];
  return `${await urlOf(asTrusted(target, trusted), env)}${typeof tenant === 'string' ? ` (${tenant})` : ''}`;
}

async function tlsOf({ settings: { tls = {} }, cursor, readFile }: Target): Promise<TlsSettings> {
  const here = cursor.at('tls', 'caFile');
  const ca = tls.caFile && (await readNamedText(tls.caFile, readFile, here));
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----')) {
    throw new Refusal([here.problem('This file holds no PEM certificate.', 'Export the certificate in PEM form.')]);
  }
  return { ca, fingerprint: tls.fingerprint && parseFingerprint(tls.fingerprint), insecure: tls.insecure };
}

async function tokenOf({ settings, cursor, readFile }: Target, env: Environment): Promise<string> {
  const token = (await readSecret({ reference: settings.token, cursor: cursor.at('token'), readFile }, env)).trim();
  if (/^[\x20-\x7e]+$/.test(token)) return token;
  const message = 'This token has a line break or a character that cannot be sent.';
  throw new Refusal([cursor.at('token').problem(message, 'Check that it holds the token alone.')]);
}

/** The other targets of `config` that see the same objects. One whose settings cannot be read sees none. */
export async function twinsOf(target: Target, config: Config, trusted: Config, env: Environment): Promise<Target[]> {
  const others = [...config.targets.values()].filter(
    (other) => other.name !== target.name && other.type === target.type && isTrusted(other, trusted),
  );
  if (others.length === 0 || !isTrusted(target, trusted)) return [];
  const tenantOf = async (each: Target): Promise<string> => {
    const token = providerOf(each).tenantSetting === 'token' ? await tokenOf(asTrusted(each, trusted), env) : '';
    return `${await addressOf(each, trusted, env)}\n${token}`;
  };
  const [own, ...theirs] = await Promise.all([target, ...others].map((each) => tenantOf(each).catch(() => undefined)));
  return others.filter((_, index) => own !== undefined && theirs[index] === own);
}

/** The caller closes it. */
export async function connect(target: Target, dial: Dial): Promise<OpenConnection> {
  const { trusted, env, desired, now, onRequest, stops = [] } = dial;
  const [provider, settings] = [providerOf(target), asTrusted(target, trusted)];
  const [address, token, tls] = [await urlOf(settings, env), await tokenOf(settings, env), await tlsOf(settings)];
  const { openHttp } = await import('../http/client.ts');
  const http = await openHttp({
    ...dial,
    address,
    tls: { ...tls, onAccept: dial.onCertificate },
    concurrency: target.settings.concurrency ?? provider.concurrency,
    requestsPerSecond: target.settings.requestsPerSecond,
    timeoutMs: target.timeoutSeconds * 1000,
    observe: onRequest && ((sample) => onRequest(target.name, sample)),
  });
  const secretOf = async (name: string): Promise<string> => {
    const secret = trusted.secrets.get(name);
    // A secret that only a pull request defines is not read. It compares as different from any other.
    return secret ? readSecret(secret, env) : randomUUID();
  };
  const abandonOnStop = <Value>(reading: Promise<Value>): Promise<Value> => {
    for (const stop of stops) stop.addEventListener('abort', http.close);
    return reading.finally(() => {
      for (const stop of stops) stop.removeEventListener('abort', http.close);
    });
  };
  try {
    const connection = await provider.connect({ http, target, token, desired, now, readSecret: secretOf });
    return { ...connection, abandonOnStop, close: http.close };
  } catch (error) {
    await http.close();
    throw error;
  }
}

export async function withConnection<Value>(
  target: Target,
  dial: Dial,
  work: (connection: OpenConnection) => Promise<Value>,
): Promise<Value> {
  const connection = await connect(target, dial);
  try {
    return await work(connection);
  } finally {
    await connection.close();
  }
}
