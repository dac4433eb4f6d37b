import type { JsonObject } from '../../common/json.ts';
import { onlyOne, Table } from '../core/table.ts';
import { ship, withdraw } from './deploy.ts';
import {
  type ApinizerRight,
  type ApinizerState,
  type ApiProxy,
  allListsOf,
  type Endpoint,
  emptyLists,
  findEndpoint,
  type Manager,
  markChanged,
  type Pipeline,
  type Project,
} from './state.ts';
import { apinizerAdmits } from './time-rules.ts';

export const SAMPLE_PROJECT = 'Shop';

export interface Placement {
  /** Such as `POST /orders`; the proxy itself if unset. */
  endpoint?: string;
  pipeline?: Pipeline;
}

/** What a colleague does in the console, and ways to look behind the API. A proxy is found in any project. */
export interface ApinizerHelpers {
  proxy(name: string): ApiProxy;
  /** Deployed in every environment unless `deployedTo` says otherwise. */
  addProxy(name: string, options?: { endpoints?: string[]; deployedTo?: string[]; project?: string }): ApiProxy;
  /** The stored list itself: the draft's, or an environment's live one. */
  policies(proxy: string, where?: Placement & { environment?: string }): JsonObject[];
  /** A foreign policy, unchecked. It goes live at once unless `deploy` is false. A group lists its `members`. */
  addPolicy(proxy: string, policy: JsonObject, where?: Placement & { order?: number; deploy?: boolean }): void;
  /** Overwrites members of a policy in the draft. It goes live at once unless `deploy` is false. */
  editPolicy(proxy: string, name: string, members: JsonObject, options?: { deploy?: boolean }): void;
  removePolicy(proxy: string, name: string, options?: { deploy?: boolean }): void;
  /** An edit that is saved but not deployed. Without `change` it stands for one outside the policies. */
  editDraft(proxy: string, change?: (draft: ApiProxy['draft']) => void): void;
  /** Wherever the proxy is deployed already, unless an environment is named. */
  deploy(proxy: string, environment?: string): void;
  undeploy(proxy: string, environment: string): void;
  /** Returns a function that ends the failures. */
  failDeploys(environment: string, options?: { proxy?: string; times?: number }): () => void;
  revoke(right: ApinizerRight): void;
  grant(right: ApinizerRight): void;
  /** Judged by the draft if no environment is named. Nothing gets in where the proxy is not deployed. */
  admits(question: { proxy: string; at: Date | number | string; environment?: string; endpoint?: string }): boolean;
}

export function apinizerHelpers({ state, switches }: Manager): ApinizerHelpers {
  function change(proxy: string, deploy: boolean, edit: (draft: ApiProxy['draft']) => void): void {
    helpers.editDraft(proxy, edit);
    if (deploy) helpers.deploy(proxy);
  }

  const helpers: ApinizerHelpers = {
    proxy: (name) =>
      onlyOne(
        [...state.projects.values()].flatMap(({ proxies }) => proxies.get(name) ?? []),
        name,
      ),
    addProxy(name, { endpoints = [], deployedTo, project = SAMPLE_PROJECT } = {}) {
      const { proxies, environments } = projectNamed(state, project);
      const draft = { ...emptyLists(), endpoints: endpoints.map(endpointOf) };
      const proxy: ApiProxy = { name, draft, deployments: new Map(), revision: 0, history: [] };
      proxies.set(name, proxy);
      for (const environment of deployedTo ?? environments) ship(proxy, environment);
      return proxy;
    },
    policies(name, { endpoint, pipeline = 'request', environment } = {}) {
      const { draft, deployments } = helpers.proxy(name);
      const definition = environment ? deployments.get(environment)?.live : draft;
      if (!definition) return [];
      if (!endpoint) return definition[pipeline];
      const { method, path } = endpointOf(endpoint);
      const found = findEndpoint(definition, method, path);
      return onlyOne(found ? [found] : [], endpoint)[pipeline];
    },
    addPolicy(proxy, policy, { endpoint, pipeline, order = Infinity, deploy = true } = {}) {
      const list = helpers.policies(proxy, { endpoint, pipeline });
      change(proxy, deploy, () => list.splice(order - 1, 0, structuredClone(policy)));
    },
    editPolicy(proxy, name, members, { deploy = true } = {}) {
      change(proxy, deploy, (draft) => Object.assign(locate(draft, name).policy, structuredClone(members)));
    },
    removePolicy(proxy, name, { deploy = true } = {}) {
      const { list, policy } = locate(helpers.proxy(proxy).draft, name);
      change(proxy, deploy, () => list.splice(list.indexOf(policy), 1));
    },
    editDraft(name, edit) {
      const proxy = helpers.proxy(name);
      edit?.(proxy.draft);
      markChanged(proxy);
    },
    deploy(name, environment) {
      const proxy = helpers.proxy(name);
      for (const each of environment ? [environment] : [...proxy.deployments.keys()]) ship(proxy, each);
    },
    undeploy: (name, environment) => withdraw(helpers.proxy(name), environment),
    failDeploys(environment, { proxy, times = Infinity } = {}) {
      const failure = { environment, proxy, times };
      state.deployFailures.push(failure);
      return () => {
        failure.times = 0;
      };
    },
    revoke: (right) => state.rights.delete(right),
    grant: (right) => state.rights.add(right),
    admits({ proxy, at, environment, endpoint }) {
      if (environment && !helpers.proxy(proxy).deployments.has(environment)) return false;
      const ownPolicies = endpoint ? helpers.policies(proxy, { environment, endpoint }) : [];
      const chain = [...helpers.policies(proxy, { environment }), ...ownPolicies];
      return apinizerAdmits(chain, new Date(at).getTime(), switches.rangeEnd);
    },
  };
  projectNamed(state, SAMPLE_PROJECT);
  return helpers;
}

export function projectNamed(state: ApinizerState, name: string): Project {
  const project: Project = state.projects.get(name) ?? {
    environments: ['staging', 'production'],
    proxies: new Map(),
    credentials: new Table(),
    proxyGroups: new Map(),
    ipGroups: new Map(),
  };
  state.projects.set(name, project);
  return project;
}

function endpointOf(words: string): Endpoint {
  const [method = '', ...path] = words.split(' ');
  return { method, path: path.join(' '), ...emptyLists() };
}

function locate(draft: ApiProxy['draft'], name: string): { list: JsonObject[]; policy: JsonObject } {
  const places = allListsOf(draft).flatMap((list) => list.map((policy) => ({ list, policy })));
  return onlyOne(
    places.filter(({ policy }) => policy.name === name),
    name,
  );
}
