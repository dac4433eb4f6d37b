import type { Term } from '../../../access/terms.ts';
import { unique } from '../../../common/collections.ts';
import type { Session } from '../api/keys.ts';
import { refusesEmptyKeys } from '../manifest/release.ts';
import { type Granted, type Grants, mergePolicies, type OwnLimits, ownGrants } from './merge.ts';
import { NO_API, patternTerms, REPLACED, type Reach } from './policy.ts';
import { type Rights, readEntries, readNumbers } from './rights.ts';
import { type Installation, limitTerms, opaque } from './terms.ts';

// What one key may call, where it is not always sure which of its policies the Gateway finds.

/** One of the ids on a key. */
export interface Named {
  /** Absent if no policy has the id. */
  readonly rights?: Rights;
  /** The key names it by `_id`, which not every release looks up. */
  readonly mayBeMissed?: boolean;
  /** Other policies that have the same id. */
  readonly rivals?: readonly Rights[];
}

export interface KeyReach extends Reach {
  readonly grants: Grants;
  /** It is taken as refused because its policies grant no API, which old Gateways do not do. */
  readonly isEmpty?: boolean;
}

const UNLOADED = opaque('the doubt whether Gateways find a policy', true, {
  onlyRefuses: true,
  doubt: 'The key has a draft, or names a policy by its database id, and Gateways may not find that.',
});

const AMBIGUOUS = { doubt: 'Several policies have an id that the key names.' };

export function ownReach({ own, hasOwnPolicies }: Session, { termsOn }: Installation): Reach {
  if (hasOwnPolicies) return { terms: new Map(), others: [REPLACED] };
  if (own.is_inactive === true) return { terms: new Map() };
  const limits = readNumbers(own);
  const grants = [...ownGrants(readEntries(own), limits)];
  const terms = new Map(grants.map(([api, grant]) => [api, termsOn(api, grant, 'key', [])]));
  // A key with no rights at all passes the check for every API.
  return { terms, others: grants.length === 0 ? limitTerms(limits, 'key') : undefined };
}

/** Each list of policies that the Gateway may end up with. */
function casesOf(named: readonly Named[]): (Rights | undefined)[][] {
  const doubts = [({ rights }: Named) => rights?.mayBeUnloaded, ({ mayBeMissed }: Named) => mayBeMissed];
  let cases = [named.map(({ rights }) => rights)];
  for (const isLost of doubts.filter((doubt) => named.some(doubt)))
    cases = cases.flatMap((found) => [found, named.map((each, index) => (isLost(each) ? undefined : found[index]))]);
  return cases;
}

export function keyReach(
  named: readonly Named[],
  own: OwnLimits & Pick<Session, 'hasOwnPolicies'>,
  { settings, termsOn }: Installation,
): KeyReach {
  const policies = named.flatMap(({ rights }) => rights ?? []);
  const outcomes = casesOf(named).map((found) => mergePolicies(found, own));
  const rivals = named.flatMap((each) => (each.rivals?.length ? [each.rights, ...each.rivals] : []));
  const isReplaced = own.hasOwnPolicies || (outcomes.some(Boolean) && policies.some((each) => each.replacesPolicies));
  const doubts = [
    ...(isReplaced ? [REPLACED] : []),
    ...(rivals.length > 0 ? [opaque('an id that several policies have', rivals, AMBIGUOUS)] : []),
  ];
  const more = [...doubts, ...patternTerms(policies)];

  function termsOf(api: string): readonly Term[] {
    const found = outcomes.flatMap((grants) => grants?.get(api) ?? []);
    const [, ...otherwise] = found.length > 1 ? unique(found.map((grant) => termsOn(api, grant, 'key', []))) : [];
    return termsOn(api, found[0] as Granted, 'key', [
      ...more,
      ...(found.length < outcomes.length ? [UNLOADED] : []),
      ...(otherwise.length > 0 ? [opaque('a policy that Gateways may not find', otherwise.map(withoutCode))] : []),
    ]);
  }

  const apis = unique(outcomes.flatMap((grants) => [...(grants?.keys() ?? [])]));
  const [refuses, isEmpty] = [refusesEmptyKeys(settings), outcomes.some((grants) => grants?.size === 0)];
  const mayOpenAll = isEmpty && !(refuses ?? policies.every(({ entries }) => entries.length > 0));
  return {
    terms: new Map(apis.map((api) => [api, termsOf(api)])),
    others: doubts.length > 0 ? doubts : mayOpenAll ? [NO_API] : undefined,
    grants: outcomes.find(Boolean) ?? new Map(),
    isEmpty: isEmpty && !mayOpenAll && refuses === undefined,
  };
}

function withoutCode(terms: readonly Term[]): unknown[] {
  return terms.map((term) => (term.type === 'requests' ? term.rules : term));
}
