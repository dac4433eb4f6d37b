import type { Entitlement, Holder, Policy, Via } from '../../../access/model.ts';
import type { OpaqueTerm, RankTerm, Term } from '../../../access/terms.ts';
import { refusesEmptyKeys } from '../manifest/release.ts';
import { grantsApis, writePeriod } from '../model.ts';
import { grantsAlone } from './merge.ts';
import { limitPartsOf, NO_LIMITS, overlay, type Rights } from './rights.ts';
import { extraTerms, type Installation, limitTerms, opaque } from './terms.ts';

// One policy, for a key that holds nothing else. Read and declared policies are both seen through this.

export type Reach = Pick<Entitlement, 'terms' | 'others'>;

export const DRAFT = opaque('the doubt whether drafts work', true, {
  onlyRefuses: true,
  doubt: "The policy is a draft, and Tyk's documents disagree on whether its keys work.",
});

export const NO_API = opaque('the lack of any API, which old Gateways may take as every API,', true, {
  doubt: 'The policy names no API: new Gateways refuse such a key, and old ones may admit it everywhere.',
});

export const REPLACED = opaque('a list of policies in the metadata', true, {
  doubt: "The metadata holds policies, which Tyk applies in place of the key's own.",
});

/** `anyone` is there even with no keyless API, so that the word means the same in a rule on every installation. */
export function anyoneWith(keyless: readonly string[]): Holder {
  const entitlement = { via: [], terms: new Map(keyless.map((api) => [api, []])) };
  return { type: 'anyone', id: 'anyone', name: 'anyone', holdings: [{ entitlement }] };
}

/** It gives the key's counters another name, which other keys may share. */
export function patternTerms(policies: readonly Rights[]): OpaqueTerm[] {
  const pattern = policies.map(({ meta }) => meta.rate_limit_pattern).findLast((each) => each !== undefined);
  return extraTerms([{ rate_limit_pattern: pattern }], 'meta.');
}

export function reachAlone(rights: Rights, { settings, termsOn }: Installation): Reach {
  const { stops, state, entries, replacesPolicies } = rights;
  const more = [
    ...(state === 'draft' ? [DRAFT] : []),
    ...(replacesPolicies ? [REPLACED] : []),
    ...patternTerms([rights]),
  ];
  const terms = new Map([...grantsAlone(rights)].map(([api, grant]) => [api, termsOn(api, grant, 'policy', more)]));
  const mayOpenAll = entries.length === 0 && grantsApis(rights) && !refusesEmptyKeys(settings);
  return { terms, others: stops ? undefined : replacesPolicies ? [REPLACED] : mayOpenAll ? [NO_API] : undefined };
}

function rank(subject: string, value: number, words: string, consequence?: string): RankTerm {
  return { type: 'rank', id: subject, subject, rank: value, words, consequence };
}

const STATES = {
  deny: rank('the state', 0, 'deny', 'its keys lose their other policies too'),
  draft: rank('the state', 1, 'draft'),
  active: rank('the state', 2, 'active'),
};

const HMAC = {
  off: rank('hmac', 0, 'off'),
  on: rank('hmac', 1, 'on', 'its keys may use APIs that take HMAC signatures'),
};

/** A policy that grants no API acts only on what the key's others grant. */
function lendingTerms(rights: Rights): Term[] {
  if (grantsApis(rights)) return [opaque('its limit for whole keys', rights.limits), ...patternTerms([rights])];
  return [
    opaque('what its limits apply to', Object.fromEntries(rights.entries.map(([api, { extra }]) => [api, extra]))),
    ...limitTerms(overlay(NO_LIMITS, rights.limits, limitPartsOf(rights)), 'policy'),
    ...patternTerms([rights]),
  ];
}

/** The terms that concern no one API. */
export function generalTerms(rights: Rights): Term[] {
  const { state, keyLife, hmac, partitions, entries, meta, extra } = rights;
  const life = keyLife > 0 ? ([Number(keyLife), writePeriod(keyLife)] as const) : ([Infinity, 'unlimited'] as const);
  return [
    STATES[state],
    ...(state === 'deny' ? [] : [rank('the life of new keys', ...life), HMAC[hmac ? 'on' : 'off']]),
    opaque("the choice of partitions, and so how it combines with a key's other policies,", partitions),
    ...extraTerms([{ policies: meta.policies }], 'meta.'),
    ...extraTerms([extra]),
    ...(grantsApis(rights) && entries.length > 0 ? [] : lendingTerms(rights)),
  ];
}

export function resourcesOf({ terms }: Reach, idOf = (api: string): string => api): Policy['resources'] {
  return new Map([...terms].map(([api, list]) => [idOf(api), { terms: list }]));
}

export function holdingsOf(via: readonly Via[], { terms, others }: Reach): Holder['holdings'] {
  return [{ entitlement: { via, terms, others } }];
}
