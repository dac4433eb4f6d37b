import { messageOf } from '../common/errors.ts';
import { urlOf, type Visit, withSession } from '../engine/session.ts';
import { RequestFailure } from '../http/failure.ts';
import type { Target } from '../manifest/config.ts';
import type { Check } from '../providers/contract.ts';

export interface Diagnosis {
  target: string;
  check: string;
  status: 'ok' | 'warning' | 'failed';
  detail: string;
}

type Line = Omit<Diagnosis, 'target'>;

function certificateLine({ settings: { tls = {} } }: Target, url: string, fingerprint: string | undefined): Line {
  const check = 'certificate';
  if (fingerprint === undefined) {
    const isLocal = /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname);
    return {
      check,
      status: isLocal ? 'ok' : 'warning',
      detail: isLocal ? 'none: plain HTTP on this machine' : 'None: the token travels unencrypted. Use https.',
    };
  }
  if (tls.insecure)
    return {
      check,
      status: 'warning',
      detail: `It is not checked. Replace "insecure" with "fingerprint: ${fingerprint}".`,
    };
  return { check, status: 'ok', detail: `${tls.fingerprint ? 'pinned' : 'trusted'}, SHA-256 ${fingerprint}` };
}

async function attempt(check: Check): Promise<{ check: Check; seen?: string; error?: unknown }> {
  return check.run().then(
    (seen) => ({ check, seen }),
    (error: unknown) => ({ check, error }),
  );
}

function statusOf(error: unknown): number | undefined {
  return error instanceof RequestFailure ? error.detail.status : undefined;
}

async function examine(visit: Visit, target: Target): Promise<Line[]> {
  const url = await urlOf(target, visit.env);
  let fingerprint: string | undefined;
  const watched: Visit = {
    ...visit,
    onCertificate: (seen) => {
      fingerprint = seen;
    },
  };
  const results = await withSession(watched, target, ({ connection }) => Promise.all(connection.checks().map(attempt)));
  const [first] = results;
  const isAnswered = results.some(({ error }) => error === undefined || statusOf(error) !== undefined);
  if (!isAnswered) {
    const detail = messageOf(first?.error);
    return /certificate/.test(detail)
      ? [
          { check: 'address', status: 'ok', detail: url },
          { check: 'certificate', status: 'failed', detail },
        ]
      : [{ check: 'address', status: 'failed', detail: `${url}: ${detail}` }];
  }
  const reached: Line[] = [{ check: 'address', status: 'ok', detail: url }, certificateLine(target, url, fingerprint)];
  // Some vendors answer a missing right just as they do a wrong token. Only if every read fails is it the token.
  if (results.every(({ error }) => statusOf(error) === 401))
    return [...reached, { check: 'token', status: 'failed', detail: messageOf(first?.error) }];
  const rights = results.map(({ check: { right, optional }, seen, error }): Line => {
    if (seen !== undefined) return { check: right, status: 'ok', detail: seen };
    return {
      check: right,
      status: optional ? 'warning' : 'failed',
      detail: `${messageOf(error)}${optional ? ` It is optional: ${optional}.` : ''}`,
    };
  });
  const isAccepted = results.some(({ seen }) => seen !== undefined);
  return [
    ...reached,
    ...(isAccepted ? [{ check: 'token', status: 'ok', detail: 'accepted' } as const] : []),
    ...rights,
  ];
}

/** Only reads. No vendor has a call that tells whether a write would be allowed. */
export async function diagnose(visit: Visit, target: Target): Promise<Diagnosis[]> {
  const lines = await examine(visit, target).catch((error: unknown): Line[] => [
    { check: 'settings', status: 'failed', detail: messageOf(error) },
  ]);
  return lines.map((line) => ({ target: target.name, ...line }));
}
