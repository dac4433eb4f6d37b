import { compareHours } from '../../../access/hours.ts';
import { judgePolicies } from '../../../access/judge.ts';
import type { Transition } from '../../../access/model.ts';
import type { HoursTerm } from '../../../access/terms.ts';
import { ALL_DAY } from '../../../calendar/ranges.ts';
import { NEVER } from '../../../calendar/timetable.ts';
import { type Access, combineAccess, type Effect, mayWiden } from '../../../common/access.ts';
import { remember, without } from '../../../common/collections.ts';
import { listInWords } from '../../../common/words.ts';
import { doorsOfGroup, type State } from '../diff/states.ts';
import { type DoorSchedule, type Item, KIND_OF, linksOf } from '../model.ts';
import { type Context, editsOfHours, keysOf } from './policies.ts';

// What the grants cannot show: uses of an object that no route lists, doors yet to come, and each edit's own share.

/** Its `causes` are ids. */
type Found = Effect & { id: string; causes: string[] };

interface Scene extends Context {
  /** The objects that some policy uses. */
  readonly used: Record<'before' | 'after', ReadonlySet<string>>;
  hoursChange(was: HoursTerm, is: HoursTerm): Effect[];
}

const UNLOCKED = 'no door policy uses it, but it may hold a door unlocked';

function usedIn(state: State): Set<string> {
  const direct = [...state.values()].flatMap((item) => (item.type === 'policy' ? linksOf(item) : []));
  return new Set([...direct, ...direct.flatMap((id) => linksOf(state.get(id)))]);
}

function hoursInWords({ access, words }: { access: Access; words: string }): Effect {
  const lead = { widens: 'now includes', narrows: 'no longer includes' }[access as string];
  return { access, text: `${lead ?? 'changes in a way that cannot be compared,'} ${words.replace(/^on /, '')}` };
}

function doorsChange({ before, after, actualState }: Scene, id: string): Effect[] {
  const [had, has] = [doorsOfGroup(before, id), doorsOfGroup(after, id)];
  const say = (access: Access, lead: string, doors: string[]): Effect[] => {
    const names = listInWords(doors.map(actualState.directories.door.label).sort());
    return names ? [{ access, text: `${lead} ${names}` }] : [];
  };
  return [
    ...say('widens', 'now includes', without(has, had)),
    ...say('narrows', 'no longer includes', without(had, has)),
  ];
}

/** Whether a holiday group covers other days than it did, from today on. */
function datesChange({ before, after, hours, hoursChange }: Scene, id: string): Effect[] {
  const onlyThen: DoorSchedule = {
    type: 'schedule',
    week: NEVER.week,
    holidayGroup: id,
    holidayHours: ALL_DAY,
    unsupported: [],
  };
  return hoursChange(hours.of(before, onlyThen, 'the group'), hours.of(after, onlyThen, 'the group'));
}

/** A schedule can also keep a door unlocked, and a visitor can have a door group. No route shows the first. */
function unseenUse(scene: Scene, id: string, { type }: Item): Found[] {
  const { before, after, used, hours, hoursChange } = scene;
  if (!after.has(id)) {
    const doubt = type === 'doorGroup' ? 'no door policy uses it, but a visitor may' : UNLOCKED;
    const causes = [id, ...linksOf(before.get(id)).filter((link) => !after.has(link))];
    return used.before.has(id) ? [] : [{ id, access: 'unknown', text: `is deleted; ${doubt}`, causes }];
  }
  if (type === 'doorGroup') {
    const effects = used.after.has(id) ? [] : doorsChange(scene, id);
    return effects.map(({ access, text }) => ({ id, access, text: `${text}; no door policy uses it`, causes: [id] }));
  }
  const causes = editsOfHours(scene, id);
  if (causes.length === 0 || (used.before.has(id) && used.after.has(id))) return [];
  const effects =
    type === 'schedule' ? hoursChange(hours.byId(before, id), hours.byId(after, id)) : datesChange(scene, id);
  const text = `${effects.map((effect) => effect.text).join(', and ')}; ${UNLOCKED}`;
  // More hours are a gain whatever a schedule is used for. A holiday may open or close.
  const access = combineAccess(['unknown', ...(type === 'schedule' ? effects.map((effect) => effect.access) : [])]);
  return effects.length > 0 ? [{ id, access, text, causes }] : [];
}

