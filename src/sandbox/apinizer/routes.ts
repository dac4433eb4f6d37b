import { objectOf } from '../../common/json.ts';
import { changesState, ok, type Reply, type SandboxRequest, type Vendor } from '../core/exchange.ts';
import { dispatch, type Route, route } from '../core/router.ts';
import { CREDENTIAL_ROUTES } from './credentials.ts';
import { deploy, deployReply, withdraw } from './deploy.ts';
import { addPolicy, deletePolicy, type ProxyCall, updatePolicy } from './policies.ts';
import {
  errorBody,
  refusal,
  requireEnvironment,
  requireProject,
  requireProxy,
  requireRight,
  results,
  successMark,
} from './replies.ts';
import { findEndpoint, type Manager } from './state.ts';
import { type Detail, endpointView, policyListing, proxySummary } from './views.ts';

const NO_ROUTE: Reply = { status: 404 };
const READ_BY_POST = /\/apiProxies\/[^/]+\/(methods|endpoints)\/policies\/$/;

function proxyRoute(method: string, path: string, handler: (call: ProxyCall, name: string) => Reply): Route<Manager> {
  return route(method, `/apiops/projects/*/apiProxies/*/${path}`, (manager, request, projectName, proxyName, name) => {
    const project = requireProject(manager, projectName);
    return handler({ manager, project, proxy: requireProxy(manager, project, proxyName), request }, name);
  });
}

const ROUTES: Route<Manager>[] = [
  route('GET', '/apiops/projects/', ({ state }) => results([...state.projects.keys()].map((name) => ({ name })))),
  route('GET', '/apiops/projects/*/environments/', listEnvironments),
  route('GET', '/apiops/projects/*/apiProxies/', (manager, _, project) =>
    results([...requireProject(manager, project).proxies.values()].map(proxySummary)),
  ),
  ...CREDENTIAL_ROUTES,
  proxyRoute('GET', '', getProxy),
  proxyRoute('GET', 'policies/', listPolicies),
  proxyRoute('GET', 'full', listPolicies),
  proxyRoute('POST', 'policies/*/', addPolicy),
  proxyRoute('PUT', 'policies/*/', updatePolicy),
  proxyRoute('DELETE', 'policies/*/', deletePolicy),
  proxyRoute('GET', 'methods/', (call) => listEndpoints(call, detailAsked(call, call.manager.switches.methodPolicies))),
  proxyRoute('GET', 'endpoints/', (call) => listEndpoints(call, undefined)),
  proxyRoute('POST', 'methods/policies/', getEndpoint),
  proxyRoute('POST', 'endpoints/policies/', getEndpoint),
  proxyRoute('POST', 'environments/*/', changeDeployment),
  proxyRoute('DELETE', 'environments/*/', changeDeployment),
  proxyRoute('GET', 'environments/*/deploy-status/', getDeployStatus),
  proxyRoute('GET', 'deploy-histories/', ({ proxy }) => results(proxy.history)),
];

export function apinizerVendor(manager: Manager): Vendor {
  return {
    handle(request, token) {
      if (manager.switches.encodedSlash === 'refused' && /%2f/i.test(request.path)) {
        return { status: 400, text: '<html><h1>Bad Request</h1></html>', headers: { 'content-type': 'text/html' } };
      }
      if (request.headers.authorization !== `Bearer ${token}`) throw refusal(manager, 'Token is not valid!', 401);
      if (!isWrite(request)) requireRight(manager, 'VIEW');
      return dispatch(ROUTES, manager, request) ?? NO_ROUTE;
    },
    isWrite,
    errorBody: (status, message) => errorBody(manager, status, message),
    misshapenBody: { status: 'SUCCESS', resultList: 'pending', deploymentResult: 'pending' },
  };
}

function isWrite(request: SandboxRequest): boolean {
  return changesState(request) && !READ_BY_POST.test(request.path);
}

function listEnvironments(manager: Manager, _: SandboxRequest, project: string): Reply {
  const environments = requireProject(manager, project).environments.map((name) => ({
    name,
    type: name === 'production' ? 'PRODUCTION' : 'SANDBOX',
    status: 'PUBLISHED',
    accessUrl: `https://${name}.gateway.example`,
    deployed: null,
    redeployRequired: null,
  }));
  return results(environments);
}

function detailAsked({ request }: ProxyCall, detail: Detail): Detail | undefined {
  return request.query.get('withPolicies') === 'true' ? detail : undefined;
}

function getProxy(call: ProxyCall): Reply {
  const { manager, project, proxy } = call;
  const { switches } = manager;
  const endpointList = proxy.draft.endpoints.map((each) => endpointView(each, detailAsked(call, 'basic'), switches));
  const deploymentList = project.environments.map((environmentName) => ({
    environmentName,
    deployed: proxy.deployments.has(environmentName),
    redeployRequired: proxy.deployments.get(environmentName)?.redeployRequired ?? false,
  }));
  const listed = switches.redeploySignal === 'both' || switches.redeploySignal === 'deploymentList';
  return results([{ name: proxy.name, apiType: 'REST', endpointList, ...(listed && { deploymentList }) }], {
    success: true,
  });
}

function listPolicies({ manager, proxy }: ProxyCall): Reply {
  return results([policyListing(proxy, manager.switches)], successMark(manager));
}

function listEndpoints({ manager, proxy }: ProxyCall, detail: Detail | undefined): Reply {
  const endpoints = proxy.draft.endpoints.map((endpoint) => endpointView(endpoint, detail, manager.switches));
  return results(endpoints, { success: true });
}

function getEndpoint({ manager, proxy, request }: ProxyCall): Reply {
  const { httpMethod, name } = objectOf(request.body);
  const endpoint = findEndpoint(proxy.draft, httpMethod, name);
  if (!endpoint) throw refusal(manager, `Endpoint (${httpMethod} ${name}) is not found!`);
  return ok(endpointView(endpoint, 'basic', manager.switches));
}

function changeDeployment({ manager, project, proxy, request }: ProxyCall, environment: string): Reply {
  requireRight(manager, 'DEPLOY_UNDEPLOY');
  requireEnvironment(manager, project, environment);
  if (request.method === 'POST') return deploy(manager, proxy, [environment], objectOf(request.body));
  withdraw(proxy, environment, objectOf(request.body));
  return deployReply(manager, [{ environment, success: true }]);
}

function getDeployStatus({ manager, project, proxy }: ProxyCall, environment: string): Reply {
  const { redeploySignal } = manager.switches;
  if (redeploySignal !== 'both' && redeploySignal !== 'deployStatus') return NO_ROUTE;
  requireEnvironment(manager, project, environment);
  const { time = null, revision = null, redeployRequired = false } = proxy.deployments.get(environment) ?? {};
  return results([{ deployed: revision !== null, lastDeployTime: time, revision, redeployRequired }]);
}
