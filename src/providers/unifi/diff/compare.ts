import { type Holiday, holidayDates } from '../../../calendar/holidays.ts';
import { writeRange } from '../../../calendar/ranges.ts';
import { weekByDay } from '../../../calendar/week.ts';
import { groupBy, sortedSet } from '../../../common/collections.ts';
import { type JsonObject, sameJson } from '../../../common/json.ts';
import { listInWords, quote } from '../../../common/words.ts';
import type { Comparison } from '../../contract.ts';
import { plainHolidayName } from '../api/wire-holidays.ts';
import { type Item, type ItemType, linksOf, NOUN_OF } from '../model.ts';
import { type Move, tiesAmong } from './moves.ts';
import { type DoorPair, idOf, type States } from './states.ts';

const READ_BACK_ADVICE: Record<ItemType, string> = {
  holidayGroup: "This console may store holidays otherwise: check the target's holidayTime, or mend them in its UI.",
  schedule:
    'This console may round seconds, or keep holiday hours that a write leaves out: use whole minutes, or mend it in its UI.',
  doorGroup: 'Mend the group in the console.',
  policy: 'This console may keep doors or assignments that a write leaves out: remove them in its UI.',
};

function holidayInWords(holiday: Holiday, groupName: string): string {
  const note = holiday.description ? ` (${holiday.description})` : '';
  return `${plainHolidayName(holiday, groupName)}: ${holidayDates(holiday)}${note}`;
}

function normalForm(item: Item, name: string, pair: DoorPair, { actualState, label }: States): JsonObject {
  const doors = (ids: string[]): string[] => sortedSet(ids.map(actualState.directories.door.label));
  switch (item.type) {
    case 'holidayGroup': {
      const lines = item.holidays.map((holiday) => holidayInWords(holiday, name));
      const [holidays, description] = [sortedSet([...lines, ...item.unsupported]), item.description || undefined];
      if (!(pair.desired ?? pair.owned)?.part) return { displayName: name, description, holidays };
      // A calendar's group is shown as part of its schedule, which already names it when it comes or goes.
      const holidayGroupName = pair.desired && pair.actual && name;
      return { holidays, holidayGroupName, holidayGroupDescription: description };
    }
    case 'schedule':
      return {
        displayName: name,
        weekly: weekByDay(item.week),
        holidayGroup: item.holidayGroup && label(item.holidayGroup),
        holidayHours: item.holidayHours.map(writeRange),
        unclearRanges: item.unsupported.length > 0 ? item.unsupported : undefined,
      };
    case 'doorGroup':
      return {
        displayName: name,
        doors: doors(item.doors),
        otherMembers: item.unsupported.length > 0 ? item.unsupported : undefined,
      };
    case 'policy':
      return {
        displayName: name,
        schedule: label(item.schedule),
        doors: doors(item.doors),
        doorGroups: sortedSet(item.doorGroups.map(label)),
        otherResources: item.unsupported.length > 0 ? item.unsupported : undefined,
        userGroups: item.userGroups && sortedSet(item.userGroups.map(actualState.directories.userGroup.label)),
      };
  }
}

const LOCKS_OUT =
  'No order of writes both keeps strangers out and keeps everyone in. Some holders may be locked out until the apply is done.';

/** The ids of the objects that need a write. */
export function changedIn({ before, after, pairOf }: States): Set<string> {
  const differs = (id: string, { desired, actual }: DoorPair): boolean =>
    desired?.vendorName !== actual?.vendorName || !sameJson(before.get(id), after.get(id));
  return new Set([...pairOf].flatMap(([id, pair]) => (differs(id, pair) ? id : [])));
}

/** `moves` and `lockOuts` are by id. */
export function comparer(
  states: States,
  moves: ReadonlyMap<string, Move>,
  lockOuts: ReadonlySet<string>,
): (pair: DoorPair) => Comparison {
  const { actualState, before, after, pairOf, resolvers, usersOf, label } = states;
  const keysOf = (ids: readonly string[] = []): string[] => ids.flatMap((id) => pairOf.get(id)?.key ?? []);
  const tiesOf = tiesAmong(before, new Set(moves.keys()), after);

  // A schedule that cannot be deleted goes on using its holiday group.
  const heldSchedules = [...before.keys()].filter((id) => !after.has(id) && usersOf.has(id));
  const heldUsersOf = groupBy(heldSchedules, (id) => linksOf(before.get(id))[0]);

  /** What a console does when an object in use is deleted is not known, so it is not tried. */
  function holdFor(id: string): string | undefined {
    const ids = [...(usersOf.get(id) ?? []), ...(heldUsersOf.get(id) ?? [])];
    const users = ids.flatMap((user) => actualState.entries.get(user) ?? []);
    const names = users.map((user) => `the ${NOUN_OF[user.type]} ${quote(label(user.id))}`);
    return names.length > 0 ? `It is still used by ${listInWords(names)}. Change that first.` : undefined;
  }

  return (pair) => {
    const { desired, actual } = pair;
    const [was, is] = [before.get(idOf(pair)), after.get(idOf(pair))];
    const [type, move, resolver] = [(is ?? was)?.type, moves.get(idOf(pair)), resolvers.get(idOf(pair))];
    const dangles =
      resolver?.problems.length && linksOf(is).some((id) => !after.has(id) && !actualState.entries.has(id));
    return {
      want: is && desired && normalForm(is, desired.vendorName, pair, states),
      have: was && actual && normalForm(was, actual.vendorName, pair, states),
      problems: resolver?.problems,
      resolved: resolver?.resolved,
      references: {
        have: keysOf(linksOf(was)),
        coming: keysOf(linksOf(is).filter((id) => !actualState.entries.has(id))),
        want: keysOf(move?.needs),
      },
      order: move && {
        ...move.order,
        after: keysOf(move.order.after),
        handsOverTo: keysOf(move.order.handsOverTo),
        tiedTo: keysOf(tiesOf(idOf(pair))),
      },
      hold: !desired ? holdFor(idOf(pair)) : dangles ? resolver.problems[0]?.message : undefined,
      notes: lockOuts.has(idOf(pair)) ? [LOCKS_OUT] : undefined,
      memo: desired?.memo,
      advice: type ? READ_BACK_ADVICE[type] : '',
    };
  };
}