function unseenUses(scene: Scene): Found[] {
  const ofType = (...types: string[]): [string, Item][] =>
    [...scene.before].filter(([, { type }]) => types.includes(type));
  const found = ofType('schedule', 'doorGroup').flatMap(([id, item]) => unseenUse(scene, id, item));
  const told = new Set(found.flatMap(({ causes }) => causes));
  const untold = ofType('holidayGroup').filter(([id]) => !told.has(id));
  return [...found, ...untold.flatMap(([id, item]) => unseenUse(scene, id, item))];
}

/** What writing one object does beyond its doors and hours. */
function beyondDoors({ before, after, actualState }: Scene, id: string): Found[] {
  const [was, is] = [before.get(id), after.get(id)];
  if (was?.type === 'doorGroup' && was.unsupported.length > 0) {
    const text = `has a member that is no door, which ${is ? 'is meant to stay' : 'goes with it'}`;
    return [{ id, access: 'unknown', text, causes: [id] }];
  }
  if (was?.type !== 'policy' || is?.type !== 'policy') return [];
  const [had, has] = [was, is].map(({ doorGroups }) =>
    doorGroups.some((each) => actualState.entries.get(each)?.locked),
  );
  const text = `its holders may ${has ? 'now' : 'no longer'} badge into any door that is added later`;
  return had === has ? [] : [{ id, access: has ? 'widens' : 'narrows', text, causes: [id] }];
}

/**
 * What one edit to a shared object adds to all the other changes. Comparing policies can miss it: one that swaps its
 * doors while its schedule grows has no door on which to show the new hours.
 */
function ownGains(scene: Scene, cause: string): Found[] {
  const { before, after, usersOf, used, hours, hoursChange } = scene;
  const withoutIt = { get: (id: string) => (id === cause ? before.get(id) : (after.get(id) ?? before.get(id))) };
  const type = after.get(cause)?.type;
  const gainsOf = (id: string, effects: Effect[]): Found[] =>
    effects.filter(({ access }) => mayWiden(access)).map((effect) => ({ ...effect, id, causes: [cause] }));
  if (type === 'doorGroup') return gainsOf(cause, doorsChange(scene, cause));
  const schedules = type === 'schedule' ? [cause] : (usersOf.get(cause) ?? []).filter((id) => used.after.has(id));
  return schedules.flatMap((id) => gainsOf(id, hoursChange(hours.byId(withoutIt, id), hours.byId(after, id))));
}

export function sideEffectsOf(
  context: Context,
  grants: Omit<Transition, 'sideEffects'>,
  now: number,
): Transition['sideEffects'] {
  const { before, after, pairOf, label } = context;
  const compared = new Map<string, Effect[]>();
  const scene: Scene = {
    ...context,
    used: { before: usedIn(before), after: usedIn(after) },
    hoursChange: (was, is) =>
      remember(compared, `${was.digest} ${is.digest}`, () => compareHours(was, is, now).map(hoursInWords)),
  };
  const written = [...pairOf.keys()];
  const edited = written.filter((id) => scene.used.after.has(id) && before.has(id) && before.get(id) !== after.get(id));
  const shown = edited.length > 0 ? judgePolicies({ ...grants, sideEffects: [] }, now) : [];
  const blamed = new Set(shown.flatMap(({ access, causes }) => (mayWiden(access) ? causes : [])));
  const unblamed = edited.filter((id) => !keysOf(context, [id]).some((key) => blamed.has(key)));

  return [
    ...unseenUses(scene),
    ...written.flatMap((id) => beyondDoors(scene, id)),
    ...unblamed.flatMap((id) => ownGains(scene, id)),
  ].map(({ id, access, text, causes }) => {
    const { type } = (after.get(id) ?? before.get(id)) as Item;
    return { kind: KIND_OF[type], name: label(id), access, text, causes: keysOf(context, causes) };
  });
}
