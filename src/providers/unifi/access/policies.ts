import type { Entitlement, Policy, Via } from '../../../access/model.ts';
import type { HoursTerm, OpaqueTerm, Term } from '../../../access/terms.ts';
import { sortedSet, unique, without } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import { doorsOfGroup, type State, type States } from '../diff/states.ts';
import { type DoorPolicy, KIND_OF, linksOf } from '../model.ts';
import { type HoursReader, perhaps } from './hours.ts';

/** Two states, whose `pairOf` has only what is written. */
export interface Context extends States {
  readonly hours: HoursReader;
  /** False where the doors could not be listed, so that any name may mean any of them. */
  readonly knowsDoors: boolean;
  viaOf(policy: string): Via;
}

/** What a policy or a visit comes to once its references are followed. */
export interface Reach {
  readonly doors: readonly string[];
  /** What it names beside those: unread door groups, and places that are no doors. They may hold any door. */
  readonly unclear: readonly string[];
  readonly hours: HoursTerm;
}

export interface Resolved extends Reach {
  readonly item: DoorPolicy;
  readonly policy: Policy;
  readonly entitlement: Entitlement;
}

/** By the policy's id. One that a change leaves alone is the same object in both. */
export type Resolutions = Record<'before' | 'after', ReadonlyMap<string, Resolved>>;

interface Side extends Reach {
  readonly item: DoorPolicy;
  readonly state: State;
}

const UNCLEAR: OpaqueTerm = {
  type: 'opaque',
  id: 'place',
  subject: 'a place whose doors are not known',
  digest: '',
  doubt: 'Only the console knows which doors it has.',
};

export function reachOf(state: State, { doors, doorGroups, unsupported }: DoorPolicy, hours: HoursTerm): Reach {
  return {
    doors: sortedSet([...doors, ...doorGroups.flatMap((id) => doorsOfGroup(state, id))]),
    unclear: sortedSet([...unsupported, ...doorGroups.flatMap((id) => state.get(id)?.unsupported ?? id)]),
    hours,
  };
}

export function isSameReach(one: Reach, other: Reach): boolean {
  return one.hours.digest === other.hours.digest && sameJson([one.doors, one.unclear], [other.doors, other.unclear]);
}

export function entitlementOf(reach: Reach, via: Via, knowsDoors: boolean, ...more: Term[]): Entitlement {
  const { doors, unclear, hours } = reach;
  const terms = [hours, ...more];
  const mayReachOthers = unclear.length > 0 || (!knowsDoors && doors.length > 0);
  return {
    via: [via],
    terms: new Map(doors.map((door) => [door, terms])),
    others: mayReachOthers ? [perhaps(hours, `not all doors of ${via.policy} are known`), ...more] : undefined,
  };
}

export function keysOf({ pairOf }: States, ids: readonly string[]): string[] {
  return unique(ids).flatMap((id) => pairOf.get(id)?.key ?? []);
}

/** A schedule and its holiday group, as far as they are edited. */
export function editsOfHours({ before, after }: States, schedule: string): string[] {
  return [schedule, ...linksOf(after.get(schedule))].filter((id) => before.get(id) !== after.get(id));
}

/** The objects through which `more` has a door that `less` lacks: the policy's own lists, or a group's. */
function doorCauses(id: string, more: Side, less: Side, door: string): string[] {
  const has = ({ state }: Side, group: string): boolean => doorsOfGroup(state, group).includes(door);
  const isOwnDoing =
    more.item.doors.includes(door) ||
    without(more.item.doorGroups, less.item.doorGroups).some((group) => has(more, group));
  const groups = more.item.doorGroups.filter((group) => has(more, group) && !has(less, group));
  return isOwnDoing ? [id, ...groups] : groups;
}

/** `other` is the same policy in the other state, if it differs there. */
function policyOf(context: Context, id: string, side: Side, other?: Side, hoursCauses?: string[]): Policy {
  const { item, doors, unclear, hours } = side;
  const terms = [hoursCauses ? { ...hours, causes: hoursCauses } : hours];
  const [kept, shared] = [{ terms }, new Set(other?.doors)];
  const entryOf = (door: string) =>
    other && !shared.has(door) ? { terms, causes: keysOf(context, doorCauses(id, side, other, door)) } : kept;
  return {
    id,
    kind: KIND_OF.policy,
    name: context.label(id),
    resources: new Map(doors.map((door) => [door, entryOf(door)])),
    terms: unclear.map((place) => ({ ...UNCLEAR, id: place })),
    others: unclear.length > 0 ? [...terms, UNCLEAR] : undefined,
    groups: item.userGroups?.map(context.actualState.directories.userGroup.label),
    causes: keysOf(context, [id]),
  };
}

function resolve(context: Context, id: string): [was: Resolved | undefined, is: Resolved | undefined] {
  const { before, after, hours, knowsDoors, viaOf } = context;
  const sideIn = (state: State): Side | undefined => {
    const item = state.get(id);
    if (item?.type !== 'policy') return undefined;
    return { ...reachOf(state, item, hours.byId(state, item.schedule)), item, state };
  };
  const resolved = (side: Side, policy = policyOf(context, id, side), entitlement?: Entitlement): Resolved => ({
    ...side,
    policy,
    entitlement: entitlement ?? entitlementOf(side, viaOf(id), knowsDoors),
  });
  const [was, is] = [sideIn(before), sideIn(after)];
  if (!was || !is) return [was && resolved(was), is && resolved(is)];

  const isSame = isSameReach(was, is);
  const old = resolved(was, policyOf(context, id, was, is));
  if (isSame && was.item === is.item) return [old, old];
  const edited = editsOfHours(context, is.item.schedule);
  const causes = keysOf(context, was.item.schedule === is.item.schedule ? edited : [id, ...edited]);
  return [old, resolved(is, policyOf(context, id, is, was, causes), isSame ? old.entitlement : undefined)];
}

export function resolvePolicies(context: Context): Resolutions {
  const [before, after] = [new Map<string, Resolved>(), new Map<string, Resolved>()];
  for (const id of unique([...context.before.keys(), ...context.after.keys()])) {
    const [was, is] = resolve(context, id);
    if (was) before.set(id, was);
    if (is) after.set(id, is);
  }
  return { before, after };
}
