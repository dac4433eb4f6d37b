import { printable } from '../common/words.ts';
import { decideRequest } from './decide.ts';
import type { ParameterPolicy } from './policy.ts';
import { percentEncode } from './request.ts';

export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** nginx configurations use the first; Traefik and Caddy send the second. */
const URI_HEADERS = ['x-original-uri', 'x-forwarded-uri'];
const LONGEST_REASON_HEADER = 500;

/**
 * Answers `/v1/decide/NAME`. It takes Node's `rawHeaders`, because `headers` joins repeats,
 * and a repeat means that a client's own copy got through the proxy.
 */
export function answerDecision(policy: ParameterPolicy | undefined, rawHeaders: string[]): Answer {
  if (!policy) return forbid('No ParameterPolicy of that name is loaded.');
  const valuesOf = (name: string): string[] =>
    rawHeaders.filter((_, at) => at % 2 === 1 && rawHeaders[at - 1]?.toLowerCase() === name);
  // Any other method could carry parameters in a body that we never see.
  if (valuesOf('x-forwarded-method').some((method) => method !== 'GET' && method !== 'HEAD'))
    return forbid('Only GET and HEAD are admitted.');
  const copies = URI_HEADERS.map(valuesOf);
  const [uri, other = uri] = copies.flat();
  if (uri === undefined) return forbid('Send the request to judge in X-Original-URI or X-Forwarded-Uri.');
  if (copies.some((values) => values.length > 1)) return forbid('X-Original-URI or X-Forwarded-Uri is repeated.');
  if (uri !== other) return forbid('X-Original-URI and X-Forwarded-Uri differ.');

  // Node reads a header as Latin-1, so each of these characters stands for one byte.
  const ascii = uri.replace(/[\u0080-\u00ff]+/g, (run) => percentEncode(Buffer.from(run, 'latin1')));
  const { decision, reason, query = '' } = decideRequest(policy, ascii);
  if (decision !== 'allow') return forbid(decision === 'unknown' ? `Cannot tell. ${reason}` : reason);
  return { status: 204, headers: { 'Cache-Control': 'no-store', 'X-Gatehouse-Query': query }, body: '' };
}

function forbid(reason: string): Answer {
  const headers = {
    'Cache-Control': 'no-store',
    'Content-Type': 'text/plain; charset=utf-8',
    'X-Content-Type-Options': 'nosniff',
    // nginx drops the body of an auth_request, but can read a header.
    'X-Gatehouse-Reason': reason.slice(0, LONGEST_REASON_HEADER).replace(/[^ -~]/g, '?'),
  };
  return { status: 403, headers, body: `${printable(reason)}\n` };
}
