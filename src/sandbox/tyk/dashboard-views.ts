import { isBlank, type JsonObject, objectOf } from '../../common/json.ts';
import { type Dashboard, stateOf } from './dashboard-store.ts';
import { respellEmpty } from './go-json.ts';
import { DASHBOARD_POLICY, mapEntries, ZERO_LIMIT } from './policy.ts';

type Call = 'list' | 'single';

export function dashboardView(dashboard: Dashboard, stored: JsonObject, call: Call): JsonObject {
  const { switches } = dashboard;
  const policy = mapEntries(stored, (entry, apiId) => entryView(dashboard, entry, apiId, call));
  policy.state = stateOf(stored, switches);
  if (switches.oldSpellings) {
    const { complexity, per_api, ...older } = objectOf(policy.partitions);
    policy.partitions = { ...older, complexity: complexity || undefined, per_api: per_api || undefined };
  } else {
    policy.access_rights_array = Object.values(objectOf(policy.access_rights)).map(objectOf);
  }
  return objectOf(respellEmpty(policy, { struct: DASHBOARD_POLICY }, switches.emptyForms));
}

/** All that a view depends on besides the policy. */
export function viewVariant({ state, switches }: Dashboard): string {
  return JSON.stringify([switches, switches.apiNames === 'refreshed' && [...state.apis.values()]]);
}

function entryView({ state, switches }: Dashboard, stored: JsonObject, apiId: string, call: Call): JsonObject {
  const entry = { ...stored };
  if (isBlank(entry.limit)) entry.limit = switches.noLimit === 'null' ? null : ZERO_LIMIT;
  if (switches.apiNames === 'refreshed') entry.api_name = state.apis.get(apiId)?.name ?? entry.api_name;
  if (switches.apiNames === 'blank') Object.assign(entry, { api_id: '', api_name: '' });
  if (!switches.oldSpellings) return entry;
  const { api_id, api_name, ...rest } = entry;
  return { ...rest, [call === 'list' ? 'apiid' : 'api_id']: api_id, apiname: api_name };
}
