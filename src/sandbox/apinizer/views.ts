import { type JsonObject, objectOf, objectsOf, textOf } from '../../common/json.ts';
import { checkedTypeOf, TIME_RESTRICTION } from './policy-types.ts';
import { maskSecrets } from './secrets.ts';
import { type ApiProxy, type Endpoint, PIPELINES, type PolicyLists } from './state.ts';
import type { ApinizerSwitches } from './switches.ts';

export type Detail = 'basic' | 'full';

const OPTIONAL_RULE_FIELDS = [
  ...['hourName', 'description', 'enumWeekDayList', 'day', 'month'],
  ...['startHour', 'startMinute', 'startSecond', 'endHour', 'endMinute', 'endSecond'],
];

export function proxySummary({ name }: ApiProxy): JsonObject {
  return { name, type: 'REST', relativePath: `/${name.toLowerCase().replaceAll(' ', '-')}`, soapToRest: false };
}

/** The one result of the policy listing. */
export function policyListing(proxy: ApiProxy, switches: ApinizerSwitches): JsonObject {
  const lists = listsView(proxy.draft, 'full', switches);
  if (switches.listShape === 'B') return { apiProxy: { name: proxy.name, ...lists } };
  const endpointList = proxy.draft.endpoints.map((endpoint) => ({
    endpoint: endpoint.path,
    httpMethod: endpoint.method,
    active: true,
    ...listsView(endpoint, 'full', switches, switches.emptyLists === 'mixed' ? 'absent' : switches.emptyLists),
  }));
  return { ...proxySummary(proxy), ...lists, endpointList };
}

export function endpointView(endpoint: Endpoint, detail: Detail | undefined, switches: ApinizerSwitches): JsonObject {
  const { method, path } = endpoint;
  return {
    id: Buffer.from(`${method} ${path}`).toString('hex'),
    endpoint: path,
    active: true,
    httpMethod: method,
    backendResourceUrl: path,
    backendHttpMethod: method,
    ...(detail && listsView(endpoint, detail, switches)),
  };
}

function listsView(
  scope: PolicyLists,
  detail: Detail,
  switches: ApinizerSwitches,
  emptyForm = switches.emptyLists,
): JsonObject {
  const empty = { mixed: [], empty: [], absent: undefined, null: null }[emptyForm];
  const entries = PIPELINES.map((pipeline) => {
    const policies = scope[pipeline].map((policy) => policyView(policy, detail, switches));
    return [`${pipeline}PolicyList`, policies.length > 0 ? policies : empty];
  });
  return Object.fromEntries(entries);
}

function policyView(policy: JsonObject, detail: Detail, switches: ApinizerSwitches): JsonObject {
  const name = switches.namelessReads ? undefined : policy.name;
  const basic = { type: policy.type, name, description: policy.description, active: policy.active ?? true };
  // A group never shows its members.
  if (detail === 'basic' || policy.type === 'policy-group') return basic;
  const view: JsonObject = { ...structuredClone(policy), ...basic };
  if (switches.serverDefaults !== 'none') fillDefaults(view);
  if (switches.serverDefaults === 'padded') padWithNulls(view);
  maskSecrets(view, switches);
  if (switches.hiddenLists !== 'none') {
    view.restrictionList = undefined;
    view.ipList = undefined;
    view.detailList = switches.hiddenLists === 'emptyDetailList' && view.detailList ? [] : undefined;
  }
  return view;
}

function fillDefaults(view: JsonObject): void {
  const errorType = textOf(view.type).toUpperCase().replaceAll('-', '_');
  const errorCode = view.type === TIME_RESTRICTION ? 'ERR-024' : 'ERR-000';
  const standardError = { errorType, httpStatusCode: 403, errorCode, originalMessage: 'Refused', customized: false };
  fill(view, { ...checkedTypeOf(view)?.defaults, parentErrorType: errorType, errorMessageList: [standardError] });
  if (objectsOf(objectOf(view.policyCondition).conditionRuleList).length === 0) {
    view.policyCondition = { conditionRuleList: [{ conditionCriteria: 'AND', conditionRuleList: [] }] };
  }
  for (const rule of objectsOf(view.restrictionList)) fill(rule, { wholeDay: false });
  for (const item of objectsOf(view.detailList)) fill(item, { regexExpression: false, intervalPeriodLength: 1 });
}

function padWithNulls(view: JsonObject): void {
  for (const field of ['description', ...(checkedTypeOf(view)?.optional ?? [])]) view[field] ??= null;
  for (const rule of objectsOf(view.restrictionList)) for (const field of OPTIONAL_RULE_FIELDS) rule[field] ??= null;
}

function fill(object: JsonObject, defaults: JsonObject): void {
  for (const [field, value] of Object.entries(defaults)) object[field] ??= value;
}
