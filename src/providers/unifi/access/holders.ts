import type { Entitlement, Holder, Holding } from '../../../access/model.ts';
import { type Term, termsOfType } from '../../../access/terms.ts';
import { groupBy, remember, sortedSet, without } from '../../../common/collections.ts';
import { normalName } from '../../../common/words.ts';
import type { AccessFacts } from '../api/read-access.ts';
import { type Groups, type User, withAncestors } from '../api/users.ts';
import { perhaps } from './hours.ts';
import type { Resolutions } from './policies.ts';

// A holder has all that any of its policies gives. A group passes its policies on to its subgroups and its members.

type Policies = Resolutions['before'];

/** By group: the ids of the policies that it was given. */
type Assigned = ReadonlyMap<string, readonly string[]>;

type Holdings = readonly Holding[];

interface HoldingPool {
  of(entitlements: readonly Entitlement[], group?: string, doubt?: string): Holdings;
  joined(parts: readonly Holdings[]): Holdings;
}

interface Profile extends Pick<User, 'policies' | 'isActive' | 'mayHoldMore'> {
  readonly users: readonly User[];
  readonly memberOf: readonly string[];
}

/** What the holders of both states are made with. */
interface Shared {
  readonly pool: HoldingPool;
  readonly formerly: Assigned;
  /** The policies that some group holds in either state. */
  readonly held: ReadonlySet<string>;
}

const NOT_ACTIVE = 'the user is neither active nor deactivated';
const PERHAPS_DIRECT = 'the user may also hold the policy directly';

function inDoubt({ via, terms, others }: Entitlement, words: string): Entitlement {
  const known = new Map<readonly Term[], readonly Term[]>();
  const doubted = (list: readonly Term[]): readonly Term[] =>
    remember(known, list, () => termsOfType(list, 'hours').map((term) => perhaps(term, words)));
  return {
    via,
    terms: new Map([...terms].map(([door, list]) => [door, doubted(list)])),
    others: others && doubted(others),
  };
}

/** Makes equal holdings, and equal lists of them, one object across both states. */
function holdingPool(): HoldingPool {
  const [numbers, lists] = [new Map<object, number>(), new Map<string, Holdings>()];
  const doubted = new Map<string, Entitlement>();
  const numbered = (things: readonly object[]): string =>
    things.map((thing) => remember(numbers, thing, () => numbers.size)).join();
  return {
    of: (entitlements, group, doubt) =>
      remember(lists, `${numbered(entitlements)}\t${entitlements.length > 0 && [group, doubt]}`, () =>
        entitlements.map((each) => ({
          entitlement: doubt ? remember(doubted, `${numbered([each])} ${doubt}`, () => inDoubt(each, doubt)) : each,
          group,
        })),
      ),
    joined(all) {
      const parts = all.filter((part) => part.length > 0);
      return remember(lists, numbered(parts), () => ([] as Holding[]).concat(...parts));
    },
  };
}

/** A manifest with `userGroups` decides who holds its policy. For any other, the console's lists stand. */
function assignedIn(policies: Policies, groups: Groups | undefined): Assigned {
  const assigned = new Map<string, string[]>();
  for (const [group, ids] of groups?.assignments ?? [])
    assigned.set(
      group,
      ids.filter((id) => policies.has(id) && !policies.get(id)?.item.userGroups),
    );
  for (const [id, { item }] of policies) for (const group of item.userGroups ?? []) assigned.get(group)?.push(id);
  return new Map([...assigned].map(([group, ids]) => [group, sortedSet(ids)]));
}

/** Users who differ in nothing but their names have one profile. */
function profilesOf(users: readonly User[], groups: Groups): Profile[] {
  const alike = groupBy(users, (user) => `${user.groups} ${user.policies} ${user.isActive} ${user.mayHoldMore}`);
  return [...alike.values()].map((same) => {
    const [first] = same as [User];
    return { ...first, users: same, memberOf: withAncestors(first.groups, groups) };
  });
}

