import { atMost } from '../../../access/hours.ts';
import type { HoursTerm } from '../../../access/terms.ts';
import type { Day } from '../../../calendar/days.ts';
import { allOf, invert, isEverOpen } from '../../../calendar/timetable.ts';
import { remember } from '../../../common/collections.ts';
import { hoursReader } from '../access/hours.ts';
import type { State } from './states.ts';

// What one policy gives is a product: each of its holders has each of its doors in all of its hours.

export interface Reach {
  readonly holders: ReadonlySet<string>;
  readonly doors: ReadonlySet<string>;
  readonly hours: HoursTerm;
}

/** A part of one reach that another lacks, for some holder: these doors, in `hours` but not in `except`. */
export interface Part {
  readonly doors: readonly string[];
  readonly hours: HoursTerm;
  readonly except?: HoursTerm;
}

export interface Reaches {
  /** Undefined where there is no such policy. */
  of(state: Pick<State, 'get'>, policy: string): Reach | undefined;
  /** Whether all of `reach` lies in one or the other. */
  isWithin(reach: Reach | undefined, one: Reach | undefined, other?: Reach): boolean;
  /** Whether `reach` has all that the two have in common. */
  keeps(reach: Reach | undefined, one: Reach | undefined, other: Reach | undefined): boolean;
  beyond(reach: Reach | undefined, other: Reach | undefined): Part[];
  /** Whether the hours of two parts ever meet. */
  coincide(one: Part, other: Part): boolean;
}

/** Stands for those who hold a policy in ways that its manifest does not manage. */
const OTHER_HOLDERS = '*';
const AXES = ['holders', 'doors', 'hours'] as const;

export function reachesFrom(today: Day): Reaches {
  // Both sides are on the console's clock, so its zone does not matter.
  const { byId } = hoursReader('UTC', (id) => id);
  const known = new Map<string, boolean>();

  /** Whether some moment may be in all of `inside` and none of `outside`. */
  function hasMoment(inside: HoursTerm[], outside: HoursTerm[]): boolean {
    if (outside.some(({ digest }) => inside.some((term) => term.digest === digest))) return false;
    const key = [inside, outside].map((terms) => terms.map(({ digest }) => digest).join()).join(' ');
    const timetables = () => [...inside.map(atMost), ...outside.map(({ timetable }) => invert(timetable))];
    return remember(known, key, () => isEverOpen(allOf(timetables()), today));
  }

  function hasPoint(axis: (typeof AXES)[number], inside: Reach[], outside: Reach[]): boolean {
    if (axis === 'hours')
      return hasMoment(
        inside.map(({ hours }) => hours),
        outside.map(({ hours }) => hours),
      );
    const isPoint = (id: string): boolean =>
      inside.every((each) => each[axis].has(id)) && !outside.some((each) => each[axis].has(id));
    return [...(inside[0]?.[axis] ?? [])].some(isPoint);
  }

  const isEmpty = (...all: Reach[]): boolean => !AXES.every((axis) => hasPoint(axis, all, []));

  function of(state: Pick<State, 'get'>, id: string): Reach | undefined {
    const policy = state.get(id);
    if (policy?.type !== 'policy') return undefined;
    const members = policy.doorGroups.flatMap((group) => {
      const item = state.get(group);
      return item?.type === 'doorGroup' ? [...item.doors, ...item.unsupported] : group;
    });
    return {
      holders: new Set([OTHER_HOLDERS, ...(policy.userGroups ?? [])]),
      doors: new Set([...policy.doors, ...policy.unsupported, ...members]),
      hours: byId(state, policy.schedule),
    };
  }

  function isWithin(reach: Reach | undefined, one: Reach | undefined, other?: Reach): boolean {
    if (!reach || isEmpty(reach)) return true;
    const [first, second] = [one ?? other, other ?? one];
    if (!first || !second) return false;
    // A point outside both leaves them along one axis, or each along its own.
    const escapes = (axis: (typeof AXES)[number], across: (typeof AXES)[number]): boolean =>
      axis === across
        ? hasPoint(axis, [reach], [first, second])
        : hasPoint(axis, [reach], [first]) && hasPoint(across, [reach], [second]);
    return !AXES.some((axis) => AXES.some((across) => escapes(axis, across)));
  }

  function keeps(reach: Reach | undefined, one: Reach | undefined, other: Reach | undefined): boolean {
    if (!one || !other || isEmpty(one, other)) return true;
    return reach !== undefined && !AXES.some((axis) => hasPoint(axis, [one, other], [reach]));
  }

  function beyond(reach: Reach | undefined, other: Reach | undefined): Part[] {
    if (!reach) return [];
    const [doors, { hours }] = [[...reach.doors], reach];
    const parts: Part[] =
      !other || hasPoint('holders', [reach], [other])
        ? [{ doors, hours }]
        : [
            { doors: doors.filter((door) => !other.doors.has(door)), hours },
            { doors: doors.filter((door) => other.doors.has(door)), hours, except: other.hours },
          ];
    return parts.filter((part) => part.doors.length > 0 && coincide(part, part));
  }

  function coincide(...parts: Part[]): boolean {
    return hasMoment(
      parts.map(({ hours }) => hours),
      parts.flatMap(({ except }) => except ?? []),
    );
  }

  return { of, isWithin, keeps, beyond, coincide };
}
