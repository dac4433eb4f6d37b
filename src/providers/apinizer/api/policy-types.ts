import { isBlank, type Json, type JsonObject, objectsOf } from '../../../common/json.ts';
import { TIME_RESTRICTION } from '../model.ts';

// What Apinizer's documents say about each type of policy. In a path, `*` is any entry of a list.

export interface PolicyType {
  /** "an IP allow list" */
  inWords: string;
  /** We know all its fields and their defaults. In any other type, a written `false` or 0 may matter. */
  isDocumented: boolean;
  /** One of these that the manifest lacks is a difference, and never something that the server added. */
  fields: string[];
  /** Filled in by the server when left out. */
  serverFields: string[];
  /** By path. */
  defaults: Record<string, Json>;
  /** The list that reads may leave out. */
  hideable?: string;
  /** The paths of write-only fields. */
  secrets: string[];
}

export const THROTTLING = 'policy-api-based-throttling';
export const QUOTA = 'policy-api-based-quota';
export const ALLOW_LIST = 'policy-white-ip';
export const BLOCK_LIST = 'policy-black-ip';
export const SCRIPT = 'policy-script';
export const GROUP = 'policy-group';
export const OIDC = 'policy-oidc';
export const MUTUAL_TLS = 'policy-auth-mtls';

export const COMMON_FIELDS = ['type', 'description', 'active', 'policyCondition'];
export const SERVER_FIELDS = ['errorMessageList', 'parentErrorType'];

const counter: Partial<PolicyType> = {
  fields: ['targetVariableForIdentity', 'messageCountForInterval', 'throttlingInterval', 'quotaInterval', 'detailList'],
  defaults: {
    intervalPeriodLength: 1,
    intervalWindowType: 'FIXED',
    cacheConnectionTimeoutInSeconds: 3,
    cacheErrorHandlingType: 'FAIL',
    showRateLimitStatisticsInResponseHeader: false,
    'detailList.*.intervalPeriodLength': 1,
    'detailList.*.regexExpression': false,
  },
  hideable: 'detailList',
};
const ipList: Partial<PolicyType> = { fields: ['ipList', 'ipGroupIdList', 'targetVariableForIP'], hideable: 'ipList' };

/** The field by which an `ai-` policy tells whether a secret is set: `mcpServerBearerTokenSet`. */
export function flagOf(secretPath: string): string {
  return `${secretPath.replace(/\.(.)/g, (_, initial: string) => initial.toUpperCase())}Set`;
}

function aiCall(holder: string): Partial<PolicyType> {
  const secrets = [`${holder}.bearerToken`, `${holder}.clientSecret`];
  return { secrets, serverFields: secrets.map(flagOf) };
}

const FACTS: Record<string, Partial<PolicyType>> = {
  [TIME_RESTRICTION]: {
    inWords: 'a time restriction',
    fields: ['actionType', 'zoneId', 'restrictionList'],
    defaults: { actionType: 'RESTRICT', zoneId: '+03:00' },
    hideable: 'restrictionList',
  },
  [THROTTLING]: { ...counter, inWords: 'a throttle' },
  [QUOTA]: { ...counter, inWords: 'a quota' },
  [ALLOW_LIST]: { ...ipList, inWords: 'an IP allow list' },
  [BLOCK_LIST]: { ...ipList, inWords: 'an IP block list' },
  // `executionType` is left out: it is called required, yet a sample has none, so the server may fill it in.
  [SCRIPT]: { inWords: 'a script', fields: ['scriptLanguage', 'scriptBody'] },
  'policy-api-authentication': { secrets: ['apiAuthCondExpressionList.*.password'] },
  [OIDC]: { secrets: ['clientSecret'] },
  'policy-ws-security-username': { secrets: ['password'] },
  'policy-ws-security-to-target': { secrets: ['unPassword'] },
  'ai-mcp-call-llm': aiCall('mcpServer'),
  'ai-mcp-call-fixed': aiCall('mcpServer'),
  'ai-a2a-call-llm': aiCall('a2aAgent'),
  'ai-a2a-call-fixed': aiCall('a2aAgent'),
};

function complete(name: string, facts: Partial<PolicyType> = {}): PolicyType {
  return {
    inWords: facts.inWords ?? `${name.startsWith('ai-') ? 'an' : 'a'} ${name}`,
    isDocumented: facts.fields !== undefined,
    fields: [...COMMON_FIELDS, ...(facts.fields ?? [])],
    serverFields: [...SERVER_FIELDS, ...(facts.serverFields ?? [])],
    defaults: { active: true, ...facts.defaults },
    hideable: facts.hideable,
    secrets: facts.secrets ?? [],
  };
}

const TYPES = new Map(Object.entries(FACTS).map(([name, facts]) => [name, complete(name, facts)]));

export function policyType(type: Json | undefined): PolicyType {
  return TYPES.get(String(type)) ?? complete(String(type));
}

/** Listed, but never to be added, changed or deleted. A group hides its members. */
export function isUntouchable(type: Json | undefined): boolean {
  return type === GROUP || /^policy-(request|response)-protocol-transformation$/.test(String(type));
}

export function isCounter(type: Json | undefined): boolean {
  return type === THROTTLING || type === QUOTA;
}

export function isIpList(type: Json | undefined): boolean {
  return type === ALLOW_LIST || type === BLOCK_LIST;
}

export function isAuthentication(type: Json | undefined): boolean {
  return type === OIDC || String(type).startsWith('policy-auth-');
}

/** The authentication whose callers are the project's credentials, unless the console names another provider. */
export function checksCredentials(type: Json | undefined): boolean {
  return /^policy-auth-(basic|clear-text|digest|jwt|oauth2|mtls)$/.test(String(type));
}

const REWRITERS = [
  /^policy-(log|redaction|message-builder|api-authentication|encryption|digital-sign|jose-implementation)$/,
  /^policy-(json|xml|request-protocol|response-protocol)-transformation$/,
  /^policy-ws-security-(username|timestamp|sign|encrypt|to-target)$/,
];

/** Types that record or rewrite a message, and are not there to refuse one. */
export function onlyRewrites(type: Json | undefined): boolean {
  return REWRITERS.some((pattern) => pattern.test(String(type)));
}

/** Types that look at one request alone, and only refuse it or let it pass. Their order decides nothing. */
export function isPlainFilter(type: Json | undefined): boolean {
  const validators = /^policy-(m(in|ax)-message-size|(json|xml)-schema-validation)$/;
  return type === TIME_RESTRICTION || isIpList(type) || validators.test(String(type));
}

/** Types whose purpose is to refuse some requests, so that adding one narrows. */
export function isFilter(type: Json | undefined): boolean {
  const gatekeepers = /^policy-(endpoint-rate-limit|client-banner)$/;
  return isPlainFilter(type) || isCounter(type) || isAuthentication(type) || gatekeepers.test(String(type));
}

/** The standard error messages cannot be told from edited ones, except by a `custom…` field that is set. */
export function hasCustomMessages({ errorMessageList }: JsonObject): boolean {
  return objectsOf(errorMessageList).some((message) =>
    Object.entries(message).some(([key, value]) => key.startsWith('custom') && !isBlank(value)),
  );
}
