import { allFinished, groupBy, remember, unique } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { textOf } from '../../common/json.ts';
import { count, listInWords, normalName, quote, suggest } from '../../common/words.ts';
import type { Owned } from '../../ledger/contract.ts';
import { attempt } from '../attempt.ts';
import type { Attempt, Compared, Comparison, Connection, ConnectOptions, Desired, Liveness } from '../contract.ts';
import { accessTransition } from './access/grants.ts';
import { survey } from './access/survey.ts';
import { apinizerClient } from './api/client.ts';
import { isMissingRoute, listProxyNames, livenessReader, readProxy } from './api/read.ts';
import { secretNamesIn } from './api/secrets.ts';
import { writePolicy } from './api/write.ts';
import { comparePolicy, digestOfOthers } from './diff/compare.ts';
import type { PolicyPair } from './diff/match.ts';
import { type MatchedProxies, matchProxies, objectsIn, proxyNameOf } from './diff/proxies.ts';
import { exportProxy } from './import/export.ts';
import { type Body, type Entry, idOf, type ProxyState } from './model.ts';

async function readSecrets({ desired, readSecret }: ConnectOptions<Body>): Promise<Map<string, string>> {
  const names = unique(desired.flatMap(({ body }) => secretNamesIn(body.policy)));
  return new Map(await Promise.all(names.map(async (name) => [name, await readSecret(name)] as const)));
}

export async function connectApinizer(options: ConnectOptions<Body>): Promise<Connection<Body, Entry[]>> {
  const { target, now } = options;
  const secrets = await readSecrets(options);
  const client = apinizerClient(options);
  const readLiveness = livenessReader(client);
  const environments = target.environments.map(({ name }) => name);
  /** By the name in manifests. A write removes its proxy, so that only those are read again. */
  const states = new Map<string, ProxyState | undefined>();
  const overwritten = new Set<string>();
  const serverNames = new Map<string, string>();
  const firstLiveness = new Map<string, Map<string, Liveness>>();
  let lastRead = new Map<string, ProxyState>();
  let lastMatched = (pairs: readonly PolicyPair[]): MatchedProxies => matchProxies(lastRead, pairs, secrets);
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

  /** What a reply leaves out would be made again, or forgotten. There is no read by id, so the proxy is read once more. */
  async function loadWith(scope: string, owned: readonly Owned[]): Promise<void> {
    const isFirst = !firstLiveness.has(scope);
    await load(scope);
    const ids = new Set(states.get(scope)?.entries.map(({ name }) => idOf(name)));
    if (isFirst && states.get(scope) && owned.some(({ id }) => id !== undefined && !ids.has(id))) await load(scope);
  }

  function withoutProxy({ desired }: PolicyPair, listed: string[]): Comparison {
    const { scope = '', part, placed } = desired as Desired<Body>;
    const problem = placed.cursor.at('proxy').problem(`There is no proxy ${quote(scope)}.`, suggest(scope, listed));
    return {
      want: {},
      have: undefined,
      memo: undefined,
      advice: '',
      hold: problem.message,
      problems: part ? [] : [problem],
    };
  }

  /** `listed` are the names of all proxies, if one that a manifest names is missing. */
  function compare(
    { all, proxyOf, managedOf }: MatchedProxies,
    pairs: readonly PolicyPair[],
    listed: string[],
  ): Compared {
    return {
      comparisons: pairs.map((pair) =>
        all.has(proxyNameOf(pair)) ? comparePolicy(managedOf(pair), proxyOf(pair)) : withoutProxy(pair, listed),
      ),
      warnings: [],
      drafts: [...all].map(([name, matched]) => ({
        kind: 'Proxy',
        name,
        others: digestOfOthers(matched),
        tookOver: overwritten.has(matched.state.name),
        marked: matched.state.entries.some(({ mark }) => mark),
        liveness: firstLiveness.get(name) ?? new Map(),
      })),
    };
  }

  /** Each write shifts the rest of its list, so one proxy's writes go one at a time. */
  async function writeProxy({ proxyOf, managedOf }: MatchedProxies, wave: PolicyPair[]): Promise<Attempt[]> {
    const orderOf = (pair: PolicyPair): number => proxyOf(pair).orderings.get(managedOf(pair))?.writeOrder ?? 0;
    const attempts: Attempt[] = [];
    for (const pair of wave.toSorted((left, right) => orderOf(left) - orderOf(right))) {
      states.delete(proxyNameOf(pair));
      attempts.push(
        await attempt(pair, () => writePolicy({ client, secrets, overwritten }, proxyOf(pair), managedOf(pair))),
      );
      // The rest were worked out from a list that this write may or may not have changed.
      if (attempts.at(-1)?.error !== undefined) break;
    }
    return attempts;
  }

  return {
    async read({ desired, owned, drafts }) {
      const scopes = unique([...[...desired, ...owned].flatMap(({ scope }) => scope ?? []), ...drafts]);
      const [unread, ownedIn] = [scopes.filter((scope) => !states.has(scope)), groupBy(owned, ({ scope }) => scope)];
      await allFinished(unread.map((scope) => loadWith(scope, ownedIn.get(scope) ?? [])));
      const listed = desired.some(({ scope = '' }) => !states.get(scope)) ? await listProxies() : [];
      const proxies = new Map([...states].flatMap(([scope, state]) => (state ? [[scope, state] as const] : [])));
      const known = new WeakMap<readonly PolicyPair[], MatchedProxies>();
      const matched = (pairs: readonly PolicyPair[]) =>
        remember(known, pairs, () => matchProxies(proxies, pairs, secrets));
      lastRead = proxies;
      lastMatched = matched;
      return {
        objects: [...proxies].flatMap(([scope, state]) => objectsIn(scope, state)),
        compare: (pairs) => compare(matched(pairs), pairs, listed),
      };
    },

    async readAccess(request) {
      const matched = lastMatched;
      const known = { proxies: lastRead, liveness: firstLiveness, desired: options.desired.map(({ body }) => body) };
      const surveyed = await survey(apinizerClient(options, true), environments, known, request);
      return (pairs, changing) =>
        accessTransition(matched(pairs).all, new Set(changing.map(({ key }) => key)), surveyed, now);
    },

    async write(pairs, wave) {
      const byProxy = groupBy(wave, proxyNameOf);
      const written = new Map([...lastRead].filter(([name]) => byProxy.has(name)));
      const matched = matchProxies(written, pairs, secrets);
      return (await Promise.all([...byProxy.values()].map((onProxy) => writeProxy(matched, onProxy)))).flat();
    },

    deployer: {
      deploy: (proxy, environment, note) => client.deploy(serverName(proxy), environment, note),
      liveness: async (proxy, environment) =>
        (await readLiveness(serverName(proxy), [environment])).get(environment) ?? 'unknown',
    },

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
