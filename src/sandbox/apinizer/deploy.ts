import type { JsonObject } from '../../common/json.ts';
import { ok, type Reply } from '../core/exchange.ts';
import { refusal, successMark } from './replies.ts';
import type { ApiProxy, Manager } from './state.ts';

const HISTORY_LENGTH = 6;
const FAILURE_TEXT = 'A worker did not answer';

interface Attempt {
  environment: string;
  success: boolean;
}

/** Makes the whole draft live in one environment, whoever wrote it. */
export function ship(proxy: ApiProxy, environment: string, note: JsonObject = {}): void {
  const time = addHistory(proxy, environment, true, note);
  const live = structuredClone(proxy.draft);
  proxy.deployments.set(environment, { live, redeployRequired: false, revision: proxy.revision, time });
}

export function withdraw(proxy: ApiProxy, environment: string, note: JsonObject = {}): void {
  addHistory(proxy, environment, false, note);
  proxy.deployments.delete(environment);
}

export function deploy(manager: Manager, proxy: ApiProxy, environments: string[], note: JsonObject = {}): Reply {
  const attempts = environments.map((environment): Attempt => {
    const failure = manager.state.deployFailures.find(
      (planned) =>
        planned.times > 0 && planned.environment === environment && (planned.proxy ?? proxy.name) === proxy.name,
    );
    if (failure) failure.times -= 1;
    else ship(proxy, environment, note);
    return { environment, success: !failure };
  });
  return deployReply(manager, attempts);
}

export function deployReply(manager: Manager, attempts: Attempt[]): Reply {
  const { failedDeploy } = manager.switches;
  const failed = attempts.find(({ success }) => !success);
  const deploymentResult = resultOf(manager, attempts, !failed || failedDeploy === 'innermost');
  if (!failed || failedDeploy === 'result' || failedDeploy === 'innermost') {
    return ok({ ...successMark(manager), deploymentResult });
  }
  const resultMessage = `Deployment to ${failed.environment} failed: ${FAILURE_TEXT}`;
  if (failedDeploy === 'status') return ok({ status: 'FAILURE', resultMessage, deploymentResult });
  throw refusal(manager, resultMessage, failedDeploy === 'http400' ? 400 : 500);
}

function resultOf({ switches }: Manager, attempts: Attempt[], overall: boolean): JsonObject {
  if (switches.successShape === 'deploymentResults') {
    const deploymentResults = attempts.map(({ environment, success }) => ({
      environmentName: environment,
      success,
      message: success ? 'Done' : FAILURE_TEXT,
    }));
    return { success: overall, deploymentResults };
  }
  const pods = attempts.map(({ environment, success }) => ({
    envName: environment,
    podName: 'worker-0',
    podIp: '192.0.2.1',
    success,
    detail: success ? '' : FAILURE_TEXT,
    responseTime: 1,
  }));
  if (switches.successShape === 'detailList') return { success: overall, responseTime: 1, detailList: pods };
  return { success: true, ...(pods.find(({ success }) => !success) ?? pods[0]), detailList: [] };
}

function addHistory(proxy: ApiProxy, environment: string, deployed: boolean, note: JsonObject): string {
  const deploymentTime = new Date().toISOString();
  proxy.revision += 1;
  const record = {
    revision: proxy.revision,
    username: 'sandbox',
    deploymentTime,
    description: note.description ?? null,
    environment,
    deploy: deployed,
    persistent: note.persistent === true,
    backendApiVersion: '1.0.0',
  };
  proxy.history = [record, ...proxy.history].filter(({ persistent }, at) => persistent || at < HISTORY_LENGTH);
  return deploymentTime;
}
