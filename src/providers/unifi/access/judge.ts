import type { Day } from '../../../calendar/days.ts';
import { type Effect, mayWiden } from '../../../common/access.ts';
import { unique, without } from '../../../common/collections.ts';
import { listInWords } from '../../../common/words.ts';
import type { Finding } from '../../contract.ts';
import { type DoorPair, idOf, type Worlds } from '../diff/states.ts';
import { type Item, type ItemType, KIND_OF, linksOf } from '../model.ts';
import { hoursJudge, scheduleIn } from './judge-hours.ts';
import { differs, doorsOfGroup, type Judging, judgePolicy, type Traced } from './judge-policy.ts';

/** An effect, and the object of which it is said. */
type Remark = Traced & { id: string; type: ItemType };

function judgeDoorGroup(judging: Judging, id: string): Effect[] {
  const [had, has] = [doorsOfGroup(judging, judging.before, id), doorsOfGroup(judging, judging.after, id)];
  const [added, removed] = [listInWords(without(has, had)), listInWords(without(had, has))];
  const effects: Effect[] = [];
  if (added) effects.push({ access: 'widens', text: `now includes ${added}` });
  if (removed) effects.push({ access: 'narrows', text: `no longer includes ${removed}` });
  return effects;
}

/** Visitors can be given schedules and door groups too, so one that no policy uses still counts. */
function judgeUnused(judging: Judging, id: string, item: Item): Remark[] {
  const { before, after, judgeHours } = judging;
  const sources = [id, ...linksOf(item)].filter((source) => differs(judging, source));
  if (!before.has(id) || sources.length === 0 || item.type === 'holidayGroup') return [];
  const effects =
    item.type === 'doorGroup' ? judgeDoorGroup(judging, id) : judgeHours(scheduleIn(before, id), scheduleIn(after, id));
  const { type } = item;
  return effects.map(({ access, text }) => ({ id, type, access, text: `${text}; no door policy uses it`, sources }));
}

/**
 * What one edit to a shared object adds to all the other changes. Comparing policies can miss it: one that swaps its
 * doors while its schedule grows has no door on which to show the new hours.
 */
function ownGains(judging: Judging, source: string): Remark[] {
  const { before, after, usersOf, judgeHours } = judging;
  const withoutIt = { get: (id: string) => (id === source ? before.get(id) : (after.get(id) ?? before.get(id))) };
  const type = after.get(source)?.type;
  const gainsOf = (id: string, kind: ItemType, effects: Effect[]): Remark[] =>
    effects
      .filter(({ access }) => mayWiden(access))
      .map((effect) => ({ ...effect, id, type: kind, sources: [source] }));
  if (type === 'policy') return [];
  if (type === 'doorGroup') return gainsOf(source, type, judgeDoorGroup(judging, source));
  const schedules = type === 'schedule' ? [source] : (usersOf.get(source) ?? []);
  return schedules.flatMap((id) =>
    gainsOf(id, 'schedule', judgeHours(scheduleIn(withoutIt, id), scheduleIn(after, id))),
  );
}

/** Who gains or loses access, said of each policy, and traced to the changes that cause it. */
export function judgeDoors(worlds: Worlds, changing: DoorPair[], today: Day): Finding[] {
  const { before, after, usersOf, label } = worlds;
  const judging: Judging = { ...worlds, today, judgeHours: hoursJudge(today) };
  const keys = new Map(changing.map((pair) => [idOf(pair), pair.key]));

  const remarks = [...new Map([...before, ...after])].flatMap(([id, item]): Remark[] => {
    if (item.type === 'policy') return judgePolicy(judging, id).map((effect) => ({ ...effect, id, type: 'policy' }));
    return after.has(id) && !usersOf.has(id) ? judgeUnused(judging, id, item) : [];
  });
  const blamed = new Set(remarks.flatMap(({ access, sources }) => (mayWiden(access) ? sources : [])));
  const unblamed = [...keys.keys()].filter(
    (id) => !blamed.has(id) && before.has(id) && after.has(id) && differs(worlds, id),
  );
  const gains = unblamed.flatMap((id) => ownGains(judging, id));

  return [...remarks, ...gains].flatMap(({ id, type, sources, access, text }) => {
    const causes = unique(sources).flatMap((source) => keys.get(source) ?? []);
    return causes.length > 0 ? [{ access, text, kind: KIND_OF[type], name: label(id), causes }] : [];
  });
}
