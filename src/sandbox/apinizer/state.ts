import type { JsonObject } from '../../common/json.ts';
import type { Table } from '../core/table.ts';
import type { ApinizerSwitches } from './switches.ts';

export const PIPELINES = ['request', 'response', 'error'] as const;
export type Pipeline = (typeof PIPELINES)[number];

/** A policy is stored as it was sent, plus its `name`. Defaults and masking belong to reading. */
export type PolicyLists = Record<Pipeline, JsonObject[]>;

export interface Endpoint extends PolicyLists {
  method: string;
  path: string;
}

export interface Definition extends PolicyLists {
  endpoints: Endpoint[];
}

export interface Deployment {
  /** The copy of the draft that serves traffic. */
  live: Definition;
  redeployRequired: boolean;
  revision: number;
  time: string;
}

export interface ApiProxy {
  name: string;
  draft: Definition;
  /** By environment; there is no entry where the proxy is not deployed. */
  deployments: Map<string, Deployment>;
  revision: number;
  history: JsonObject[];
}

export interface Access {
  name: string;
  type: 'API_PROXY' | 'API_PROXY_GROUP';
  expireTime?: string;
}

export interface Credential {
  username: string;
  password: string;
  fullName: string;
  email: string;
  description: string;
  roleNameList: string[];
  enabled: boolean;
  /** Empty allows every address. */
  ipList: string[];
  /** The first instant at which it no longer works. */
  expireDate: string | null;
  access: Access[];
}

export interface Project {
  environments: string[];
  proxies: Map<string, ApiProxy>;
  /** By username. */
  credentials: Table<Credential>;
  /** The names of each group's proxies. */
  proxyGroups: Map<string, string[]>;
  /** Addresses, by the id of their group. */
  ipGroups: Map<string, string[]>;
}

export type ApinizerRight = 'VIEW' | 'MANAGE' | 'DEPLOY_UNDEPLOY' | 'IDENTITY';

export interface DeployFailure {
  environment: string;
  /** Every proxy, if unset. */
  proxy?: string;
  times: number;
}

export interface ApinizerState {
  projects: Map<string, Project>;
  rights: Set<ApinizerRight>;
  deployFailures: DeployFailure[];
}

export interface Manager {
  readonly state: ApinizerState;
  readonly switches: ApinizerSwitches;
}

export function emptyLists(): PolicyLists {
  return { request: [], response: [], error: [] };
}

export function listsOf(scope: PolicyLists): JsonObject[][] {
  return PIPELINES.map((pipeline) => scope[pipeline]);
}

export function allListsOf(definition: Definition): JsonObject[][] {
  return [definition, ...definition.endpoints].flatMap(listsOf);
}

export function findEndpoint(definition: Definition, method: unknown, path: unknown): Endpoint | undefined {
  return definition.endpoints.find((endpoint) => endpoint.method === method && endpoint.path === path);
}

export function markChanged(proxy: ApiProxy): void {
  for (const deployment of proxy.deployments.values()) deployment.redeployRequired = true;
}
