import { isObject, type Json, type JsonObject, objectOf, objectsOf, textOf } from '../../../common/json.ts';
import type { Request } from '../../../http/client.ts';
import { RequestFailure, requireObjects, unexpectedReply, vendorSays } from '../../../http/failure.ts';
import type { Reply } from '../../../http/reply.ts';
import type { ConnectOptions } from '../../contract.ts';
import type { ApinizerSettings } from '../manifest/schema.ts';
import type { Place } from '../model.ts';

export interface ApinizerClient {
  /** The `resultList` of a GET below the project. Segments are encoded here. */
  results(segments: string[], query?: string): Promise<JsonObject[]>;
  /** The proxy itself, without its policies. */
  proxy(name: string): Promise<JsonObject | undefined>;
  writePolicy(
    method: 'POST' | 'PUT' | 'DELETE',
    proxy: string,
    name: string,
    place: Place,
    policy?: JsonObject,
    order?: number,
  ): Promise<void>;
  deploy(proxy: string, environment: string, note: string): Promise<void>;
}

/** Nearly every refusal is HTTP 400, and only its text tells them apart. */
const REASONS: [code: string, text: RegExp][] = [
  ['exists', /already exist/i],
  ['forbidden', /required permission/i],
  ['no-policy', /does not exist/i],
  ['not-found', /(was|is) not found/i],
];

export function reasonOf(error: unknown): string | undefined {
  return error instanceof RequestFailure ? error.detail.vendorCode : undefined;
}

/** Undefined if the read fails. The error is dropped, since its text may name a credential. */
export function unlessFailing<Value>(read: Promise<Value>): Promise<Value | undefined> {
  return read.catch((error: unknown) => (error instanceof RequestFailure ? undefined : Promise.reject(error)));
}

function adviceFor(status: number, reason: string | undefined, right: string): string {
  if (status === 401) return 'Check that the token is a personal API token that has not expired.';
  if (status === 403 || reason === 'forbidden')
    return `Give the token's user API_MANAGEMENT with ${right} in the project.`;
  if (reason === 'not-found')
    return 'Check the names of the project, the proxy and the environments; their case matters.';
  if (reason === 'exists') return 'A policy group of the proxy may hold that name. Choose another displayName.';
  if (reason === 'no-policy') return 'Somebody may have renamed or copied the policy in the console.';
  return status < 500 && right === 'MANAGE' ? 'Check the manifest against the policy type.' : "Check Apinizer's log.";
}

function envelope({ status, body }: Reply, right: string): JsonObject {
  const reply = objectOf(body);
  const refused = status !== 200 || reply.status === 'FAILURE' || reply.success === false || Boolean(reply.error);
  if (!refused && (reply.status === 'SUCCESS' || reply.success === true)) return reply;
  if (!refused) throw unexpectedReply('a status');
  // The first form is that of 2026, the second that of 2025.
  const faults = deployFaults(reply.deploymentResult);
  const text = [textOf(reply.resultMessage) || textOf(reply.error_description), ...faults].join(' ');
  // Names come in brackets, and could hold any of the phrases.
  const reason = REASONS.find(([, pattern]) => pattern.test(text.replace(/\(.*?\)/g, '')))?.[0];
  const message = `Apinizer answered HTTP ${status}: ${vendorSays(text)}.`;
  // A pod that is named as failed leaves no doubt, even if the proxy then reads as deployed.
  const kind = status >= 500 && faults.length === 0 ? 'uncertain' : 'refused';
  throw new RequestFailure(kind, message, adviceFor(status, reason, right), {
    status,
    vendorCode: reason,
  });
}

/** Every `success` must be true, however deep, in each of the three shapes of a deploy's result. */
function deployFaults(result: Json | undefined): string[] {
  if (!isObject(result)) return [];
  const parts = [...objectsOf(result.detailList), ...objectsOf(result.deploymentResults)];
  const below = parts.flatMap(deployFaults);
  // A result that says nothing itself is as good as its parts.
  if (below.length > 0 || (result.success ?? parts.length > 0) === true) return below;
  const where = textOf(result.podName) || textOf(result.envName) || textOf(result.environmentName);
  return [[where, textOf(result.detail) || textOf(result.message) || 'failed'].filter(Boolean).join(': ')];
}

function confirmDeploy({ deploymentResult = null, resultMessage }: JsonObject): void {
  if (deploymentResult !== null && !isObject(deploymentResult)) throw unexpectedReply('a proper "deploymentResult"');
  const faults = deployFaults(deploymentResult);
  if (/deployment failed/i.test(textOf(resultMessage))) faults.push(textOf(resultMessage));
  if (faults.length > 0) {
    throw new RequestFailure(
      'refused',
      `Apinizer reports that the deploy failed: ${vendorSays(faults.join('; '))}.`,
      "Check the environment's pods.",
    );
  }
}

function resultList({ resultList, resultCount }: JsonObject): JsonObject[] {
  return requireObjects(resultList ?? (resultCount === 0 ? [] : undefined), 'the "resultList"');
}

/** Servers of 2025 send the proxy with no envelope. */
function proxyIn(reply: Reply): JsonObject | undefined {
  const body = objectOf(reply.body);
  return reply.status === 200 && typeof body.name === 'string' ? body : resultList(envelope(reply, 'VIEW'))[0];
}

function metadataFor({ pipeline, endpoint }: Place, order: number | undefined): JsonObject {
  const [, targetEndpointHTTPMethod, targetEndpoint] = /^(\S+) (.*)$/.exec(endpoint ?? '') ?? [];
  const targetScope = endpoint ? 'ENDPOINT' : 'ALL';
  // "deploy" defaults to true, with no defined destination.
  return {
    targetScope,
    targetEndpoint,
    targetEndpointHTTPMethod,
    targetPipeline: pipeline.toUpperCase(),
    deploy: false,
    order,
  };
}

/** With `isOptional`, a request that gets no answer does not make the others give up. */
export function apinizerClient({ http, token, target }: ConnectOptions, isOptional = false): ApinizerClient {
  const { project = '' } = target.settings as ApinizerSettings;
  const headers = { authorization: `Bearer ${token}` };
  const pathOf = (segments: string[]): string =>
    `/apiops/${['projects', project, ...segments].map(encodeURIComponent).join('/')}/`;
  const call = <Value>(
    method: Request<Value>['method'],
    path: string,
    right: string,
    pick: (reply: JsonObject) => Value,
    body?: Json,
  ) => http.request({ method, path, headers, body, isOptional, read: (reply) => pick(envelope(reply, right)) });

  return {
    results: (segments, query = '') => call('GET', pathOf(segments) + query, 'VIEW', resultList),
    proxy: (name) =>
      http.request({ method: 'GET', path: pathOf(['apiProxies', name]), headers, isOptional, read: proxyIn }),
    writePolicy: (method, proxy, name, place, policy, order) =>
      call(method, pathOf(['apiProxies', proxy, 'policies', name]), 'MANAGE', () => {}, {
        operationMetadata: metadataFor(place, order),
        policy,
      }),
    deploy: (proxy, environment, description) =>
      call('POST', pathOf(['apiProxies', proxy, 'environments', environment]), 'DEPLOY_UNDEPLOY', confirmDeploy, {
        description,
      }),
  };
}
