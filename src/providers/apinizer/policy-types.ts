import { isBlank, type Json, type JsonObject, objectsOf } from '../../common/json.ts';
import { TIME_RESTRICTION } from './model.ts';

// What Apinizer's documents say about each type of policy.

export interface PolicyType {
  /** The documented fields. One of these that the manifest lacks is a difference, not a default that the server added. */
  fields: string[];
  /** By the name of a field, at any depth. */
  defaults: Record<string, Json>;
  /** The list that reads may leave out. */
  hideable?: string;
  /** Paths of write-only fields. `*` is any entry of a list. */
  secrets: string[];
}

export const THROTTLING = 'policy-api-based-throttling';
export const QUOTA = 'policy-api-based-quota';
export const ALLOW_LIST = 'policy-white-ip';
export const BLOCK_LIST = 'policy-black-ip';
export const GROUP = 'policy-group';

export const COMMON_FIELDS = ['type', 'description', 'active', 'policyCondition'];
/** Filled in by the server when left out, in a form that is not documented. */
export const SERVER_FIELDS = ['errorMessageList', 'parentErrorType'];

const counter: Partial<PolicyType> = {
  fields: ['targetVariableForIdentity', 'messageCountForInterval', 'throttlingInterval', 'quotaInterval', 'detailList'],
  defaults: {
    intervalPeriodLength: 1,
    intervalWindowType: 'FIXED',
    cacheConnectionTimeoutInSeconds: 3,
    cacheErrorHandlingType: 'FAIL',
    showRateLimitStatisticsInResponseHeader: false,
    regexExpression: false,
  },
  hideable: 'detailList',
};
const ipList: Partial<PolicyType> = { fields: ['ipList', 'ipGroupIdList', 'targetVariableForIP'], hideable: 'ipList' };
const mcpCall = { secrets: ['mcpServer.bearerToken', 'mcpServer.clientSecret'] };
const agentCall = { secrets: ['a2aAgent.bearerToken', 'a2aAgent.clientSecret'] };

const TYPES = new Map<string, Partial<PolicyType>>([
  [
    TIME_RESTRICTION,
    {
      fields: ['restrictionList'],
      defaults: { actionType: 'RESTRICT', zoneId: '+03:00' },
      hideable: 'restrictionList',
    },
  ],
  [THROTTLING, counter],
  [QUOTA, counter],
  [ALLOW_LIST, ipList],
  [BLOCK_LIST, ipList],
  ['policy-script', { fields: ['scriptLanguage', 'scriptBody'] }],
  ['policy-api-authentication', { secrets: ['apiAuthCondExpressionList.*.password'] }],
  ['policy-oidc', { secrets: ['clientSecret'] }],
  ['policy-ws-security-username', { secrets: ['password'] }],
  ['policy-ws-security-to-target', { secrets: ['unPassword'] }],
  ['ai-mcp-call-llm', mcpCall],
  ['ai-mcp-call-fixed', mcpCall],
  ['ai-a2a-call-llm', agentCall],
  ['ai-a2a-call-fixed', agentCall],
]);

export function policyType(type: Json | undefined): PolicyType {
  const { fields = [], defaults, hideable, secrets = [] } = TYPES.get(String(type)) ?? {};
  return { fields: [...COMMON_FIELDS, ...fields], defaults: { active: true, ...defaults }, hideable, secrets };
}

/** Listed, but never to be added, changed or deleted. A group hides its members. */
export function isUntouchable(type: Json | undefined): boolean {
  return type === GROUP || /^policy-(request|response)-protocol-transformation$/.test(String(type));
}

/** Types that do nothing but refuse some requests: adding one narrows, and their order decides nothing. */
export function isFilter(type: Json | undefined): boolean {
  const others =
    /^policy-(auth-[\w-]+|oidc|endpoint-rate-limit|client-banner|m(in|ax)-message-size|(json|xml)-schema-validation)$/;
  return (
    [TIME_RESTRICTION, THROTTLING, QUOTA, ALLOW_LIST, BLOCK_LIST].includes(String(type)) || others.test(String(type))
  );
}

/** The standard error messages cannot be told from edited ones, except by a `custom…` field that is set. */
export function hasCustomMessages({ errorMessageList }: JsonObject): boolean {
  return objectsOf(errorMessageList).some((message) =>
    Object.entries(message).some(([key, value]) => key.startsWith('custom') && !isBlank(value)),
  );
}
