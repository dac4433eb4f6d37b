import { compareTerms } from '../../../access/compare.ts';
import type { Term } from '../../../access/terms.ts';
import { type Access, mayWiden } from '../../../common/access.ts';
import { groupBy, remember, unique } from '../../../common/collections.ts';
import { stringifyJson } from '../../../common/json.ts';
import { grantsApis, rateAsRun } from '../model.ts';
import type { Slot } from './holders.ts';
import { type KeyReach, keyReach, type Named } from './key-reach.ts';
import type { Grants } from './merge.ts';
import type { Reach } from './policy.ts';
import { isEmpty, isPartitioned, NO_LIMITS, type Rights } from './rights.ts';
import type { Installation } from './terms.ts';

// What a change to one policy does to a key that holds others too.

/** `api` is absent for all the APIs that the key's policies do not name. */
export interface Shift {
  readonly api?: string;
  readonly access: Access;
}

/** The APIs that leave a limited counter which they shared. Even a lower limit of their own leaves the others more. */
export function setApart(before: Grants, after: Grants): string[] {
  const kept = [...before].filter(([api]) => after.has(api));
  return [...groupBy(kept, ([, { counter }]) => counter).values()].flatMap((sharing) => {
    if (!sharing.some(([, { limits }]) => limits.quota > 0 || rateAsRun(limits.rate, limits.per))) return [];
    const groups = groupBy(
      sharing.map(([api]) => api),
      (api) => after.get(api)?.counter,
    );
    const ownsCounter = (apis: string[]): number => Number(typeof after.get(apis[0] ?? '')?.counter === 'string');
    return [...groups.values()]
      .sort((left, right) => ownsCounter(left) - ownsCounter(right))
      .slice(1)
      .flat();
  });
}

type Compared = Reach & Partial<KeyReach>;

export function shiftsBetween(before: Compared, after: Compared, now: number): Shift[] {
  const admitting = (terms: readonly Term[] | undefined): readonly Term[] | undefined =>
    terms?.some((term) => term.type === 'set' && term.members.length === 0) ? undefined : terms;
  const isDoubtful = (terms: readonly Term[]): boolean => terms.some((term) => term.type === 'opaque' && term.doubt);
  const shifts = [...unique([...before.terms.keys(), ...after.terms.keys()]), undefined].flatMap((api): Shift[] => {
    const [was, is] = [before, after].map(({ terms, others }) => admitting(terms.get(api ?? '') ?? others));
    if (was && is) return compareTerms(was, is, now).map(({ access }) => ({ api, access }));
    if (is) return [{ api, access: isDoubtful(is) ? 'unknown' : 'widens' }];
    return was ? [{ api, access: 'narrows' }] : [];
  });
  const apart = before.grants && after.grants ? setApart(before.grants, after.grants) : [];
  return [...shifts, ...apart.map((api): Shift => ({ api, access: 'widens' }))];
}

/** Trying each change beside each policy is quadratic, so a plan gets one trial for each policy and this many more. */
const SPARE_TRIALS = 2000;

const PLAIN_KEY = { limits: NO_LIMITS, hidden: [], hasOwnPolicies: false };

/** It sets all its APIs' limits itself, and nothing for the rest of the key. */
function keepsToItself(rights: Rights): boolean {
  const { entries, limits, meta } = rights;
  const isLimited = entries.every(([, entry]) => (rights.partitions.length > 0 && entry.limits) || !isEmpty(limits));
  return entries.length > 0 && !isPartitioned(rights) && isLimited && !meta.policies && !meta.rate_limit_pattern;
}

function mayInteract(own: Rights[], other: Rights): boolean {
  const sharesApi = ({ entries }: Rights): boolean => entries.some(([api]) => other.entries.some(([id]) => id === api));
  return !keepsToItself(other) || own.some((rights) => sharesApi(rights) || !keepsToItself(rights));
}

/**
 * Returns a function that finds a policy beside which a change may give a key more. `pool` are the policies whose
 * holders are not known.
 */
export function partnerFinder(
  pool: readonly Slot[],
  installation: Installation,
  now: number,
): (slot: Slot) => Slot | 'too many' | undefined {
  const versions = pool.flatMap((slot) =>
    unique([slot.before, slot.after]).flatMap((rights) => (rights ? [{ slot, rights }] : [])),
  );
  const alike = [...groupBy(versions, ({ rights }) => stringifyJson(rights)).values()];
  const granters = versions.map(({ rights }) => rights).filter(grantsApis);
  const known = new Map<string, Map<unknown, boolean>>();
  let trialsLeft = alike.length + SPARE_TRIALS;

  function widensBeside({ before, after }: Slot, others: Rights[]): boolean {
    trialsLeft--;
    const named = others.map((rights): Named => ({ rights }));
    return [0, others.length].some((place) => {
      // Which policy's counter a shared API draws on is left out: it would put nearly every revocation in doubt.
      const [was, is] = [before, after].map((rights): Reach => {
        const { terms, others: rest } = keyReach(named.toSpliced(place, 0, { rights }), PLAIN_KEY, installation);
        return { terms, others: rest };
      }) as [Reach, Reach];
      return shiftsBetween(was, is, now).some(({ access }) => mayWiden(access));
    });
  }

  /** Two policies that only set limits meet on a key that has a third for its APIs. */
  function widensWith(slot: Slot, own: Rights[], other: Rights): boolean {
    if (widensBeside(slot, [other])) return true;
    const thirds = grantsApis(other) || own.every(grantsApis) ? [] : granters;
    return thirds.some((third) => trialsLeft <= 0 || widensBeside(slot, [other, third]));
  }

  return (slot) => {
    const own = [slot.before ?? [], slot.after ?? []].flat();
    const answers = remember(known, stringifyJson([slot.before, slot.after]), () => new Map());
    for (const group of alike) {
      const other = group.find((each) => each.slot !== slot);
      if (!other || !mayInteract(own, other.rights)) continue;
      if (trialsLeft <= 0 && !answers.has(group)) return 'too many';
      if (remember(answers, group, () => widensWith(slot, own, other.rights))) return other.slot;
    }
    return undefined;
  };
}
