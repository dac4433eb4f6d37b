import { problemsOf } from '../common/errors.ts';
import type { Network } from './transport.ts';

const TIMEOUT_MS = 10_000;
/** A gateway takes a moment to load what was just deployed. */
const PAUSES_MS = [250, 750];

/** The status of a request that carries no token and follows no redirect. */
export async function fetchStatus(address: string, { transport, env }: Network, json?: string): Promise<number> {
  const url = new URL(address);
  const channel = await transport(url, { tls: {}, connections: 1, timeoutMs: TIMEOUT_MS, env });
  const sending = channel.send({
    path: url.pathname + url.search,
    method: json === undefined ? 'GET' : 'POST',
    headers: { 'user-agent': 'gatehouse', ...(json && { 'content-type': 'application/json' }) },
    body: json,
    ignoresBody: true,
  });
  return (await sending.finally(channel.close)).status;
}

/** The cause alone: the fixes that come with it are about a target's settings, which probes do not use. */
export function reasonOf(error: unknown): string {
  return problemsOf(error)[0]?.message.replace(/\.$/, '') ?? 'no reason';
}

async function probe({ url, status }: { url: string; status: number }, network: Network): Promise<string | undefined> {
  for (let attempt = 0; ; attempt++) {
    const [answer, pause] = [await fetchStatus(url, network).catch(reasonOf), PAUSES_MS[attempt]];
    if (answer === status) return undefined;
    if (pause === undefined) {
      const seen = typeof answer === 'number' ? `answered ${answer}, not ${status}` : `failed (${answer})`;
      return `The probe ${url.replace(/\?.*/, '')} ${seen}.`;
    }
    await network.clock.sleep(pause);
  }
}

/** Why a target or an environment failed its probes, or undefined when all passed. */
export async function runProbes(
  { name, probes }: { name: string; probes: { url: string; status: number }[] },
  network: Network,
): Promise<string | undefined> {
  const failures = (await Promise.all(probes.map((each) => probe(each, network)))).filter(Boolean);
  return failures.length > 0 ? `${name} failed its verification. ${failures.join(' ')}` : undefined;
}
