import { type JsonObject, objectOf, stringifyJson, textOf } from '../../common/json.ts';
import { type Server, type SimulatorOptions, serve } from '../core/server.ts';
import { settingsOf } from '../core/switches.ts';
import { nameLabel, onlyOne } from '../core/table.ts';
import { tykAdmits } from './access.ts';
import { addApi, findApi } from './apis.ts';
import { dashboardVendor } from './dashboard-routes.ts';
import {
  completePolicy,
  type Dashboard,
  dashboardKeyHost,
  emptyDashboardState,
  idLabel,
  type TykRight,
} from './dashboard-store.ts';
import type { TykHelpers } from './helpers.ts';
import { keyHelpers, type TykKeyHelpers } from './key-helpers.ts';
import { matchingOf } from './paths.ts';
import { apiIdsOf, DASHBOARD_POLICY, decodePolicy } from './policy.ts';
import { addSamples } from './samples.ts';
import { TYK_DASHBOARD_SWITCHES, type TykDashboardSwitches } from './switches.ts';

export interface TykDashboardHelpers extends TykHelpers, TykKeyHelpers {
  /** Also takes the API out of each policy, unless it is that policy's last. */
  removeApi(reference: string): void;
  revoke(right: TykRight): void;
  grant(right: TykRight): void;
}

export type TykDashboardSimulator = Server & Dashboard & TykDashboardHelpers;

export async function startTykDashboard(
  options: SimulatorOptions<TykDashboardSwitches> = {},
): Promise<TykDashboardSimulator> {
  const dashboard = { state: emptyDashboardState(), switches: settingsOf(TYK_DASHBOARD_SWITCHES, options.switches) };
  const helpers = dashboardHelpers(dashboard);
  if (!options.empty) addSamples(helpers);
  return Object.assign(await serve(dashboardVendor(dashboard), 'sandbox-tyk-token', options), dashboard, helpers);
}

function dashboardHelpers(dashboard: Dashboard): TykDashboardHelpers {
  const { policies, apis, rights } = dashboard.state;

  function find(reference: string): JsonObject {
    const withId = policies.labelled(idLabel(reference));
    const named = policies.labelled(nameLabel(reference)).filter(({ name }) => name === reference);
    return policies.get(reference) ?? onlyOne(withId.length > 0 ? withId : named, reference);
  }

  return {
    ...keyHelpers(dashboardKeyHost(dashboard)),
    api: (reference) => findApi(apis, reference),
    addApi: (name, options) => addApi(apis, name, options),
    removeApi(reference) {
      const { id } = findApi(apis, reference);
      apis.delete(id);
      for (const [key, policy] of policies) {
        const granted = apiIdsOf(policy);
        if (granted.length > 1 && granted.includes(id))
          policies.edit(key, (copy) => delete objectOf(copy.access_rights)[id]);
      }
    },
    policies: () => [...policies.values()],
    policy: find,
    addPolicy(members) {
      const text = stringifyJson({ active: true, ...members });
      const policy = completePolicy(dashboard, decodePolicy(text, DASHBOARD_POLICY, dashboard.switches.unknownFields));
      policies.set(textOf(policy._id), policy);
      return policy;
    },
    editPolicy: (reference, change) => policies.edit(textOf(find(reference)._id), change),
    removePolicy: (reference) => policies.delete(textOf(find(reference)._id)),
    revoke: (right) => rights.delete(right),
    grant: (right) => rights.add(right),
    admits(reference, question) {
      const policy = find(reference);
      const { id, listenPath } = findApi(apis, question.api);
      // A Dashboard hands only its active policies to the gateways.
      return (
        policy.active === true &&
        tykAdmits(policy, { listenPath, ...matchingOf(dashboard.switches), ...question, api: id })
      );
    },
  };
}
