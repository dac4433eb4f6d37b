import { type Hours, intersect, unite } from '../../../calendar/ranges.ts';
import { hoursOf, weekOf } from '../../../calendar/week.ts';
import { sortedSet, without } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import type { DoorPolicy, DoorSchedule, Item } from '../model.ts';
import { doorsOfGroup, type State } from './states.ts';

// The writes by which one object can get from how it is to how it should be.

/** One write. A policy's holders are written apart from the policy. */
export interface Write {
  /** The object afterwards. Absent for a delete. */
  readonly item?: Item;
  readonly isOfHolders?: boolean;
  /** Some consoles pass over such a write, and the object can do without it. */
  readonly isTriedOnce?: boolean;
}

export interface Options {
  /** In the order in which they are preferred. */
  readonly writes: Write[];
  /** What both sides have. It only takes away, so it can go while the whole write has to wait. */
  readonly meet?: Write;
  /** What either side has. It only adds, so it can break a circle of objects that hand over to each other. */
  readonly join?: Write;
}

const both = (left: string[], right: string[]): string[] => left.filter((id) => right.includes(id));
const either = (left: string[], right: string[]): string[] => sortedSet([...left, ...right]);

function mergedSchedule(was: DoorSchedule, is: DoorSchedule, merge: (left: Hours, right: Hours) => Hours): Item {
  const week = weekOf((day) => merge(hoursOf(was.week, day), hoursOf(is.week, day)));
  return { ...was, week, holidayHours: merge(was.holidayHours, is.holidayHours), unsupported: [] };
}

function doorsIn(state: State, groups: string[]): string[] {
  return groups.flatMap((id) => doorsOfGroup(state, id));
}

/** A door that stays, but whose group goes, is named by itself for the time being. */
function policyMeet(was: DoorPolicy, is: DoorPolicy, now: State, after: State): Write | undefined {
  const [had, has] = [
    [...was.doors, ...doorsIn(now, was.doorGroups)],
    [...is.doors, ...doorsIn(after, is.doorGroups)],
  ];
  const [doorGroups, left] = [both(was.doorGroups, is.doorGroups), without(was.doorGroups, is.doorGroups)];
  const doors = sortedSet(both([...was.doors, ...doorsIn(now, left)], has));
  const leavesEditedGroup = left.some((id) => after.has(id) && !sameJson(now.get(id), after.get(id)));
  const losesDoor = without(had, [...doors, ...doorsIn(now, doorGroups)]).length > 0;
  const item = { ...was, doors, doorGroups, unsupported: [] };
  return losesDoor || leavesEditedGroup ? { item, isTriedOnce: doors.length + doorGroups.length === 0 } : undefined;
}

function policyOptions(was: DoorPolicy, is: DoorPolicy | undefined, now: State, after: State): Options {
  const [had, has] = [was.userGroups ?? [], is?.userGroups ?? []];
  const holding = (userGroups: string[]): Write[] =>
    sameJson(userGroups, had) ? [] : [{ item: { ...was, userGroups }, isOfHolders: true, isTriedOnce: !is }];
  // Holders let go before a delete. Where a console ignores that, the delete itself may still take the policy away.
  if (!is) return { writes: [...holding([]), {}] };
  const whole = { ...is, userGroups: was.userGroups };
  const joined = { ...was, doors: either(was.doors, is.doors), doorGroups: either(was.doorGroups, is.doorGroups) };
  return {
    writes: [
      ...holding(both(had, has)),
      ...(sameJson(whole, was) ? [] : [{ item: whole }]),
      ...holding(either(had, has)),
    ],
    meet: policyMeet(was, is, now, after),
    join: { item: joined },
  };
}

export function optionsFor(id: string, now: State, after: State): Options {
  const [was, is] = [now.get(id), after.get(id)];
  if (was?.type === 'policy') return policyOptions(was, is?.type === 'policy' ? is : undefined, now, after);
  // Nobody is given a policy that has not been read back.
  const writes = [{ item: is?.type === 'policy' ? { ...is, userGroups: is.userGroups && [] } : is }];
  if (was?.type === 'schedule' && is?.type === 'schedule')
    return {
      writes,
      meet: { item: mergedSchedule(was, is, intersect) },
      join: { item: mergedSchedule(was, is, unite) },
    };
  if (was?.type !== 'doorGroup' || is?.type !== 'doorGroup') return { writes };
  const [meet, join] = [both, either].map((merge) => ({ ...was, doors: merge(was.doors, is.doors) }));
  return { writes, meet: { item: meet, isTriedOnce: meet?.doors.length === 0 }, join: { item: join } };
}
