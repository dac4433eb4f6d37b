import type { Json, JsonObject } from '../../common/json.ts';
import { ok, Rejection, type Reply } from '../core/exchange.ts';
import type { ApinizerRight, ApiProxy, Manager, Project } from './state.ts';

const ERRORS_OF_2025: Record<number, string> = {
  400: 'bad_request',
  401: 'unauthorized_client',
  403: 'forbidden',
  404: 'not_found',
  429: 'rate_limit_exceeded',
};

export function errorBody({ switches }: Manager, status: number, message: string): JsonObject {
  if (switches.errorEnvelope === '2026') return { status: 'FAILURE', resultMessage: message };
  return { error: ERRORS_OF_2025[status] ?? 'server_error', error_description: message };
}

/** Since 2026, a missing right or resource is a 400 like any bad input, and only the text differs. */
export function refusal(manager: Manager, message: string, status = 400): Rejection {
  const flattened = manager.switches.errorEnvelope === '2026' && (status === 403 || status === 404);
  return new Rejection({ status: flattened ? 400 : status, body: errorBody(manager, status, message) });
}

export function successMark({ switches }: Manager): JsonObject {
  return switches.successShape === 'deploymentResults' ? { success: true } : { status: 'SUCCESS' };
}

export function results(resultList: Json[], mark: JsonObject = { status: 'SUCCESS' }): Reply {
  return ok({ ...mark, resultList, resultCount: resultList.length });
}

export function requireRight(manager: Manager, right: ApinizerRight): void {
  if (!manager.state.rights.has(right)) throw refusal(manager, 'The user lacks the required permission!', 403);
}

export function requireProject(manager: Manager, name: string): Project {
  const project = manager.state.projects.get(name);
  if (!project) throw refusal(manager, `Project (${name}) is not found!`, 404);
  return project;
}

export function requireProxy(manager: Manager, project: Project, name: string): ApiProxy {
  const proxy = project.proxies.get(name);
  if (!proxy) throw refusal(manager, `ApiProxy (name: ${name}) was not found!`, 404);
  return proxy;
}

export function requireEnvironment(manager: Manager, project: Project, name: string): void {
  if (!project.environments.includes(name)) throw refusal(manager, `Environment (${name}) is not found!`);
}
