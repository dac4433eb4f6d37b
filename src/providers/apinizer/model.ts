import type { JsonObject } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';

export const PIPELINES = ['request', 'response', 'error'] as const;
export const TIME_RESTRICTION = 'policy-time-restriction';

/** One of a proxy's lists of policies. */
export interface Place {
  pipeline: (typeof PIPELINES)[number];
  /** "GET /path". Absent for the whole proxy. */
  endpoint?: string;
}

/** A policy in its list. */
export interface ListedPolicy extends Place {
  /** Apinizer's own body, in which a secret is still `{secret: NAME}`. */
  policy: JsonObject;
}

export interface Body extends ListedPolicy {
  order?: number;
}

/** What our writes leave in a policy's description, because reads may show neither its name nor its rules. */
export interface Mark {
  name: string;
  digest: string;
  /** `salt.hash` of the policy's secrets. */
  secrets?: string;
}

/** A policy as read. */
export interface Entry extends Place {
  /** Empty where neither the server nor a mark tells it. */
  name: string;
  mark?: Mark;
  /** Without its name and mark. */
  policy: JsonObject;
}

/** A proxy's draft as read. */
export interface ProxyState {
  /** As the server spells it. */
  name: string;
  /** In the order of their lists. */
  entries: Entry[];
  endpoints: string[];
}

export type Memo = {
  /** The body last written, from which hidden fields can be told while the mark matches it. */
  policy?: JsonObject;
  /** The paths that the server did not show when we read our write back. Any other that goes missing is drift. */
  unseen?: string[];
  /** Digests of the fields that the server added by itself. */
  filled?: Record<string, string>;
};

export function listKey({ pipeline, endpoint }: Place): string {
  return `${endpoint ?? ''} ${pipeline}`;
}

export function placeInWords({ pipeline, endpoint }: Place): string {
  return `the ${pipeline} pipeline${endpoint ? ` of ${endpoint}` : ''}`;
}

/** "GET /orders on Shop", or the proxy alone. */
export function calledInWords(proxy: string, { endpoint }: Place): string {
  return endpoint ? `${endpoint} on ${proxy}` : proxy;
}

/** Apinizer ignores case at least when it deletes. */
export function foldName(name: string): string {
  return name.toLowerCase();
}

/** Policies have no id but their name. */
export function idOf(name: string): string {
  return foldName(normalName(name));
}

/** The name of the inactive policy that helps another to its position, and is deleted straight after. */
export function spacerName(name: string): string {
  return `${name}--spacer`;
}
