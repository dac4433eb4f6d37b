import type { Day } from '../../../calendar/days.ts';
import { isEverOpen, type Schedule, scheduleTimetable } from '../../../calendar/timetable.ts';
import type { Access, Effect } from '../../../common/access.ts';
import { unique, without } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import type { State, States } from '../diff/states.ts';
import { type DoorPolicy, linksOf } from '../model.ts';
import { type HoursJudge, scheduleIn, scheduleInWords } from './judge-hours.ts';

export interface JudgeContext extends States {
  today: Day;
  judgeHours: HoursJudge;
}

/** What a policy comes to once its references are followed. */
interface ResolvedPolicy {
  id: string;
  state: State;
  policy: DoorPolicy;
  /** By name: its own, then those of its groups. */
  doors: string[];
  /** What it names beside those, and cannot be read. */
  unread: string[];
  schedule?: Schedule;
}

export function doorsOfGroup({ actualState }: States, state: State, id: string): string[] {
  const group = state.get(id);
  return group?.type === 'doorGroup' ? group.doors.map(actualState.directories.door.label).sort() : [];
}

/** False for an object that is at most renamed. */
export function differs({ before, after }: States, id: string): boolean {
  return !sameJson(before.get(id), after.get(id));
}

function resolvePolicy(states: States, state: State, id: string): ResolvedPolicy | undefined {
  const policy = state.get(id);
  if (policy?.type !== 'policy') return undefined;
  const own = policy.doors.map(states.actualState.directories.door.label).sort();
  const grouped = policy.doorGroups.flatMap((group) => doorsOfGroup(states, state, group)).sort();
  const unread = [...policy.doorGroups.filter((group) => !state.has(group)), ...policy.unsupported];
  return {
    id,
    state,
    policy,
    doors: unique([...own, ...grouped]),
    unread,
    schedule: scheduleIn(state, policy.schedule),
  };
}

function groupsInWords({ actualState }: States, ids: string[]): string {
  return listInWords(ids.map(actualState.directories.userGroup.label).sort());
}

function doorsInWords({ doors }: ResolvedPolicy): string {
  return listInWords(doors) || 'its doors';
}

/** A policy that comes or goes. */
function judgeWhole(context: JudgeContext, resolved: ResolvedPolicy, access: Access): Effect[] {
  const { id, policy, doors, unread, schedule } = resolved;
  const neverOpens = schedule && !isEverOpen(scheduleTimetable(schedule), context.today);
  if (neverOpens || doors.length + unread.length === 0) return [];
  const holders = groupsInWords(context, policy.userGroups ?? []) || 'its holders';
  const may = access === 'widens' ? 'may now' : 'may no longer';
  return [
    { access, text: `${holders} ${may} open ${doorsInWords(resolved)} ${scheduleInWords(schedule)}`, causes: [id] },
  ];
}

/** The objects through which `more` has doors that `less` lacks: the policy's own lists, or a group's. */
function doorCauses(states: States, more: ResolvedPolicy, less: ResolvedPolicy, doors: string[]): string[] {
  const brings = (names: string[]): boolean => names.some((name) => doors.includes(name));
  const inGroup = (state: State, group: string): string[] => doorsOfGroup(states, state, group);
  const ownDoors = more.policy.doors.map(states.actualState.directories.door.label);
  const ownGroups = without(more.policy.doorGroups, less.policy.doorGroups);
  const isOwnDoing = brings(ownDoors) || ownGroups.some((group) => brings(inGroup(more.state, group)));
  const groups = more.policy.doorGroups.filter((group) =>
    brings(without(inGroup(more.state, group), inGroup(less.state, group))),
  );
  return isOwnDoing ? [more.id, ...groups] : groups;
}

function judgeDoorList(context: JudgeContext, was: ResolvedPolicy, is: ResolvedPolicy): Effect[] {
  const [added, removed] = [without(is.doors, was.doors), without(was.doors, is.doors)];
  const effects: Effect[] = [];
  if (added.length > 0) {
    const text = `now opens ${listInWords(added)} ${scheduleInWords(is.schedule)}`;
    effects.push({ access: 'widens', text, causes: doorCauses(context, is, was, added) });
  }
  if (removed.length > 0) {
    const text = `no longer opens ${listInWords(removed)}`;
    effects.push({ access: 'narrows', text, causes: doorCauses(context, was, is, removed) });
  }
  if (!sameJson(was.unread, is.unread))
    effects.push({ access: 'unknown', text: 'it names places whose doors cannot be read', causes: [is.id] });
  return effects;
}

/** The all-doors group also takes in doors that do not exist yet. */
function judgeFutureDoors({ actualState }: JudgeContext, was: ResolvedPolicy, is: ResolvedPolicy): Effect[] {
  const [had, has] = [was, is].map(({ policy }) => policy.doorGroups.some((id) => actualState.entries.get(id)?.locked));
  if (had === has) return [];
  const text = `${has ? 'now' : 'no longer'} opens any door that is added later`;
  return [{ access: has ? 'widens' : 'narrows', text, causes: [is.id] }];
}

function judgeSchedule(context: JudgeContext, was: ResolvedPolicy, is: ResolvedPolicy): Effect[] {
  const { schedule } = is.policy;
  const edited = [schedule, ...linksOf(is.state.get(schedule))].filter((id) => differs(context, id));
  const causes = was.policy.schedule === schedule ? edited : [is.id, ...edited];
  const kept = is.doors.filter((door) => was.doors.includes(door));
  if (causes.length === 0 || kept.length + is.unread.length === 0) return [];
  const doors = kept.length > 0 ? { words: listInWords(kept), isPlural: kept.length > 1 } : undefined;
  return context.judgeHours(was.schedule, is.schedule, doors).map((effect) => ({ ...effect, causes }));
}

function judgeHolders(context: JudgeContext, was: ResolvedPolicy, is: ResolvedPolicy): Effect[] {
  const [had, has] = [was.policy.userGroups ?? [], is.policy.userGroups ?? []];
  const [joined, left] = [groupsInWords(context, without(has, had)), groupsInWords(context, without(had, has))];
  const effects: Effect[] = [];
  if (joined)
    effects.push({
      access: 'widens',
      text: `${joined} may now open ${doorsInWords(is)} ${scheduleInWords(is.schedule)}`,
    });
  if (left) effects.push({ access: 'narrows', text: `${left} may no longer open ${doorsInWords(was)}` });
  return effects.map((effect) => ({ ...effect, causes: [is.id] }));
}

/** What happens to the holders of one policy, whether or not it is ours. */
export function judgePolicy(context: JudgeContext, id: string): Effect[] {
  const [was, is] = [resolvePolicy(context, context.before, id), resolvePolicy(context, context.after, id)];
  if (was && is)
    return [judgeDoorList, judgeFutureDoors, judgeSchedule, judgeHolders].flatMap((judge) => judge(context, was, is));
  if (is) return judgeWhole(context, is, 'widens');
  return was ? judgeWhole(context, was, 'narrows') : [];
}
