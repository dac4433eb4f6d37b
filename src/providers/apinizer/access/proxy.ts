import { admittedByAll } from '../../../access/addresses.ts';
import type { Entitlement, Policy, Via } from '../../../access/model.ts';
import { appliesToAll, type OpaqueTerm, type Term, termsOfType } from '../../../access/terms.ts';
import { unique } from '../../../common/collections.ts';
import type { JsonObject } from '../../../common/json.ts';
import { isAuthentication } from '../api/policy-types.ts';
import type { Side } from './transitions.ts';

// A call must pass every policy on its way, so all the active policies of a proxy make one policy of the model.

export interface Link {
  readonly side: Side;
  readonly via: Via;
  readonly terms: readonly Term[];
}

export interface ProxyAccess {
  readonly name: string;
  readonly policy: Policy;
  /** For a caller who passes its authentication. */
  readonly entitlement: Entitlement;
  /** For a caller with no credential. Absent where every call must authenticate. */
  readonly anonymous?: Entitlement;
  /** The authentication that every call meets, or else that which some do. */
  readonly gates: readonly { readonly name: string; readonly policy: JsonObject }[];
}

/** Something that may shut a caller out. `doubt` is a sentence. */
export function doubtTerm(subject: string, doubt: string): OpaqueTerm {
  return { type: 'opaque', id: subject, subject, digest: '', onlyRefuses: true, doubt };
}

const DISJOINT_LISTS = doubtTerm('a choice by country or group', 'No address is on all of its IP lists.');

/** Lists that are not set against each other may still seem to admit nobody between them. */
export function withDoubtAboutLists(terms: readonly Term[]): Term[] {
  const lists = termsOfType(terms.filter(appliesToAll), 'addresses');
  return unique([...terms, ...(lists.length > 1 && admittedByAll(lists).length === 0 ? [DISJOINT_LISTS] : [])]);
}

/** Authentication on some calls surely leaves a way in only if an endpoint is known to have none. */
function anonymousTerms(terms: Term[], gates: Link[], endpoints: readonly string[]): Term[] {
  const guards = (endpoint: string, { side }: Link): boolean =>
    [undefined, endpoint, endpoint.replace(/^\S+/, 'ALL')].includes(side.endpoint);
  if (gates.length === 0 || endpoints.some((endpoint) => !gates.some((gate) => guards(endpoint, gate)))) return terms;
  const [asking, doubt] = [gates.flatMap((gate) => gate.terms), 'Authentication may apply to every call.'];
  return terms.map((term) => (term.type === 'opaque' && asking.includes(term) ? { ...term, doubt } : term));
}

export function proxyAccess(name: string, links: readonly Link[], endpoints: readonly string[]): ProxyAccess {
  const own = links.flatMap((link) => link.terms);
  const terms = withDoubtAboutLists(own);
  // A restriction and its companion for holidays are one manifest.
  const via = [...new Map(links.map((link) => [`${link.via.managed} ${link.via.policy}`, link.via])).values()];
  const entitlementTo = (list: Term[]): Entitlement => ({ via, terms: new Map([[name, list]]) });
  const all = links.filter(({ side }) => side.pipeline === 'request' && isAuthentication(side.policy.type));
  const general = all.filter((gate) => gate.terms.every(appliesToAll));
  const [entitlement, open] = [entitlementTo(terms), anonymousTerms(terms, all, endpoints)];
  return {
    name,
    policy: { id: name, kind: 'Proxy', name, resources: new Map([[name, { terms: own }]]) },
    entitlement,
    anonymous: general.length > 0 ? undefined : open === terms ? entitlement : entitlementTo(open),
    gates: (general.length > 0 ? general : all).map(({ side, via }) => ({ name: via.policy, policy: side.policy })),
  };
}

/** A proxy that could not be read. */
export function unreadProxy(name: string): ProxyAccess {
  const terms = [doubtTerm('what could not be read', 'Its policies could not be read.')];
  const entitlement = { via: [], terms: new Map([[name, terms]]) };
  return { ...proxyAccess(name, [], []), entitlement, anonymous: entitlement };
}
