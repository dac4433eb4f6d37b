import type { Entitlement, Holder, Holding } from '../../../access/model.ts';
import { type Term, termsOfType } from '../../../access/terms.ts';
import { remember, sortedSet, unique, without } from '../../../common/collections.ts';
import { normalName } from '../../../common/words.ts';
import type { AccessFacts } from '../api/read-access.ts';
import { type Groups, type User, withAncestors } from '../api/users.ts';
import { perhaps } from './hours.ts';
import type { Resolutions } from './policies.ts';

// A holder has all that any of its policies gives. A group passes its policies on to its subgroups and its members.

type Policies = Resolutions['before'];

/** By group: the ids of the policies that it was given. */
type Assigned = ReadonlyMap<string, readonly string[]>;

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

/** Makes equal holdings, and equal lists of them, one object, across both states. */
function holdingPool() {
  const holdings = new Map<Entitlement, Map<string | undefined, Holding>>();
  const doubted = new Map<Entitlement, Map<string, Entitlement>>();
  const [numbers, lists] = [new Map<Holding, number>(), new Map<string, readonly Holding[]>()];
  return {
    holding(given: Entitlement, group?: string, doubt?: string): Holding {
      const entitlement = doubt
        ? remember(
            remember(doubted, given, () => new Map()),
            doubt,
            () => inDoubt(given, doubt),
          )
        : given;
      return remember(
        remember(holdings, entitlement, () => new Map()),
        group,
        () => ({ entitlement, group }),
      );
    },
    list: (list: readonly Holding[]): readonly Holding[] =>
      remember(lists, list.map((each) => remember(numbers, each, () => numbers.size)).join(), () => list),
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

function headcounts(users: readonly User[], groups: Groups): Map<string, number> {
  const counts = new Map(groups.list.map(({ id }) => [id, 0]));
  for (const user of users.filter(({ isActive }) => isActive))
    for (const id of withAncestors(user.groups, groups)) counts.set(id, (counts.get(id) ?? 0) + 1);
  return counts;
}

/** The user groups, the users, and a stand-in for each policy whose holders are not known. */
export function holdersOf(facts: AccessFacts, resolutions: Resolutions): Record<keyof Resolutions, Holder[]> {
  const { groups, users, request, actualState } = facts;
  const [pool, { label }] = [holdingPool(), actualState.directories.userGroup];
  const assigned = { before: assignedIn(resolutions.before, groups), after: assignedIn(resolutions.after, groups) };
  const held = new Set([...assigned.before.values(), ...assigned.after.values()].flat());
  const people = groups && users && headcounts(users, groups);
  const standsFor = !groups || (request.withPeople && !users) ? 'anybody' : 'people';

  function holdersIn(side: keyof Resolutions): Holder[] {
    const policies = resolutions[side];
    const holdingsOf = (ids: readonly string[], group?: string, doubt?: string): Holding[] =>
      ids.flatMap((id) => {
        const entitlement = policies.get(id)?.entitlement;
        return entitlement ? pool.holding(entitlement, group, doubt) : [];
      });
    const passed = new Map<string, Holding[]>();
    const passedOn = (ids: readonly string[], doubt?: string): Holding[] =>
      ids.flatMap((id) =>
        remember(passed, `${id} ${doubt}`, () => holdingsOf(assigned[side].get(id) ?? [], label(id), doubt)),
      );

    const standIns = [...policies]
      .filter(([id]) => standsFor === 'anybody' || !(users || held.has(id)))
      .map(([id, { policy }]): Holder => {
        return { type: 'policy', id, name: policy.name, holdings: pool.list(holdingsOf([id])), standsFor };
      });
    if (!groups) return standIns;

    const ofGroups = groups.list.map(({ id, names }): Holder => {
      const memberOf = groups.ancestors.get(id) ?? [];
      const holdings = pool.list([...holdingsOf(assigned[side].get(id) ?? []), ...passedOn(memberOf)]);
      const aliases = names.filter(Boolean).map(normalName);
      return { type: 'group', id, name: label(id), aliases, memberOf, holdings, people: people?.get(id) };
    });

    const profileOf = (user: User): Pick<Holder, 'holdings' | 'memberOf'> => {
      const [memberOf, doubt] = [withAncestors(user.groups, groups), user.isActive ? undefined : NOT_ACTIVE];
      const through = (lists: Assigned): string[] => memberOf.flatMap((id) => lists.get(id) ?? []);
      const lost = user.mayHoldMore ? unique(without(through(assigned.before), through(assigned[side]))) : [];
      const direct = [...holdingsOf(user.policies, undefined, doubt), ...holdingsOf(lost, undefined, PERHAPS_DIRECT)];
      return { memberOf, holdings: pool.list([...direct, ...passedOn(memberOf, doubt)]) };
    };
    const profiles = new Map<string, ReturnType<typeof profileOf>>();
    const ofUsers = (users ?? []).map((user): Holder => {
      const key = `${user.groups} ${user.policies} ${user.isActive} ${user.mayHoldMore}`;
      const { id, name, addresses } = user;
      return { type: 'user', id, name, aliases: addresses, ...remember(profiles, key, () => profileOf(user)) };
    });
    return [...ofGroups, ...ofUsers, ...standIns];
  }

  const before = holdersIn('before');
  return { before, after: resolutions.after === resolutions.before ? before : holdersIn('after') };
}
