import { allFinished } from '../../../common/collections.ts';
import { isObject, type JsonObject, objectsOf, textOf } from '../../../common/json.ts';
import { RequestFailure, requireObjects, unexpectedReply } from '../../../http/failure.ts';
import type { Liveness } from '../../contract.ts';
import { type Entry, idOf, PIPELINES, type ProxyState } from '../model.ts';
import { type ApinizerClient, reasonOf } from './client.ts';
import { splitMark } from './mark.ts';

/** An empty list may be left out, or null. */
function listIn(holder: JsonObject, field: string): JsonObject[] {
  return requireObjects(holder[field] ?? [], `a proper "${field}"`);
}

function entriesIn(holder: JsonObject, endpoint?: string): Entry[] {
  return PIPELINES.flatMap((pipeline) =>
    listIn(holder, `${pipeline}PolicyList`).map(({ name: shown, ...policy }) => {
      const { description, mark } = splitMark(textOf(policy.description));
      const name = textOf(shown) || (mark?.name ?? '');
      // A policy copied in the console carries the mark of the original.
      const isOwnMark = mark && idOf(mark.name) === idOf(name);
      return { pipeline, endpoint, name, mark: isOwnMark ? mark : undefined, policy: { ...policy, description } };
    }),
  );
}

function endpointOf({ httpMethod, endpoint, name }: JsonObject): string {
  return `${textOf(httpMethod)} ${textOf(endpoint) || textOf(name)}`;
}

export async function listProxyNames(client: ApinizerClient): Promise<string[]> {
  return (await client.results(['apiProxies'])).map(({ name }) => textOf(name));
}

/** Undefined where the proxy is not found. */
export async function readProxy(client: ApinizerClient, name: string): Promise<ProxyState | undefined> {
  const results = await client.results(['apiProxies', name, 'policies']).catch((error: unknown) => {
    if (reasonOf(error) !== 'not-found') throw error;
  });
  if (!results) return undefined;
  const [result] = results;
  const proxy = isObject(result?.apiProxy) ? result.apiProxy : result;
  if (!proxy?.name) throw unexpectedReply(`the proxy "${name}"`);
  // The shape of the list that wraps the proxy shows no endpoints.
  const endpoints = proxy.endpointList
    ? listIn(proxy, 'endpointList')
    : await client.results(['apiProxies', name, 'methods'], '?withPolicies=true');
  const entries = [...entriesIn(proxy), ...endpoints.flatMap((endpoint) => entriesIn(endpoint, endpointOf(endpoint)))];
  return { name, entries, endpoints: endpoints.map(endpointOf) };
}

function livenessIn(status: JsonObject | undefined): Liveness {
  if (status?.deployed === false) return 'absent';
  if (status?.deployed !== true || typeof status.redeployRequired !== 'boolean') return 'unknown';
  return status.redeployRequired ? 'stale' : 'live';
}

export function isMissingRoute(error: unknown): boolean {
  return (
    error instanceof RequestFailure && [404, 405].includes(error.detail.status ?? 0) && reasonOf(error) !== 'not-found'
  );
}

/** Asks `deploy-status`, and on a server without it the proxy's own `deploymentList`, which may be missing too. */
export function livenessReader(
  client: ApinizerClient,
): (proxy: string, environments: string[]) => Promise<Map<string, Liveness>> {
  let hasStatusRoute = true;

  async function fromDeploymentList(proxy: string, environments: string[]): Promise<Liveness[]> {
    const found = await client.proxy(proxy).catch((error: unknown) => {
      if (!isMissingRoute(error)) throw error;
    });
    const list = found?.deploymentList;
    if (!Array.isArray(list)) return environments.map(() => 'unknown');
    return environments.map((name) =>
      livenessIn(objectsOf(list).find(({ environmentName }) => environmentName === name) ?? { deployed: false }),
    );
  }

  async function ask(proxy: string, environments: string[]): Promise<Liveness[]> {
    if (!hasStatusRoute) return fromDeploymentList(proxy, environments);
    try {
      const statusOf = (name: string) => client.results(['apiProxies', proxy, 'environments', name, 'deploy-status']);
      return (await allFinished(environments.map(statusOf))).map(([status]) => livenessIn(status));
    } catch (error) {
      if (!isMissingRoute(error)) throw error;
      hasStatusRoute = false;
      return fromDeploymentList(proxy, environments);
    }
  }

  return async (proxy, environments) => {
    const answers = await ask(proxy, environments);
    return new Map(environments.map((name, index) => [name, answers[index] ?? 'unknown']));
  };
}
