import { compareTimetables } from '../../calendar/compare.ts';
import type { Day } from '../../calendar/days.ts';
import { isEverOpen, scheduleTimetable, type Timetable } from '../../calendar/timetable.ts';
import { weekInWords } from '../../calendar/week.ts';
import type { Access, Effect } from '../../common/access.ts';
import { remember, unique, without } from '../../common/collections.ts';
import { listInWords } from '../../common/words.ts';
import type { Finding } from '../contract.ts';
import { type DoorPolicy, KIND_OF, linksOf } from './model.ts';
import { type DoorPair, idOf, type World, type Worlds } from './worlds.ts';

/** An effect, and the ids of the objects whose change may have caused it. */
type Traced = Effect & { sources: string[] };

/** What a policy comes to once its references are followed. Unknown parts are absent. */
interface Reach {
  policy: DoorPolicy;
  doors?: string[];
  timetable?: Timetable;
  /** The schedule and its holiday group. */
  timeSources: string[];
}

function timetableIn(world: World, scheduleId: string): Timetable | undefined {
  const schedule = world.get(scheduleId);
  if (schedule?.type !== 'schedule' || schedule.oddities.length > 0) return undefined;
  if (schedule.holidayGroup === undefined) return scheduleTimetable({ ...schedule, holidays: [] });
  const group = world.get(schedule.holidayGroup);
  if (group?.type !== 'holidayGroup' || group.oddities.length > 0) return undefined;
  return scheduleTimetable({ ...schedule, holidays: group.holidays });
}

function reachIn(world: World, id: string): Reach | undefined {
  const policy = world.get(id);
  if (policy?.type !== 'policy') return undefined;
  const groups = policy.doorGroups.map((groupId) => world.get(groupId));
  const grouped = groups.flatMap((group) => (group?.type === 'doorGroup' ? group.doors : []));
  return {
    policy,
    doors: groups.every(Boolean) ? unique([...policy.doors, ...grouped]) : undefined,
    timetable: timetableIn(world, policy.schedule),
    timeSources: [policy.schedule, ...linksOf(world.get(policy.schedule))],
  };
}

