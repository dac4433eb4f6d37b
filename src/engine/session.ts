import { randomUUID } from 'node:crypto';
import { unique } from '../common/collections.ts';
import { problemsOf, Refusal } from '../common/errors.ts';
import type { Http } from '../http/client.ts';
import type { TlsSettings } from '../http/dispatcher.ts';
import type { Target } from '../manifest/config.ts';
import {
  type Environment,
  parseAddress,
  parseFingerprint,
  readNamedText,
  readReference,
  readSecret,
} from '../manifest/settings.ts';
import type { Connection, Provider } from '../providers/contract.ts';
import { providerOf } from '../providers/registry.ts';
import { type Run, settingsOf } from './run.ts';

/** A connection to one target, for one run. */
export interface Session {
  target: Target;
  provider: Provider;
  connection: Connection;
  close(): Promise<void>;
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

/** As much of a run as reaching a vendor needs. */
export type Visit = Pick<Run, 'revision' | 'env' | 'trusted' | 'onlyOwned' | 'stop' | 'onRequest' | 'onCertificate'>;

function accessTo(run: Visit, target: Target): Target {
  return settingsOf(run).targets.get(target.name) ?? target;
}

/** What the ledger files a target's objects under. Elsewhere they are other objects. */
export async function addressOf(run: Visit, target: Target, access = accessTo(run, target)): Promise<string> {
  const tenant = providerOf(target).tenant?.(target);
  return `${await urlOf(access, run.env)}${tenant === undefined ? '' : ` (${tenant})`}`;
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
  throw new Refusal([
    cursor
      .at('token')
      .problem(
        'This token has a line break or a character that cannot be sent.',
        'Check that it holds the token alone.',
      ),
  ]);
}

/** The other targets that hold the same objects. One that cannot be reached holds none. */
export async function twinsOf(run: Visit, target: Target): Promise<Target[]> {
  const isTrusted = ({ name, type }: Target): boolean => settingsOf(run).targets.get(name)?.type === type;
  const others = [...run.revision.config.targets.values()].filter(
    (other) => other.name !== target.name && other.type === target.type && isTrusted(other),
  );
  if (others.length === 0 || !isTrusted(target)) return [];
  const placeOf = async (each: Target): Promise<string> => {
    const token = providerOf(each).tokenIsTenant ? await tokenOf(accessTo(run, each), run.env) : '';
    return `${await addressOf(run, each)}\n${token}`;
  };
  const [here, ...places] = await Promise.all([target, ...others].map((each) => placeOf(each).catch(() => undefined)));
  return others.filter((_, index) => here !== undefined && places[index] === here);
}

async function secretsFor(run: Visit, target: Target): Promise<Map<string, string>> {
  const { secretsOf } = providerOf(target);
  const names = secretsOf ? unique(run.revision.desired.get(target.name)?.flatMap(secretsOf) ?? []) : [];
  const entries = names.map(async (name): Promise<[string, string]> => {
    const site = settingsOf(run).secrets.get(name);
    // A secret that only a pull request defines is not read. It compares as different from any other.
    return [name, site ? await readSecret(site, run.env) : randomUUID()];
  });
  return new Map(await Promise.all(entries));
}

export async function openSession(run: Visit, target: Target, stop = run.stop): Promise<Session> {
  const provider = providerOf(target);
  const access = accessTo(run, target);
  const [address, token, tls] = [await urlOf(access, run.env), await tokenOf(access, run.env), await tlsOf(access)];
  const secrets = await secretsFor(run, target);
  const { openHttp } = await import('../http/client.ts');
  const http: Http = openHttp({
    address,
    tls: { ...tls, onAccept: run.onCertificate },
    stop,
    env: run.env,
    concurrency: target.settings.concurrency ?? provider.concurrency,
    requestsPerSecond: target.settings.requestsPerSecond,
    timeoutMs: target.timeoutSeconds * 1000,
    observe: run.onRequest && ((sample) => run.onRequest?.(target.name, sample)),
  });
  const connection = await provider.connect({
    http,
    target,
    token,
    secrets,
    now: run.revision.now,
    onlyOwned: run.onlyOwned,
  });
  return { target, provider, connection, close: http.close };
}

export async function withSession<Value>(
  run: Visit,
  target: Target,
  work: (session: Session) => Promise<Value>,
): Promise<Value> {
  const session = await openSession(run, target);
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
