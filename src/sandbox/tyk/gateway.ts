import { randomUUID } from 'node:crypto';
import { type JsonObject, stringifyJson, textOf } from '../../common/json.ts';
import { type Server, type SimulatorOptions, serve } from '../core/server.ts';
import { settingsOf } from '../core/switches.ts';
import { nameLabel, onlyOne, Table } from '../core/table.ts';
import { tykAdmits } from './access.ts';
import { addApi, findApi } from './apis.ts';
import { fileNameOf, type Gateway, gatewayKeyHost, gatewayVendor, reload } from './gateway-routes.ts';
import type { TykHelpers } from './helpers.ts';
import { keyHelpers, type TykKeyHelpers } from './key-helpers.ts';
import { keyTable } from './keys.ts';
import { matchingOf } from './paths.ts';
import { decodePolicy, GATEWAY_POLICY, SAMPLE_ORG_ID } from './policy.ts';
import { addSamples } from './samples.ts';
import { TYK_GATEWAY_SWITCHES, type TykGatewaySwitches } from './switches.ts';

/** The policy helpers change the file and the loaded copy alike. */
export interface TykGatewayHelpers extends TykHelpers, TykKeyHelpers {
  /** Under another `fileName` than its id gives, a policy is listed but cannot be deleted. */
  addPolicy(policy: JsonObject, options?: { fileName?: string }): JsonObject;
  reload(): void;
}

export type TykGatewaySimulator = Server & Gateway & TykGatewayHelpers;

export async function startTykGateway(
  options: SimulatorOptions<TykGatewaySwitches> = {},
): Promise<TykGatewaySimulator> {
  const gateway: Gateway = {
    state: {
      disk: new Table(),
      memory: new Table(({ name }) => [nameLabel(textOf(name))]),
      apis: new Map(),
      keys: keyTable(),
      orgId: SAMPLE_ORG_ID,
      reloadTickMs: 1000,
    },
    switches: settingsOf(TYK_GATEWAY_SWITCHES, options.switches),
  };
  const helpers = gatewayHelpers(gateway);
  if (!options.empty) addSamples(helpers);
  return Object.assign(await serve(gatewayVendor(gateway), 'sandbox-tyk-gateway-token', options), gateway, helpers);
}

function gatewayHelpers(gateway: Gateway): TykGatewayHelpers {
  const { disk, memory, apis } = gateway.state;

  function find(reference: string): JsonObject {
    const named = memory.labelled(nameLabel(reference)).filter(({ name }) => name === reference);
    return memory.get(reference) ?? onlyOne(named, reference);
  }

  return {
    ...keyHelpers(gatewayKeyHost(gateway)),
    api: (reference) => findApi(apis, reference),
    addApi: (name, options) => addApi(apis, name, options),
    policies: () => [...memory.values()],
    policy: find,
    addPolicy(members, { fileName } = {}) {
      const id = textOf(members.id) || randomUUID();
      const text = stringifyJson({ active: true, org_id: gateway.state.orgId, ...members, id });
      const policy = decodePolicy(text, GATEWAY_POLICY, gateway.switches.unknownFields);
      disk.set(fileName ?? fileNameOf(gateway, id), policy);
      memory.set(id, policy);
      return policy;
    },
    editPolicy(reference, change) {
      const id = textOf(find(reference).id);
      const policy = memory.edit(id, change);
      disk.set(fileNameOf(gateway, id), policy);
      return policy;
    },
    removePolicy(reference) {
      const id = textOf(find(reference).id);
      disk.delete(fileNameOf(gateway, id));
      memory.delete(id);
    },
    reload: () => reload(gateway),
    admits(reference, question) {
      const { id, listenPath } = findApi(apis, question.api);
      return tykAdmits(find(reference), { listenPath, ...matchingOf(gateway.switches), ...question, api: id });
    },
  };
}