export function judgeDoors(worlds: Worlds, changing: DoorPair[], today: Day): Finding[] {
  const { site, before, after } = worlds;
  const changed = new Map(changing.map((pair) => [idOf(pair), pair.key]));
  const doorNames = (ids: string[]): string => listInWords(ids.map(site.directories.door.label));
  const groupNames = (ids: string[]): string => listInWords(ids.map(site.directories.userGroup.label));
  const hoursOf = ({ timetable }: Reach): string => (timetable ? weekInWords(timetable.week) : 'at unknown hours');
  const differences = new Map<string, ReturnType<typeof compareTimetables> | false>();

  /** Many policies share a schedule, so each pair of schedules is compared once. */
  function hoursEffects(subject: string, plural: boolean, from: string, to: string): Effect[] {
    const difference = remember(differences, `${from} ${to}`, () => {
      const [was, is] = [timetableIn(before, from), timetableIn(after, to)];
      return was && is ? compareTimetables(was, is, today) : false;
    });
    if (!difference) return [{ access: 'unknown', text: 'its hours change, and cannot be compared' }];
    const open = plural ? 'open' : 'opens';
    return [
      ...difference.gained.map((phrase): Effect => ({ access: 'widens', text: `${subject}now ${open} ${phrase}` })),
      ...difference.lost.map(
        (phrase): Effect => ({ access: 'narrows', text: `${subject}no longer ${open} ${phrase}` }),
      ),
    ];
  }

  function judgeWhole(id: string, reach: Reach, access: Access): Traced[] {
    const { doors, timetable, policy } = reach;
    if (doors?.length === 0 || (timetable && !isEverOpen(timetable, today))) return [];
    const holders = policy.userGroups?.length ? groupNames(policy.userGroups) : 'its holders';
    const verb = access === 'widens' ? 'may now' : 'may no longer';
    return [
      {
        access,
        text: `${holders} ${verb} open ${doors ? doorNames(doors) : 'its doors'} ${hoursOf(reach)}`,
        sources: [id],
      },
    ];
  }

  function judgeChange(id: string, was: Reach, is: Reach): Traced[] {
    const doorSources = [id, ...was.policy.doorGroups, ...is.policy.doorGroups];
    const rescheduled = was.policy.schedule !== is.policy.schedule;
    const timeSources = [...(rescheduled ? [id] : []), ...was.timeSources, ...is.timeSources];
    const [had, has] = [was.doors ?? was.policy.doors, is.doors ?? is.policy.doors];
    const [added, removed] = [without(has, had), without(had, has)];
    const kept = without(has, added);
    const [joined, left] = [
      without(is.policy.userGroups ?? [], was.policy.userGroups ?? []),
      without(was.policy.userGroups ?? [], is.policy.userGroups ?? []),
    ];
    // Only an object that itself gains or loses one of the doors is a cause.
    const moving = (doors: string[], gainer: World, loser: World): string[] =>
      doorSources.filter((source) => {
        const [more, less] = [gainer.get(source), loser.get(source)];
        if (more?.type === 'doorGroup')
          return without(more.doors, less?.type === 'doorGroup' ? less.doors : []).some((door) => doors.includes(door));
        return (
          more?.type === 'policy' &&
          less?.type === 'policy' &&
          without([...more.doors, ...more.doorGroups], [...less.doors, ...less.doorGroups]).length > 0
        );
      });
    const effects: Traced[] = [];
    if (!was.doors || !is.doors)
      effects.push({ access: 'unknown', text: 'it names a door group that cannot be read', sources: doorSources });
    if (added.length > 0)
      effects.push({
        access: 'widens',
        text: `now opens ${doorNames(added)} ${hoursOf(is)}`,
        sources: moving(added, after, before),
      });
    if (removed.length > 0)
      effects.push({
        access: 'narrows',
        text: `no longer opens ${doorNames(removed)}`,
        sources: moving(removed, before, after),
      });
    if (kept.length > 0 && timeSources.some((source) => changed.has(source))) {
      const hours = hoursEffects(`${doorNames(kept)} `, kept.length > 1, was.policy.schedule, is.policy.schedule);
      effects.push(...hours.map((effect) => ({ ...effect, sources: timeSources })));
    }
    if (joined.length > 0)
      effects.push({
        access: 'widens',
        text: `${groupNames(joined)} may now open ${doorNames(has) || 'its doors'} ${hoursOf(is)}`,
        sources: [id],
      });
    if (left.length > 0)
      effects.push({
        access: 'narrows',
        text: `${groupNames(left)} may no longer open ${doorNames(had) || 'its doors'}`,
        sources: [id],
      });
    return effects;
  }

  function judgePolicy(id: string): Traced[] {
    const [was, is] = [reachIn(before, id), reachIn(after, id)];
    if (was && is) return judgeChange(id, was, is);
    return is ? judgeWhole(id, is, 'widens') : was ? judgeWhole(id, was, 'narrows') : [];
  }

  /** Visitors can be given a schedule too, so one that no policy uses still counts. */
  function judgeLoneSchedule(id: string): Traced[] {
    const sources = [id, ...linksOf(before.get(id)), ...linksOf(after.get(id))];
    if (!sources.some((source) => changed.has(source))) return [];
    return hoursEffects('', false, id, id).map(({ access, text }) => ({
      access,
      text: `${text}; no door policy uses it`,
      sources,
    }));
  }

  const items = [...new Map([...before, ...after])];
  const used = new Set(
    [...before.values(), ...after.values()].flatMap((item) => (item.type === 'policy' ? [item.schedule] : [])),
  );
  return items.flatMap(([id, { type }]) => {
    const isLone = type === 'schedule' && !used.has(id) && before.has(id) && after.has(id);
    const effects = type === 'policy' ? judgePolicy(id) : isLone ? judgeLoneSchedule(id) : [];
    return effects.flatMap(({ sources, ...effect }) => {
      const causes = unique(sources).flatMap((source) => changed.get(source) ?? []);
      return causes.length > 0 ? [{ ...effect, kind: KIND_OF[type], name: worlds.label(id), causes }] : [];
    });
  });
}