function headcounts(profiles: readonly Profile[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { users, memberOf } of profiles.filter(({ isActive }) => isActive))
    for (const id of memberOf) counts.set(id, (counts.get(id) ?? 0) + users.length);
  return counts;
}

/** Returns a function that gives the user groups, the users, and a stand-in for each policy whose holders are unknown. */
export function holderReader(facts: AccessFacts): (resolutions: Resolutions) => Record<keyof Resolutions, Holder[]> {
  const { groups, users, request, actualState } = facts;
  const { label } = actualState.directories.userGroup;
  const profiles = groups && users ? profilesOf(users, groups) : [];
  const people = headcounts(profiles);
  const standsFor = !groups || (request.withPeople && !users) ? 'anybody' : 'people';

  function holdersIn(policies: Policies, assigned: Assigned, { pool, formerly, held }: Shared): Holder[] {
    const holdingsOf = (ids: readonly string[], group?: string, doubt?: string): Holdings =>
      pool.of(
        ids.flatMap((id) => policies.get(id)?.entitlement ?? []),
        group,
        doubt,
      );
    const passing = (doubt?: string): ((id: string) => Holdings) => {
      const known = new Map<string, Holdings>();
      return (id) => remember(known, id, () => holdingsOf(assigned.get(id) ?? [], label(id), doubt));
    };
    const [passedOn, passedInDoubt] = [passing(), passing(NOT_ACTIVE)];

    const ofGroups = (groups?.list ?? []).map(({ id, names }): Holder => {
      const memberOf = groups?.ancestors.get(id) ?? [];
      const holdings = pool.joined([holdingsOf(assigned.get(id) ?? []), ...memberOf.map(passedOn)]);
      const aliases = names.filter(Boolean).map(normalName);
      return {
        type: 'group',
        id,
        name: label(id),
        aliases,
        memberOf,
        holdings,
        people: users && (people.get(id) ?? 0),
      };
    });

    const takenFrom = new Map([...formerly].map(([id, had]) => [id, without(had, assigned.get(id) ?? [])]));
    const ofUsers = profiles.flatMap(({ users: same, memberOf, policies: direct, isActive, mayHoldMore }) => {
      const parts = memberOf.map(isActive ? passedOn : passedInDoubt);
      if (direct.length > 0) parts.unshift(holdingsOf(direct, undefined, isActive ? undefined : NOT_ACTIVE));
      const taken = mayHoldMore ? sortedSet(memberOf.flatMap((id) => takenFrom.get(id) ?? [])) : [];
      const lost = taken.filter((policy) => !memberOf.some((id) => assigned.get(id)?.includes(policy)));
      if (lost.length > 0) parts.push(holdingsOf(lost, undefined, PERHAPS_DIRECT));
      const holdings = pool.joined(parts);
      return same.map(
        ({ id, name, addresses }): Holder => ({ type: 'user', id, name, aliases: addresses, memberOf, holdings }),
      );
    });

    const standIns = [...policies]
      .filter(([id]) => standsFor === 'anybody' || !(users || held.has(id)))
      .map(
        ([id, { policy }]): Holder => ({
          type: 'policy',
          id,
          name: policy.name,
          holdings: holdingsOf([id]),
          standsFor,
        }),
      );
    return [...ofGroups, ...ofUsers, ...standIns];
  }

  return (resolutions) => {
    const [formerly, assigned] = [assignedIn(resolutions.before, groups), assignedIn(resolutions.after, groups)];
    const shared = {
      pool: holdingPool(),
      formerly,
      held: new Set([...formerly.values(), ...assigned.values()].flat()),
    };
    const before = holdersIn(resolutions.before, formerly, shared);
    const isSame = resolutions.after === resolutions.before;
    return { before, after: isSame ? before : holdersIn(resolutions.after, assigned, shared) };
  };
}
