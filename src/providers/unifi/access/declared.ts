import {
  type AccessState,
  type Entitlement,
  type Holder,
  type Policy,
  type Resource,
  TWO_YEARS,
} from '../../../access/model.ts';
import type { HoursTerm } from '../../../access/terms.ts';
import { groupBy, remember, unique } from '../../../common/collections.ts';
import { listInWords, normalName, quote } from '../../../common/words.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import type { Target } from '../../../manifest/config.ts';
import type { CompileContext } from '../../contract.ts';
import type { DoorGroupSpec, DoorPolicySpec, DoorScheduleSpec } from '../manifest/schema.ts';
import { ALL_DOORS } from '../model.ts';
import { hoursOfSchedule, policyHoursReader } from './declared-hours.ts';
import { entitlementOf } from './policies.ts';

// The access that manifests give by themselves. A door or a group goes by its name as it is written.

interface Declared {
  readonly placed: Placed<DoorPolicySpec>;
  readonly doors: readonly string[];
  /** The door groups that have no manifest, but for the one of all doors. */
  readonly unseen: readonly string[];
  readonly hasAllDoors: boolean;
  readonly hours: HoursTerm;
}

/** A door's full name is "Console - Floor - Door". */
function isFullNameOf(full: string, name: string): boolean {
  return full.endsWith(` - ${name}`) && full.slice(0, -name.length - 3).includes(' - ');
}

function isSameDoor(listed: string, asked: string): boolean {
  return listed === asked || isFullNameOf(listed, asked) || isFullNameOf(asked, listed);
}

function isId(name: string): boolean {
  return /^[\da-f]{8}-?[\da-f-]{4,}$/i.test(name);
}

/** Offline, a name cannot be compared with an id, nor found in a group that has no manifest. */
function means({ id, name }: Resource, asked: string): boolean | undefined {
  if (id !== name) return undefined;
  return isSameDoor(name, asked) || (isId(name) === isId(asked) ? false : undefined);
}

function unseenResource(group: string): Resource {
  return { type: 'door', id: `\t${group}`, name: `the doors in ${group}` };
}

function follow(placed: Placed<DoorPolicySpec>, catalog: Catalog, hours: HoursTerm): Declared {
  const { spec, target } = placed;
  const groups = (spec.doorGroups ?? []).map((name) => ({
    name,
    doors: catalog.place<DoorGroupSpec>(catalog.find('DoorGroup', name), target)?.spec.doors,
  }));
  const doors = unique([...(spec.doors ?? []), ...groups.flatMap((group) => group.doors ?? [])].map(normalName));
  const others = groups.filter((group) => !group.doors).map(({ name }) => name);
  const unseen = others.filter((name) => name !== ALL_DOORS);
  return { placed, doors, unseen, hasAllDoors: others.includes(ALL_DOORS), hours };
}

function policyOf({ placed, doors, unseen, hasAllDoors, hours }: Declared): Policy {
  const { manifest, spec, cursor } = placed;
  const [terms, ids] = [[hours], [...doors, ...unseen.map((group) => unseenResource(group).id)]];
  const source = cursor.at(spec.doors && unseen.length === 0 ? 'doors' : 'doorGroups');
  const isEmpty = ids.length === 0 && !hasAllDoors;
  return {
    id: manifest.name,
    kind: manifest.kind,
    name: manifest.name,
    resources: new Map(ids.map((id) => [id, { terms }])),
    others: hasAllDoors ? terms : undefined,
    groups: spec.userGroups?.map(normalName),
    source,
    verdict: isEmpty ? { decision: 'deny', reason: 'The policy opens no door.', rule: source } : undefined,
  };
}

/** The groups that the policies name, and a stand-in for each policy that does not name all of its own. */
function holdersOf(policies: readonly Declared[], doorNames: readonly string[]): Holder[] {
  const known = new Map<string, string[]>();
  const spellingsOf = (door: string): string[] =>
    remember(known, door, () => doorNames.filter((each) => isSameDoor(each, door)));
  const held = policies.map(({ placed: { manifest, spec, cursor }, doors, unseen, hasAllDoors, hours }) => {
    const via = { policy: manifest.name, managed: true, source: cursor };
    const reach = { doors: doors.flatMap(spellingsOf), unclear: [...unseen, ...doors.filter(isId)], hours };
    const entitlement: Entitlement = hasAllDoors
      ? { via: [via], terms: new Map(), others: [hours] }
      : entitlementOf(reach, via, true);
    return {
      name: manifest.name,
      groups: spec.userGroups && unique(spec.userGroups.map(normalName)),
      holding: { entitlement },
    };
  });
  const assignments = held.flatMap(({ groups = [], holding }) => groups.map((group) => ({ group, holding })));
  const groups = [...groupBy(assignments, ({ group }) => group)].filter(([name]) => !isId(name));
  return [
    ...groups.map(([name, own]): Holder => {
      // A full name ends in the group's own.
      const aliases = name
        .split('/')
        .slice(-1)
        .map((last) => last.trim());
      return { type: 'group', id: name, name, aliases, holdings: own.map(({ holding }) => holding) };
    }),
    ...held
      .filter((policy) => !policy.groups || policy.groups.some(isId))
      .map(
        ({ name, holding }): Holder => ({ type: 'policy', id: name, name, holdings: [holding], standsFor: 'anybody' }),
      ),
  ];
}

function gapsOf(policies: readonly Declared[]): string[] {
  const about = (test: (policy: Declared) => unknown, what: string): string[] => {
    const names = policies.filter(test).map(({ placed }) => quote(placed.manifest.name));
    return names.length > 0 ? [`only the console knows ${what} ${listInWords(names, 3)}`] : [];
  };
  return [
    'manifests do not show other policies, subgroups, direct holders or visitors',
    ...about(({ placed }) => placed.spec.userGroups?.some(isId) ?? true, 'who holds'),
    ...about(({ hours }) => hours.doubt, 'all hours of'),
    ...about(({ unseen, doors }) => unseen.length > 0 || doors.some(isId), 'all doors of'),
  ];
}

export function declaredDoors(manifests: Placed<unknown>[], _: Target, context: CompileContext): AccessState {
  const ofKind = <Spec>(kind: string): Placed<Spec>[] =>
    manifests.filter(({ manifest }) => manifest.kind === kind) as Placed<Spec>[];
  const hoursOf = policyHoursReader(context);
  const policies = ofKind<DoorPolicySpec>('DoorPolicy').map((placed) =>
    follow(placed, context.catalog, hoursOf(placed)),
  );
  const grouped = ofKind<DoorGroupSpec>('DoorGroup').flatMap(({ spec }) => spec.doors.map(normalName));
  const doors = unique([...policies.flatMap((policy) => policy.doors), ...grouped]);
  // A schedule speaks for itself only when no policy is asked about.
  const schedules = (policies.length > 0 ? [] : ofKind<DoorScheduleSpec>('DoorSchedule')).map((placed): Policy => {
    const { kind, name } = placed.manifest;
    return { id: name, kind, name, resources: new Map(), terms: [hoursOfSchedule(placed, context)] };
  });
  return {
    type: 'door',
    resources: [
      ...doors.map((name): Resource => ({ type: 'door', id: name, name })),
      ...unique(policies.flatMap(({ unseen }) => unseen)).map(unseenResource),
    ],
    holders: holdersOf(policies, doors),
    policies: [...policies.map(policyOf), ...schedules],
    listsAll: { resources: false, holders: false },
    gaps: gapsOf(policies),
    horizonDays: TWO_YEARS,
    means,
  };
}
