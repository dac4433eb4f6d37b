import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, problemsOf } from '../common/errors.ts';
import { openDispatcher } from './dispatcher.ts';
import type { Environment } from './proxy.ts';

const TIMEOUT_MS = 10_000;
/** A gateway takes a moment to load what was just deployed. */
const PAUSES_MS = [250, 750];

/** The status of a request that carries no token and follows no redirect. */
export async function fetchStatus(address: string, env: Environment, json?: string): Promise<number> {
  const url = new URL(address);
  const dispatcher = openDispatcher(url, { tls: {}, connections: 1, timeoutMs: TIMEOUT_MS, env });
  try {
    const { statusCode, body } = await dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: json === undefined ? 'GET' : 'POST',
      headers: { 'user-agent': 'gatehouse', ...(json && { 'content-type': 'application/json' }) },
      body: json,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    body.on('error', () => {}).destroy();
    return statusCode;
  } finally {
    await dispatcher.destroy();
  }
}

/** The cause alone: the fixes that come with it are about a target's settings, which probes do not use. */
function reasonOf(error: unknown): string {
  return codeOf(error) ?? problemsOf(error)[0]?.message.replace(/\.$/, '') ?? 'no reason';
}

async function probe({ url, status }: { url: string; status: number }, env: Environment): Promise<string | undefined> {
  for (let attempt = 0; ; attempt++) {
    const answer = await fetchStatus(url, env).catch((error: unknown) => reasonOf(error));
    if (answer === status) return undefined;
    if (attempt === PAUSES_MS.length) {
      const seen = typeof answer === 'number' ? `answered ${answer}, not ${status}` : `failed (${answer})`;
      return `The probe ${url.replace(/\?.*/, '')} ${seen}.`;
    }
    await sleep(PAUSES_MS[attempt]);
  }
}

/** Why the probes failed, or undefined when all passed. */
export async function runProbes(
  probes: { url: string; status: number }[],
  env: Environment,
): Promise<string | undefined> {
  const failures = await Promise.all(probes.map((each) => probe(each, env)));
  return failures.filter(Boolean).join(' ') || undefined;
}
