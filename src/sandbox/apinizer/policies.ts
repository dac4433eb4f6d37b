import { isObject, type JsonObject, listOf, objectOf, objectsOf, sameJson, textOf } from '../../common/json.ts';
import { ok, type Reply, type SandboxRequest } from '../core/exchange.ts';
import { sameName } from '../core/table.ts';
import { deploy } from './deploy.ts';
import { isSystemOwned } from './policy-types.ts';
import { refusal, requireEnvironment, requireRight, successMark } from './replies.ts';
import { carrySecretsOver } from './secrets.ts';
import {
  type ApiProxy,
  allListsOf,
  findEndpoint,
  listsOf,
  type Manager,
  markChanged,
  PIPELINES,
  type PolicyLists,
  type Project,
} from './state.ts';
import { acceptPolicy } from './validation.ts';

/** A request whose project and proxy have been found. */
export interface ProxyCall {
  manager: Manager;
  project: Project;
  proxy: ApiProxy;
  request: SandboxRequest;
}

interface Operation {
  scope: PolicyLists;
  list: JsonObject[];
  order: number | undefined;
  /** Unset when the write is not to deploy. */
  environments: string[] | undefined;
}

export function addPolicy(call: ProxyCall, name: string): Reply {
  const { manager, proxy, request } = call;
  const { nameScope, nameCase, addOrder } = manager.switches;
  const operation = operationOf(call, true);
  const { scope, list, order } = operation;
  const policy = acceptPolicy(manager, objectOf(request.body).policy, name);
  const rivals = { proxy: allListsOf(proxy.draft), scope: listsOf(scope), list: [list] }[nameScope].flat();
  if (rivals.some((rival) => sameName(rival.name, name, nameCase))) {
    throw refusal(manager, `Policy (name: ${name}) is already exist!`);
  }
  insert(list, policy, order, addOrder === 'literal' ? list.length : list.length + 1);
  markChanged(proxy);
  return finish(call, operation);
}

export function updatePolicy(call: ProxyCall, name: string): Reply {
  const { manager, proxy, request } = call;
  const { switches } = manager;
  const operation = operationOf(call, true);
  const isNamed = (policy: JsonObject): boolean => sameName(policy.name, name, switches.nameCase);
  const searched = [operation.list, ...(switches.putToOtherList === 'refused' ? [] : allListsOf(proxy.draft))];
  const source = searched.find((list) => list.some(isNamed));
  const previous = source?.find(isNamed);
  if (!source || !previous) throw refusal(manager, `Policy (name: ${name}) does not exist!`);
  const policy = acceptPolicy(manager, objectOf(request.body).policy, textOf(previous.name));
  if (policy.type !== previous.type) throw refusal(manager, 'The type of a policy can not be changed!');
  carrySecretsOver(previous, policy, switches);

  const target = switches.putToOtherList === 'staysPut' ? source : operation.list;
  const place = source.indexOf(previous);
  const sizeBefore = target.length;
  if (target === source || switches.putToOtherList === 'moves') source.splice(place, 1);
  if (target === source && operation.order === undefined) target.splice(place, 0, policy);
  else insert(target, policy, operation.order, switches.updateOrder === 'sizeBefore' ? sizeBefore : target.length);

  const unchanged = source[place] === policy && sameJson(previous, policy);
  if (!unchanged || switches.noOpPutRaisesFlag) markChanged(proxy);
  return finish(call, operation);
}

/** Removes every match in the named list, in any letter case, and inside its groups too. */
export function deletePolicy(call: ProxyCall, name: string): Reply {
  const { manager, proxy } = call;
  const operation = operationOf(call, manager.switches.deleteDeploysByDefault);
  const { list } = operation;
  const isNamed = (policy: JsonObject): boolean => sameName(policy.name, name, 'folded');
  const groups = list.filter(({ type }) => type === 'policy-group');
  const matches = [...list, ...groups.flatMap(({ members }) => objectsOf(members))].filter(isNamed);
  if (matches.length === 0) throw refusal(manager, `Policy (name: ${name}) does not exist!`);
  if (matches.some(isSystemOwned)) throw refusal(manager, 'Policies of this type are managed by the system!');
  for (const group of groups) group.members &&= objectsOf(group.members).filter((member) => !isNamed(member));
  list.splice(0, list.length, ...list.filter((policy) => !isNamed(policy)));
  markChanged(proxy);
  return finish(call, operation);
}

function insert(list: JsonObject[], policy: JsonObject, order: number | undefined, lastFrom: number): void {
  list.splice(order === undefined || order >= lastFrom ? list.length : order - 1, 0, policy);
}

function finish({ manager, proxy }: ProxyCall, { environments }: Operation): Reply {
  return environments ? deploy(manager, proxy, environments) : ok(successMark(manager));
}

function operationOf(call: ProxyCall, deploysByDefault: boolean): Operation {
  const { manager, request } = call;
  requireRight(manager, 'MANAGE');
  const metadata = objectOf(request.body).operationMetadata;
  if (!isObject(metadata)) throw refusal(manager, 'operationMetadata value can not be empty!');
  const pipeline = PIPELINES.find((name) => name.toUpperCase() === metadata.targetPipeline);
  if (!pipeline) throw refusal(manager, 'targetPipeline value is not valid!');
  const order = metadata.order ?? undefined;
  if (order !== undefined && (typeof order !== 'number' || !Number.isInteger(order) || order < 1)) {
    throw refusal(manager, 'order value is not valid!');
  }
  const scope = scopeOf(call, metadata);
  const environments = (metadata.deploy ?? deploysByDefault) ? environmentsOf(call, metadata) : undefined;
  return { scope, list: scope[pipeline], order, environments };
}

function scopeOf({ manager, proxy }: ProxyCall, metadata: JsonObject): PolicyLists {
  if (metadata.targetScope === 'ALL') return proxy.draft;
  if (metadata.targetScope !== 'ENDPOINT') throw refusal(manager, 'targetScope value is not valid!');
  const { targetEndpointHTTPMethod: method, targetEndpoint: path } = metadata;
  const endpoint = findEndpoint(proxy.draft, method, path);
  if (!endpoint) throw refusal(manager, `Endpoint (${method} ${path}) is not found!`);
  return endpoint;
}

function environmentsOf({ manager, project }: ProxyCall, metadata: JsonObject): string[] {
  requireRight(manager, 'DEPLOY_UNDEPLOY');
  const named = listOf(metadata.deployTargetEnvironmentNameList).map(textOf);
  for (const name of named) requireEnvironment(manager, project, name);
  if (named.length > 0 || manager.switches.emptyDeployList === 'nowhere') return named;
  if (manager.switches.emptyDeployList === 'everywhere') return project.environments;
  throw refusal(manager, 'deployTargetEnvironmentNameList value can not be empty!');
}
