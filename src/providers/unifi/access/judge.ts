import type { Day } from '../../../calendar/days.ts';
import { type Effect, mayWiden, type Named } from '../../../common/access.ts';
import { unique, without } from '../../../common/collections.ts';
import { listInWords } from '../../../common/words.ts';
import { type DoorPair, idOf, type States } from '../diff/states.ts';
import { type Item, KIND_OF, linksOf } from '../model.ts';
import { hoursJudge, scheduleIn } from './judge-hours.ts';
import { differs, doorsOfGroup, type JudgeContext, judgePolicy } from './judge-policy.ts';

function judgeDoorGroup(context: JudgeContext, id: string): Effect[] {
  const [had, has] = [doorsOfGroup(context, context.before, id), doorsOfGroup(context, context.after, id)];
  const [added, removed] = [listInWords(without(has, had)), listInWords(without(had, has))];
  const effects: Effect[] = [];
  if (added) effects.push({ access: 'widens', text: `now includes ${added}` });
  if (removed) effects.push({ access: 'narrows', text: `no longer includes ${removed}` });
  return effects;
}

/** Visitors can be given schedules and door groups too, so one that no policy uses still counts. */
function judgeUnused(context: JudgeContext, id: string, item: Item): Effect[] {
  const { before, after, judgeHours } = context;
  const causes = [id, ...linksOf(item)].filter((cause) => differs(context, cause));
  if (!before.has(id) || causes.length === 0 || item.type === 'holidayGroup') return [];
  const effects =
    item.type === 'doorGroup' ? judgeDoorGroup(context, id) : judgeHours(scheduleIn(before, id), scheduleIn(after, id));
  return effects.map(({ access, text }) => ({ access, text: `${text}; no door policy uses it`, causes }));
}

/**
 * What one edit to a shared object adds to all the other changes. Comparing policies can miss it: one that swaps its
 * doors while its schedule grows has no door on which to show the new hours.
 */
function ownGains(context: JudgeContext, cause: string): [id: string, effect: Effect][] {
  const { before, after, usersOf, judgeHours } = context;
  const withoutIt = { get: (id: string) => (id === cause ? before.get(id) : (after.get(id) ?? before.get(id))) };
  const type = after.get(cause)?.type;
  const gainsOf = (id: string, effects: Effect[]): [string, Effect][] =>
    effects.filter(({ access }) => mayWiden(access)).map((effect) => [id, { ...effect, causes: [cause] }]);
  if (type === 'policy') return [];
  if (type === 'doorGroup') return gainsOf(cause, judgeDoorGroup(context, cause));
  const schedules = type === 'schedule' ? [cause] : (usersOf.get(cause) ?? []);
  return schedules.flatMap((id) => gainsOf(id, judgeHours(scheduleIn(withoutIt, id), scheduleIn(after, id))));
}

/** Who gains or loses access, said of each policy, and traced to the changes that cause it. */
export function judgeDoors(states: States, changing: DoorPair[], today: Day): (Named & Effect)[] {
  const { before, after, usersOf, label } = states;
  const context: JudgeContext = { ...states, today, judgeHours: hoursJudge(today) };
  const keys = new Map(changing.map((pair) => [idOf(pair), pair.key]));

  const items = new Map([...before, ...after]);
  const effects = [...items].flatMap(([id, item]) => {
    if (item.type !== 'policy' && (!after.has(id) || usersOf.has(id))) return [];
    const found = item.type === 'policy' ? judgePolicy(context, id) : judgeUnused(context, id, item);
    return found.map((effect) => [id, effect] as const);
  });
  const blamed = new Set(effects.flatMap(([, { access, causes = [] }]) => (mayWiden(access) ? causes : [])));
  const unblamed = [...keys.keys()].filter(
    (id) => !blamed.has(id) && before.has(id) && after.has(id) && differs(states, id),
  );
  const gains = unblamed.flatMap((id) => ownGains(context, id));

  return [...effects, ...gains].flatMap(([id, { access, text, causes: ids = [] }]) => {
    const [item, causes] = [items.get(id), unique(ids).flatMap((cause) => keys.get(cause) ?? [])];
    return item && causes.length > 0 ? [{ access, text, kind: KIND_OF[item.type], name: label(id), causes }] : [];
  });
}
