import { allFinished, unique } from '../../../common/collections.ts';
import { normalName } from '../../../common/words.ts';
import type { AccessRequest } from '../../contract.ts';
import { type ApinizerClient, unlessFailing } from '../api/client.ts';
import { readCredentials } from '../api/credentials.ts';
import { isAuthentication } from '../api/policy-types.ts';
import { listProxyNames, livenessReader, readProxy } from '../api/read.ts';
import { matchProxy } from '../diff/match.ts';
import type { ListedPolicy, ProxyState } from '../model.ts';
import type { Survey } from './grants.ts';

// Reads what it takes, beyond the managed proxies, to tell who gets in. None of it becomes a draft of the engine's.

/** What the engine's read has shown, and what the manifests would add. */
export interface Known {
  proxies: ReadonlyMap<string, ProxyState>;
  liveness: Survey['liveness'];
  desired: readonly ListedPolicy[];
}

export async function survey(
  client: ApinizerClient,
  environments: string[],
  known: Known,
  request: AccessRequest,
): Promise<Survey> {
  const readLiveness = livenessReader(client);
  const asked = request.resources === 'all' ? undefined : unique(request.resources.map(normalName));
  const needsList = !asked || asked.some((name) => !known.proxies.has(name));
  const listed = needsList ? await unlessFailing(listProxyNames(client)) : undefined;
  const spellings = new Map((listed ?? asked ?? []).map((name) => [normalName(name), name]));
  const wanted = [...spellings].filter(([name]) => !known.proxies.has(name) && (!asked || asked.includes(name)));
  const others = await allFinished(
    wanted.map(async ([name, spelling]) => {
      const state = await unlessFailing(readProxy(client, spelling));
      const live = state && (await unlessFailing(readLiveness(spelling, environments)));
      return { name, state, live: live ?? new Map(environments.map((each) => [each, 'unknown' as const])) };
    }),
  );

  const states = [...known.proxies.values(), ...others.flatMap(({ state }) => state ?? [])];
  const policies = [...known.desired, ...states.flatMap(({ entries }) => entries)];
  const authenticates = policies.some(({ policy }) => isAuthentication(policy.type));
  return {
    others: new Map(others.map(({ name, state }) => [name, state && matchProxy(state, [], new Map())])),
    names: listed?.map(normalName),
    liveness: new Map([
      ...[...known.liveness].filter(([name]) => known.proxies.has(name)),
      ...others.flatMap(({ name, state, live }) => (state ? [[name, live] as const] : [])),
    ]),
    credentials: request.withPeople ? await readCredentials(client, authenticates) : undefined,
    gaps: needsList && !listed ? ['the proxies could not be listed, so some may be missing'] : [],
  };
}
