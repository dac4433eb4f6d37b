import { unique } from '../common/collections.ts';
import { messageOf } from '../common/errors.ts';
import { listInWords } from '../common/words.ts';
import { urlOf, type Visit, withSession } from '../engine/session.ts';
import { type FailureDetail, RequestFailure } from '../http/failure.ts';
import type { Target } from '../manifest/config.ts';
import type { Check } from '../providers/contract.ts';

export interface Diagnosis {
  target: string;
  check: string;
  status: 'ok' | 'warning' | 'failed';
  detail: string;
}

type Line = Omit<Diagnosis, 'target'>;

interface Finding {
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

function attempt(check: Check): Promise<Finding> {
  return check.run().then(
    (seen) => ({ check, seen }),
    (error: unknown) => ({ check, error }),
  );
}

function detailOf({ error }: Finding): FailureDetail {
  return error instanceof RequestFailure ? error.detail : {};
}

/** True where the vendor's API itself answered, if only to refuse. */
function isAnswered(finding: Finding): boolean {
  const { status, culprit } = detailOf(finding);
  return !(finding.error instanceof RequestFailure) || (status !== undefined && culprit === undefined);
}

function unreachedLines(url: string, finding: Finding): Line[] {
  const detail = messageOf(finding.error);
  if (detailOf(finding).culprit !== 'certificate')
    return [{ check: 'address', status: 'failed', detail: `${url}: ${detail}` }];
  return [
    { check: 'address', status: 'ok', detail: url },
    { check: 'certificate', status: 'failed', detail },
  ];
}

/** Some vendors answer a missing right just as they do a wrong token. Only if every read fails is it the token. */
function refusedTokenLine(findings: Finding[]): Line | undefined {
  const rights = unique(findings.map(({ check }) => check.right));
  // Where there are no separate rights, a 403 can mean nothing else.
  const refusals = rights.length === 1 ? [401, 403] : [401];
  if (!findings.every((finding) => refusals.includes(detailOf(finding).status ?? 0))) return undefined;
  const tried = rights.length === 1 ? '' : ` Every read was refused: ${listInWords(rights)}.`;
  return { check: 'token', status: 'failed', detail: messageOf(findings[0]?.error) + tried };
}

function rightLine({ check: { right, optional }, seen, error }: Finding): Line {
  if (seen !== undefined) return { check: right, status: 'ok', detail: seen };
  if (!optional) return { check: right, status: 'failed', detail: messageOf(error) };
  return { check: right, status: 'warning', detail: `${messageOf(error)} It is optional: ${optional}.` };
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
  const findings = await withSession(watched, target, ({ connection }) =>
    Promise.all(connection.checks().map(attempt)),
  );
  if (findings[0] && !findings.some(isAnswered)) return unreachedLines(url, findings[0]);
  const lines: Line[] = [{ check: 'address', status: 'ok', detail: url }, certificateLine(target, url, fingerprint)];
  const refused = refusedTokenLine(findings);
  if (refused) return [...lines, refused];
  if (findings.some(({ seen }) => seen !== undefined)) lines.push({ check: 'token', status: 'ok', detail: 'accepted' });
  return [...lines, ...findings.map(rightLine)];
}

/** Only reads. No vendor has a call that tells whether a write would be allowed. */
export async function diagnose(visit: Visit, target: Target): Promise<Diagnosis[]> {
  const lines = await examine(visit, target).catch((error: unknown): Line[] => [
    { check: 'settings', status: 'failed', detail: messageOf(error) },
  ]);
  return lines.map((line) => ({ target: target.name, ...line }));
}
