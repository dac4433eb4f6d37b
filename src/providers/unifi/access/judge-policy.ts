import type { Day } from '../../../calendar/days.ts';
import { isEverOpen, type Schedule, scheduleTimetable } from '../../../calendar/timetable.ts';
import type { Access, Effect } from '../../../common/access.ts';
import { unique, without } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import type { World, Worlds } from '../diff/states.ts';
import { type DoorPolicy, linksOf } from '../model.ts';
import { type HoursJudge, scheduleIn, scheduleInWords } from './judge-hours.ts';

export interface Judging extends Worlds {
  today: Day;
  judgeHours: HoursJudge;
}

/** An effect, and the ids of the objects whose change may have caused it. */
export type Traced = Effect & { sources: string[] };

/** What a policy comes to once its references are followed. */
interface Reach {
  id: string;
  world: World;
  policy: DoorPolicy;
  /** By name: its own, then those of its groups. */
  doors: string[];
  /** What it names beside those, and cannot be read. */
  unread: string[];
  schedule?: Schedule;
}

export function doorsOfGroup({ site }: Worlds, world: World, id: string): string[] {
  const group = world.get(id);
  return group?.type === 'doorGroup' ? group.doors.map(site.directories.door.label).sort() : [];
}

/** False for an object that is at most renamed. */
export function differs({ before, after }: Worlds, id: string): boolean {
  return !sameJson(before.get(id), after.get(id));
}

function reachIn(worlds: Worlds, world: World, id: string): Reach | undefined {
  const policy = world.get(id);
  if (policy?.type !== 'policy') return undefined;
  const own = policy.doors.map(worlds.site.directories.door.label).sort();
  const grouped = policy.doorGroups.flatMap((group) => doorsOfGroup(worlds, world, group)).sort();
  const unread = [...policy.doorGroups.filter((group) => !world.has(group)), ...policy.oddities];
  return {
    id,
    world,
    policy,
    doors: unique([...own, ...grouped]),
    unread,
    schedule: scheduleIn(world, policy.schedule),
  };
}

function groupsInWords({ site }: Worlds, ids: string[]): string {
  return listInWords(ids.map(site.directories.userGroup.label).sort());
}

function doorsInWords({ doors }: Reach): string {
  return listInWords(doors) || 'its doors';
}

/** A policy that comes or goes. */
function judgeWhole(judging: Judging, reach: Reach, access: Access): Traced[] {
  const { id, policy, doors, unread, schedule } = reach;
  const neverOpens = schedule && !isEverOpen(scheduleTimetable(schedule), judging.today);
  if (neverOpens || doors.length + unread.length === 0) return [];
  const holders = groupsInWords(judging, policy.userGroups ?? []) || 'its holders';
  const may = access === 'widens' ? 'may now' : 'may no longer';
  return [
    { access, text: `${holders} ${may} open ${doorsInWords(reach)} ${scheduleInWords(schedule)}`, sources: [id] },
  ];
}

/** The objects through which `more` has doors that `less` lacks: the policy's own lists, or a group's. */
function doorSources(worlds: Worlds, more: Reach, less: Reach, doors: string[]): string[] {
  const brings = (names: string[]): boolean => names.some((name) => doors.includes(name));
  const inGroup = (world: World, group: string): string[] => doorsOfGroup(worlds, world, group);
  const ownDoors = more.policy.doors.map(worlds.site.directories.door.label);
  const ownGroups = without(more.policy.doorGroups, less.policy.doorGroups);
  const isOwnDoing = brings(ownDoors) || ownGroups.some((group) => brings(inGroup(more.world, group)));
  const groups = more.policy.doorGroups.filter((group) =>
    brings(without(inGroup(more.world, group), inGroup(less.world, group))),
  );
  return isOwnDoing ? [more.id, ...groups] : groups;
}

function judgeDoorList(judging: Judging, was: Reach, is: Reach): Traced[] {
  const [added, removed] = [without(is.doors, was.doors), without(was.doors, is.doors)];
  const effects: Traced[] = [];
  if (added.length > 0) {
    const text = `now opens ${listInWords(added)} ${scheduleInWords(is.schedule)}`;
    effects.push({ access: 'widens', text, sources: doorSources(judging, is, was, added) });
  }
  if (removed.length > 0) {
    const text = `no longer opens ${listInWords(removed)}`;
    effects.push({ access: 'narrows', text, sources: doorSources(judging, was, is, removed) });
  }
  if (!sameJson(was.unread, is.unread))
    effects.push({ access: 'unknown', text: 'it names places whose doors cannot be read', sources: [is.id] });
  return effects;
}

/** The all-doors group also takes in doors that do not exist yet. */
function judgeFutureDoors({ site }: Judging, was: Reach, is: Reach): Traced[] {
  const [had, has] = [was, is].map(({ policy }) => policy.doorGroups.some((id) => site.entries.get(id)?.locked));
  if (had === has) return [];
  const text = `${has ? 'now' : 'no longer'} opens any door that is added later`;
  return [{ access: has ? 'widens' : 'narrows', text, sources: [is.id] }];
}

function judgeSchedule(judging: Judging, was: Reach, is: Reach): Traced[] {
  const { schedule } = is.policy;
  const edited = [schedule, ...linksOf(is.world.get(schedule))].filter((id) => differs(judging, id));
  const sources = was.policy.schedule === schedule ? edited : [is.id, ...edited];
  const kept = is.doors.filter((door) => was.doors.includes(door));
  if (sources.length === 0 || kept.length + is.unread.length === 0) return [];
  const doors = kept.length > 0 ? { words: listInWords(kept), isPlural: kept.length > 1 } : undefined;
  return judging.judgeHours(was.schedule, is.schedule, doors).map((effect) => ({ ...effect, sources }));
}

function judgeHolders(judging: Judging, was: Reach, is: Reach): Traced[] {
  const [had, has] = [was.policy.userGroups ?? [], is.policy.userGroups ?? []];
  const [joined, left] = [groupsInWords(judging, without(has, had)), groupsInWords(judging, without(had, has))];
  const effects: Effect[] = [];
  if (joined)
    effects.push({
      access: 'widens',
      text: `${joined} may now open ${doorsInWords(is)} ${scheduleInWords(is.schedule)}`,
    });
  if (left) effects.push({ access: 'narrows', text: `${left} may no longer open ${doorsInWords(was)}` });
  return effects.map((effect) => ({ ...effect, sources: [is.id] }));
}

/** What happens to the holders of one policy, whether or not it is ours. */
export function judgePolicy(judging: Judging, id: string): Traced[] {
  const [was, is] = [reachIn(judging, judging.before, id), reachIn(judging, judging.after, id)];
  if (was && is)
    return [judgeDoorList, judgeFutureDoors, judgeSchedule, judgeHolders].flatMap((judge) => judge(judging, was, is));
  if (is) return judgeWhole(judging, is, 'widens');
  return was ? judgeWhole(judging, was, 'narrows') : [];
}
