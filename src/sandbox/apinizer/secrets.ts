import { isObject, type JsonObject, objectsOf, own, textOf } from '../../common/json.ts';
import type { ApinizerSwitches } from './switches.ts';

/** `within` names the member, an object or a list of them, that holds the secrets. */
const SECRETS: Record<string, { within?: string; fields: string[] }> = {
  'policy-api-authentication': { within: 'apiAuthCondExpressionList', fields: ['password'] },
  'policy-oidc': { fields: ['clientSecret'] },
  'policy-ws-security-username': { fields: ['password'] },
  'policy-ws-security-to-target': { fields: ['unPassword'] },
  'ai-mcp-call-llm': { within: 'mcpServer', fields: ['bearerToken', 'clientSecret'] },
  'ai-mcp-call-fixed': { within: 'mcpServer', fields: ['bearerToken', 'clientSecret'] },
  'ai-a2a-call-llm': { within: 'a2aAgent', fields: ['bearerToken', 'clientSecret'] },
  'ai-a2a-call-fixed': { within: 'a2aAgent', fields: ['bearerToken', 'clientSecret'] },
};

const MASKS = { null: null, blank: '', absent: undefined };

interface Slot {
  holder: JsonObject;
  field: string;
  /** The member by which an `ai-` policy says that this secret is set. */
  flag: string;
}

function slotsOf(policy: JsonObject): Slot[] {
  const { within, fields = [] } = own(SECRETS, textOf(policy.type)) ?? {};
  const parent = within ? policy[within] : policy;
  return (isObject(parent) ? [parent] : objectsOf(parent)).flatMap((holder) =>
    fields.map((field) => ({ holder, field, flag: `${within}${field.charAt(0).toUpperCase()}${field.slice(1)}Set` })),
  );
}

function isAiPolicy(policy: JsonObject): boolean {
  return textOf(policy.type).startsWith('ai-');
}

export function secretView(secret: string, { secretsOnRead }: ApinizerSwitches): string | null | undefined {
  return secretsOnRead === 'exposed' ? secret : MASKS[secretsOnRead];
}

export function maskSecrets(view: JsonObject, { secretsOnRead }: ApinizerSwitches): void {
  for (const { holder, field, flag } of slotsOf(view)) {
    if (isAiPolicy(view)) view[flag] = Boolean(holder[field]);
    if (secretsOnRead !== 'exposed') holder[field] = MASKS[secretsOnRead];
  }
}

export function carrySecretsOver(previous: JsonObject, next: JsonObject, { omittedSecret }: ApinizerSwitches): void {
  if (omittedSecret === 'wiped' && !isAiPolicy(next)) return;
  const previousSlots = slotsOf(previous);
  slotsOf(next).forEach(({ holder, field }, at) => {
    const secret = previousSlots[at]?.holder[field];
    if (holder[field] === undefined && secret !== undefined) holder[field] = secret;
  });
}
