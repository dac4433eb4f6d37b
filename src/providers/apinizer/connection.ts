import { allFinished, asList, groupBy, unique } from '../../common/collections.ts';
import { type Problem, Refusal } from '../../common/errors.ts';
import { textOf } from '../../common/json.ts';
import { count, listInWords, normalName, quote, suggest } from '../../common/words.ts';
import type { Connection, ConnectOptions, Desired, Draft, Liveness, Remote, Study } from '../contract.ts';
import { identityOfPair } from '../desired.ts';
import { judgeProxy } from './access/judge.ts';
import { transitionsOf } from './access/transitions.ts';
import { apinizerClient } from './api/client.ts';
import { isUntouchable } from './api/policy-types.ts';
import { isMissingRoute, listProxyNames, livenessReader, readProxy } from './api/read.ts';
import { writePolicy } from './api/write.ts';
import { comparePolicy, digestOfOthers, missingEndpoint } from './diff/compare.ts';
import { type ManagedPolicy, type MatchedProxy, matchProxy, type PolicyPair } from './diff/match.ts';
import { exportProxy } from './import/export.ts';
import { type Body, type Entry, idOf, type ProxyState } from './model.ts';

function remotesOf(scope: string, { entries }: ProxyState): Remote<Entry[]>[] {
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
    raw,
  }));
}

export function connectApinizer(options: ConnectOptions): Connection<Body, Entry[]> {
  const { target, secrets, now } = options;
  const client = apinizerClient(options);
  const readLiveness = livenessReader(client);
  const environments = target.environments.map(({ name }) => name);
  /** By the name in manifests. A write removes its proxy, so that only those are read again. */
  const states = new Map<string, ProxyState | undefined>();
  const overwritten = new Set<string>();
  const serverNames = new Map<string, string>();
  const firstLiveness = new Map<string, Map<string, Liveness>>();
  let proxyNames: Promise<string[]> | undefined;
  const listProxies = (): Promise<string[]> => {
    proxyNames ??= listProxyNames(client);
    return proxyNames;
  };
  const serverName = (scope: string): string => serverNames.get(scope) ?? scope;

  async function load(scope: string): Promise<void> {
    let state = await readProxy(client, serverName(scope));
    if (!state) {
      // The list tells a missing proxy from a missing project, and finds a name whose accents are decomposed.
      const spelling = (await listProxies()).find((name) => normalName(name) === scope);
      if (spelling !== undefined) serverNames.set(scope, spelling);
      state = spelling === undefined ? undefined : await readProxy(client, spelling);
      if (spelling !== undefined && !state)
        throw new Refusal(
          `The proxy ${quote(scope)} is listed, but cannot be read.`,
          'Its name may hold a character that Apinizer cannot route: rename it.',
        );
    }
    if (state && !firstLiveness.has(scope)) firstLiveness.set(scope, await readLiveness(state.name, environments));
    states.set(scope, state);
  }

  async function refuseMissingProxies(desired: Desired<Body>[]): Promise<void> {
    const withoutProxy = desired.filter(({ scope = '', part }) => !part && !states.get(scope));
    if (withoutProxy.length === 0) return;
    const names = await listProxies();
    throw new Refusal(
      withoutProxy.map(({ scope = '', placed }) =>
        placed.cursor.at('proxy').problem(`There is no proxy ${quote(scope)}.`, suggest(scope, names)),
      ),
    );
  }

  function diff(proxies: Map<string, ProxyState>, pairs: PolicyPair[], problems: Problem[]): Study<Body, Entry[]> {
    const scopeOf = (pair: PolicyPair): string => identityOfPair(pair).scope ?? '';
    const byScope = groupBy(pairs, scopeOf);
    const matchedProxies = new Map(
      [...proxies].map(([scope, state]) => [scope, matchProxy(state, byScope.get(scope) ?? [], secrets)]),
    );
    const managedPolicies = new Map(
      [...matchedProxies.values()].flatMap((matched) => matched.managedPolicies.map((each) => [each.pair, each])),
    );
    const proxyOf = (pair: PolicyPair): MatchedProxy => matchedProxies.get(scopeOf(pair)) as MatchedProxy;
    const managedOf = (pair: PolicyPair): ManagedPolicy => managedPolicies.get(pair) as ManagedPolicy;
    for (const [pair, managed] of managedPolicies)
      problems.push(...asList(missingEndpoint(managed, proxyOf(pair).state)));
    const draftOf = (scope: string, matched: MatchedProxy): Draft => ({
      others: digestOfOthers(matched),
      tookOver: overwritten.has(matched.state.name),
      marked: matched.state.entries.some(({ mark }) => mark),
      liveness: firstLiveness.get(scope) ?? new Map(),
    });
    return {
      drafts: new Map([...matchedProxies].map(([scope, matched]) => [scope, draftOf(scope, matched)])),
      compare: (pair) => comparePolicy(managedOf(pair), proxyOf(pair)),
      judge: (changing) =>
        [...groupBy(changing, proxyOf)].flatMap(([matched, onProxy]) =>
          judgeProxy(matched.state.name, transitionsOf(matched, new Set(onProxy.map(({ key }) => key))), now),
        ),
      async write(pair) {
        states.delete(scopeOf(pair));
        await writePolicy({ client, secrets, overwritten }, proxyOf(pair), managedOf(pair));
        return undefined;
      },
    };
  }

  return {
    async read({ desired, owned, scopes: pending }) {
      const scopes = unique([...[...desired, ...owned].flatMap(({ scope }) => scope ?? []), ...pending]);
      await allFinished(scopes.filter((scope) => !states.has(scope)).map(load));
      await refuseMissingProxies(desired);
      const proxies = new Map(
        [...states].flatMap(([scope, state]): [string, ProxyState][] => (state ? [[scope, state]] : [])),
      );
      return {
        objects: [...proxies].flatMap(([scope, state]) => remotesOf(scope, state)),
        study: (pairs, problems) => diff(proxies, pairs, problems),
      };
    },

    deploy: (scope, environment, note) => client.deploy(serverName(scope), environment, note),
    liveness: async (scope, environment) =>
      (await readLiveness(serverName(scope), [environment])).get(environment) ?? 'unknown',

    checks: () => [
      {
        right: 'API_MANAGEMENT with VIEW',
        async run() {
          const names = await listProxies();
          if (names[0] !== undefined) await readProxy(client, names[0]);
          return count(names.length, 'proxy', 'proxies');
        },
      },
      {
        right: 'environments',
        async run() {
          const listed = await client.results(['environments']).catch(async (error: unknown) => {
            if (!isMissingRoute(error)) throw error;
            // At a wrong address every route is missing.
            await listProxies();
          });
          if (!listed) return 'not checked, because this server does not list them';
          const known = listed.map(({ name }) => textOf(name));
          const missing = environments.find((name) => !known.includes(name));
          if (missing !== undefined)
            throw new Refusal(`The project has no environment ${quote(missing)}.`, suggest(missing, known));
          return listInWords(environments) || 'none are listed, so nothing is deployed';
        },
      },
    ],

    async exportAll() {
      const exports = (await listProxies()).map(async (name) => {
        const state = await readProxy(client, name);
        return state
          ? exportProxy(state)
          : [{ kind: 'Proxy', vendorName: name, skipped: 'It is listed, but cannot be read.' }];
      });
      return (await allFinished(exports)).flat();
    },
  };
}
