import type { Holder, Via } from '../../../access/model.ts';
import type { Term } from '../../../access/terms.ts';
import { groupBy, remember, unique } from '../../../common/collections.ts';
import { stringifyJson } from '../../../common/json.ts';
import type { Key, Session } from '../api/keys.ts';
import { takesDatabaseIds } from '../manifest/release.ts';
import { type KeyReach, keyReach, type Named, ownReach } from './key-reach.ts';
import { holdingsOf, type Reach } from './policy.ts';
import { limitPartsOf, type Rights, readNumbers } from './rights.ts';
import { type Installation, opaque } from './terms.ts';

// Keys as holders, and what stands in for them where they could not be read.

/** One policy, before and after the changes. Where nothing changes, the two are one object. */
export interface Slot {
  readonly id: string;
  readonly via: Via;
  /** The vendor's names and ids. */
  readonly aliases: readonly string[];
  /** What keys call it. */
  readonly effectiveId: string;
  readonly databaseId: string;
  /** The key of its pair, if it has one. */
  readonly key?: string;
  readonly before?: Rights;
  readonly after?: Rights;
}

export type Side = 'before' | 'after';

/** The keys that have equal sessions. */
export interface Cohort {
  readonly keys: readonly Key[];
  readonly slots: readonly Slot[];
  readonly before: Reach & Partial<KeyReach>;
  readonly after: Reach & Partial<KeyReach>;
  /** With only these of its policies changed. */
  reachWith(changed: readonly Slot[]): Reach & Partial<KeyReach>;
}

/** Leaves out the APIs that are not listed, and those of another organisation, on which a key fails. */
export function reachable(reach: Reach, policies: readonly Rights[], { apis }: Installation): Reach {
  const isOpen = (id: string): boolean => {
    const api = apis.get(id);
    return api !== undefined && policies.every(({ orgId = api.orgId }) => orgId === api.orgId);
  };
  return [...reach.terms.keys()].every(isOpen)
    ? reach
    : { ...reach, terms: new Map([...reach.terms].filter(([api]) => isOpen(api))) };
}

export function cohortsOf(keys: readonly Key[], slots: readonly Slot[], installation: Installation): Cohort[] {
  const byId = groupBy(slots, ({ effectiveId }) => effectiveId);
  const byDatabaseId = groupBy(slots, ({ databaseId }) => databaseId);
  const isSureOfDatabaseIds = takesDatabaseIds(installation.settings) === true;

  function cohortOf(session: Session, members: Key[]): Cohort {
    const isInOrganisation = ({ before, after }: Slot): boolean =>
      session.orgId === '' || ((before ?? after)?.orgId ?? session.orgId) === session.orgId;
    const candidates = session.policyIds.map((id) => ({
      matches: ((id && (byId.get(id) ?? byDatabaseId.get(id))) || []).filter(isInOrganisation),
      mayBeMissed: !byId.has(id) && byDatabaseId.has(id) && !isSureOfDatabaseIds,
    }));
    const held = unique(candidates.flatMap(({ matches }) => matches));
    const hidden = held.flatMap(({ before }) => (before ? limitPartsOf(before) : []));

    function reachWith(changed: readonly Slot[]): Reach & Partial<KeyReach> {
      if (candidates.length === 0) return reachable(ownReach(session, installation), [], installation);
      const named = candidates.map(({ matches, mayBeMissed }): Named => {
        const [rights, ...rivals] = matches.flatMap((slot) => slot[changed.includes(slot) ? 'after' : 'before'] ?? []);
        return { rights, rivals, mayBeMissed };
      });
      const own = { ...session, limits: readNumbers(session.own), hidden: changed.length > 0 ? hidden : [] };
      const policies = named.flatMap(({ rights }) => rights ?? []);
      return reachable(keyReach(named, own, installation), policies, installation);
    }

    const [before, changed] = [reachWith([]), held.filter((slot) => slot.before !== slot.after)];
    return { keys: members, slots: held, before, after: changed.length > 0 ? reachWith(changed) : before, reachWith };
  }

  const alike = groupBy(keys, ({ session }) => stringifyJson(session));
  return [...alike.values()].map((members) => cohortOf((members[0] as Key).session, members));
}

export function hasExpired({ expires = Infinity }: Key, now: number): boolean {
  return expires <= now;
}

function withTerm({ terms, others }: Reach, add: (terms: readonly Term[]) => readonly Term[]): Reach {
  return { terms: new Map([...terms].map(([api, list]) => [api, add(list)])), others: others && add(others) };
}

export function keyHolders(cohort: Cohort, now: number): Record<Side, Holder[]> {
  const memberOf = cohort.slots.map(({ id }) => id);
  const pairs = [...groupBy(cohort.keys, ({ expires }) => expires)].map(([until, keys]) => {
    const known = new Map<readonly Term[], readonly Term[]>();
    const expiring = (terms: readonly Term[]): readonly Term[] =>
      remember(known, terms, () => [...terms, { type: 'span', id: 'expiry', subject: 'the expiry', until }]);
    const holdersOn = (side: Side): Holder[] => {
      const via = cohort.slots.flatMap((slot) => (slot[side] ? [slot.via] : []));
      const holdings = holdingsOf(via, until === undefined ? cohort[side] : withTerm(cohort[side], expiring));
      return keys.map((key) => ({
        type: 'key',
        id: key.digest,
        name: key.alias ?? key.digest,
        holdings,
        // One that has expired is not locked out by its policies, so a rule about them does not mean it.
        memberOf: hasExpired(key, now) ? [] : memberOf,
      }));
    };
    const before = holdersOn('before');
    return { before, after: cohort.after === cohort.before ? before : holdersOn('after') };
  });
  return { before: pairs.flatMap(({ before }) => before), after: pairs.flatMap(({ after }) => after) };
}

const UNREAD = { doubt: 'The keys could not be read.' };
const UNREAD_TERMS = [opaque('what else the key holds', true, UNREAD)];

/** Only rules look at a stand-in: `who` and the plan have the policies. */
function standIn(id: string, standsFor: Holder['standsFor'], holdings: Holder['holdings']): Holder {
  return { type: 'key', id, name: id, standsFor, holdings, isEnumerated: true };
}

/** The keys with this policy may hold any other as well, which may let them in or stop them. */
export function standInFor({ id, via }: Slot, reach: Reach): Holder {
  const holdings = holdingsOf(
    [via],
    withTerm(reach, () => UNREAD_TERMS),
  );
  return { ...standIn(`unread keys with ${id}`, 'anybody', holdings), memberOf: [id] };
}

export const KEYS_WITHOUT_POLICY = standIn(
  'unread keys with rights of their own',
  'people',
  holdingsOf([], { terms: new Map(), others: UNREAD_TERMS }),
);
