import { unique } from '../common/collections.ts';
import { messageOf } from '../common/errors.ts';
import { listInWords } from '../common/words.ts';
import { type FailureDetail, RequestFailure } from '../http/failure.ts';
import type { Target } from '../manifest/config.ts';
import { type Dial, urlOf, withConnection } from '../providers/connect.ts';
import type { Check } from '../providers/contract.ts';

export interface Diagnosis {
  target: string;
  check: string;
  status: 'ok' | 'warning' | 'failed';
  detail: string;
}

type Line = Omit<Diagnosis, 'target'>;

interface CheckResult {
  check: Check;
  seen?: string;
  error?: unknown;
}

function certificateLine({ settings: { tls = {} } }: Target, url: string, fingerprint: string | undefined): Line {
  const line = (status: Line['status'], detail: string): Line => ({ check: 'certificate', status, detail });
  if (fingerprint === undefined) {
    return /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname)
      ? line('ok', 'none: plain HTTP on this machine')
      : line('warning', 'None: the token travels unencrypted. Use https.');
  }
  if (tls.insecure) return line('warning', `It is not checked. Replace "insecure" with "fingerprint: ${fingerprint}".`);
  return line('ok', `${tls.fingerprint ? 'pinned' : 'trusted'}, SHA-256 ${fingerprint}`);
}

function attempt(check: Check): Promise<CheckResult> {
  return check.run().then(
    (seen) => ({ check, seen }),
    (error: unknown) => ({ check, error }),
  );
}

function detailOf({ error }: CheckResult): FailureDetail {
  return error instanceof RequestFailure ? error.detail : {};
}

/** True where the vendor's API itself answered, if only to refuse. */
function isAnswered(result: CheckResult): boolean {
  const { status, culprit } = detailOf(result);
  return !(result.error instanceof RequestFailure) || (status !== undefined && culprit === undefined);
}

function unreachedLines(url: string, result: CheckResult): Line[] {
  const detail = messageOf(result.error);
  if (detailOf(result).culprit !== 'certificate')
    return [{ check: 'address', status: 'failed', detail: `${url}: ${detail}` }];
  return [
    { check: 'address', status: 'ok', detail: url },
    { check: 'certificate', status: 'failed', detail },
  ];
}

/** Some vendors answer a missing right just as they do a wrong token. Only if every read fails is it the token. */
function refusedTokenLine(results: CheckResult[]): Line | undefined {
  const rights = unique(results.map(({ check }) => check.right));
  // Where there are no separate rights, a 403 can mean nothing else.
  const refusals = rights.length === 1 ? [401, 403] : [401];
  if (!results.every((result) => refusals.includes(detailOf(result).status ?? 0))) return undefined;
  const tried = rights.length === 1 ? '' : ` Every read was refused: ${listInWords(rights)}.`;
  return { check: 'token', status: 'failed', detail: messageOf(results[0]?.error) + tried };
}

function rightLine({ check: { right, optional }, seen, error }: CheckResult): Line {
  if (seen !== undefined) return { check: right, status: 'ok', detail: seen };
  if (!optional) return { check: right, status: 'failed', detail: messageOf(error) };
  return { check: right, status: 'warning', detail: `${messageOf(error)} It is optional: ${optional}.` };
}

async function examine(target: Target, dial: Dial): Promise<Line[]> {
  const url = await urlOf(target, dial.env);
  let fingerprint: string | undefined;
  const watched: Dial = {
    ...dial,
    onCertificate: (seen) => {
      fingerprint = seen;
    },
  };
  const results = await withConnection(target, watched, (connection) => Promise.all(connection.checks().map(attempt)));
  if (results[0] && !results.some(isAnswered)) return unreachedLines(url, results[0]);
  const lines: Line[] = [{ check: 'address', status: 'ok', detail: url }, certificateLine(target, url, fingerprint)];
  const refused = refusedTokenLine(results);
  if (refused) return [...lines, refused];
  if (results.some(({ seen }) => seen !== undefined)) lines.push({ check: 'token', status: 'ok', detail: 'accepted' });
  return [...lines, ...results.map(rightLine)];
}

/** Only reads. No vendor has a call that tells whether a write would be allowed. */
export async function diagnose(target: Target, dial: Dial): Promise<Diagnosis[]> {
  const lines = await examine(target, dial).catch((error: unknown): Line[] => [
    { check: 'settings', status: 'failed', detail: messageOf(error) },
  ]);
  return lines.map((line) => ({ target: target.name, ...line }));
}
