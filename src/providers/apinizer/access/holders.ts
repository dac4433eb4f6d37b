import type { Entitlement, Holder, Holding } from '../../../access/model.ts';
import type { Term } from '../../../access/terms.ts';
import { remember, unique } from '../../../common/collections.ts';
import { listInWords } from '../../../common/words.ts';
import type { Credential, Credentials } from '../api/credentials.ts';
import { checksCredentials, MUTUAL_TLS } from '../api/policy-types.ts';
import { doubtTerm, type ProxyAccess, withDoubtAboutLists } from './proxy.ts';
import { addressSource, addressTerm } from './terms.ts';

// Who holds each proxy: anyone, the credentials that it admits, or a stand-in for those who are not known.

function hasOwnUsers({ gates }: ProxyAccess): boolean {
  return gates.some(({ policy }) => !checksCredentials(policy.type));
}

/** Mutual TLS can be told to look at nothing but the certificate's credential. */
function checksAccessList({ gates }: ProxyAccess): boolean {
  return gates.some(({ policy }) => policy.type !== MUTUAL_TLS || policy.validateACLForIssuer !== false);
}

function ownTerms({ ipList, expireDate }: Credential): Term[] {
  const terms: Term[] = [];
  const list = { id: 'own addresses', subject: "the credential's IP list" };
  if (ipList.length > 0)
    terms.push(
      addressTerm(list, ipList, false, addressSource()) ?? { ...list, type: 'opaque', digest: '', onlyRefuses: true },
    );
  if (expireDate === '') return terms;
  const [until, subject] = [Date.parse(expireDate), "the credential's expiry"];
  const expiry: Term = Number.isNaN(until)
    ? doubtTerm(subject, 'When the credential expires cannot be read.')
    : { type: 'span', id: subject, subject, until };
  return [...terms, expiry];
}

/** Returns a function that lists the holders of a state. What two states have in common comes out as the same objects. */
export function holderLister(credentials?: Credentials): (proxies: readonly ProxyAccess[]) => Holder[] {
  const [numbers, lists] = [new Map<Entitlement, number>(), new Map<string, Holding[]>()];
  const [restricted, termsByKey] = [new Map<ProxyAccess, Map<string, Entitlement>>(), new Map<string, Term[]>()];
  const holdingsOf = (entitlements: Entitlement[]): Holding[] =>
    remember(lists, entitlements.map((each) => remember(numbers, each, () => numbers.size)).join(), () =>
      entitlements.map((entitlement) => ({ entitlement })),
    );

  function entitlementsOf(credential: Credential, proxy: ProxyAccess): Entitlement[] {
    const { name, entitlement } = proxy;
    if (!checksAccessList(proxy)) return [entitlement];
    if (!credential.proxies.has(name)) return [];
    const key = JSON.stringify([credential.ipList, credential.expireDate]);
    const own = remember(termsByKey, key, () => ownTerms(credential));
    if (own.length === 0) return [entitlement];
    const narrowed = (): Entitlement => ({
      via: entitlement.via,
      terms: new Map([[name, withDoubtAboutLists([...(entitlement.terms.get(name) ?? []), ...own])]]),
    });
    const known = remember(restricted, proxy, () => new Map<string, Entitlement>());
    return [remember(known, key, narrowed)];
  }

  const standIn = ({ name, gates, entitlement }: ProxyAccess): Holder => ({
    type: 'policy',
    id: `callers of ${name}`,
    name: listInWords(unique(gates.map((gate) => gate.name))),
    holdings: holdingsOf([entitlement]),
    standsFor: 'people',
  });
  const isComplete = credentials?.isComplete === true && !reachThroughGroups(credentials);

  return (proxies) => {
    const guarded = proxies.filter(({ gates }) => gates.length > 0);
    // Where only some calls authenticate, a credential needs to pass just one of the gates.
    const forCredentials = guarded.filter((proxy) =>
      proxy.anonymous ? proxy.gates.some(({ policy }) => checksCredentials(policy.type)) : !hasOwnUsers(proxy),
    );
    const listed = (credentials?.list ?? []).map((credential): Holder => {
      const held = credential.isEnabled ? forCredentials.flatMap((proxy) => entitlementsOf(credential, proxy)) : [];
      return { type: 'credential', id: credential.username, name: credential.username, holdings: holdingsOf(held) };
    });
    const open = proxies.flatMap(({ anonymous }) => anonymous ?? []);
    return [
      { type: 'anyone', id: 'anyone', name: 'anyone', holdings: holdingsOf(open) },
      ...guarded.filter((proxy) => !isComplete || hasOwnUsers(proxy)).map(standIn),
      ...listed,
    ];
  };
}

function reachThroughGroups({ list }: Credentials): boolean {
  return list.some(({ isEnabled, hasOtherAccess }) => isEnabled && hasOtherAccess);
}

/** Where they were not asked for, `credentials` is a phrase that says why. */
export function holderGaps(proxies: readonly ProxyAccess[], credentials: Credentials | string): string[] {
  const guarded = proxies.filter(({ gates }) => gates.length > 0);
  const elsewhere = guarded.filter(hasOwnUsers).map(({ name }) => name);
  const gaps = elsewhere.length > 0 ? [`an identity provider decides who may call ${listInWords(elsewhere, 4)}`] : [];
  const standsIn = 'so each authentication policy stands for those it admits';
  if (typeof credentials !== 'string' && !credentials.isComplete)
    return [...gaps, `${credentials.list.length > 0 ? 'some ' : ''}credentials could not be read, ${standsIn}`];
  if (!guarded.some(({ gates }) => gates.some(({ policy }) => checksCredentials(policy.type)))) return gaps;
  if (typeof credentials === 'string') return [...gaps, `${credentials}, ${standsIn}`];
  return [
    ...gaps,
    "roles, other identity providers and the expiry of a credential's access cannot be read",
    ...(reachThroughGroups(credentials) ? ['some credentials have access to proxy groups, which is not followed'] : []),
  ];
}
