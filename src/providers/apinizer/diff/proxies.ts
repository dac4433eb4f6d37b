import { groupBy } from '../../../common/collections.ts';
import { normalName } from '../../../common/words.ts';
import type { Actual } from '../../contract.ts';
import { identityOfPair } from '../../desired.ts';
import { isUntouchable } from '../api/policy-types.ts';
import { type Entry, idOf, type ProxyState } from '../model.ts';
import { type ManagedPolicy, type MatchedProxy, matchProxy, type PolicyPair } from './match.ts';

/** The proxies of one read, each with the pairs that belong to it. */
export interface MatchedProxies {
  /** By the name in manifests. */
  all: Map<string, MatchedProxy>;
  proxyOf(pair: PolicyPair): MatchedProxy;
  managedOf(pair: PolicyPair): ManagedPolicy;
}

export function proxyNameOf(pair: PolicyPair): string {
  return identityOfPair(pair).scope ?? '';
}

export function objectsIn(scope: string, { entries }: ProxyState): Actual<Entry[]>[] {
  // What has no name can be neither matched nor pruned.
  const named = groupBy(
    entries.filter(({ name }) => name !== ''),
    ({ name }) => idOf(name),
  );
  return [...named].map(([id, raw]) => ({
    type: 'policy',
    id,
    scope,
    vendorName: normalName(raw[0]?.name ?? ''),
    locked: raw.some(({ policy }) => isUntouchable(policy.type)),
    marked: raw.some(({ mark }) => mark),
    raw,
  }));
}

export function matchProxies(
  proxies: Map<string, ProxyState>,
  pairs: readonly PolicyPair[],
  secrets: Map<string, string>,
): MatchedProxies {
  const byProxy = groupBy(pairs, proxyNameOf);
  const all = new Map([...proxies].map(([name, state]) => [name, matchProxy(state, byProxy.get(name) ?? [], secrets)]));
  const managed = new Map([...all.values()].flatMap((proxy) => proxy.managedPolicies.map((each) => [each.pair, each])));
  return {
    all,
    proxyOf: (pair) => all.get(proxyNameOf(pair)) as MatchedProxy,
    managedOf: (pair) => managed.get(pair) as ManagedPolicy,
  };
}
