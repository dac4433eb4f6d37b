import { type Holiday, holidayDates } from '../../../calendar/holidays.ts';
import { writeRange } from '../../../calendar/ranges.ts';
import { weekByDay } from '../../../calendar/week.ts';
import { groupBy, sortedSet } from '../../../common/collections.ts';
import { type JsonObject, sameJson } from '../../../common/json.ts';
import { listInWords, quote } from '../../../common/words.ts';
import type { Comparison } from '../../contract.ts';
import { plainHolidayName } from '../api/wire-holidays.ts';
import { type DoorPolicy, type Item, type ItemType, linksOf, NOUN_OF } from '../model.ts';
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

/** True when the next thing to do for a policy is to change who holds it. */
export function onlyHoldersDiffer(
  { desired, actual, writes }: DoorPair,
  was: Item | undefined,
  is: Item | undefined,
): was is DoorPolicy {
  if (was?.type !== 'policy' || !was.userGroups) return false;
  // Holders let go before a delete. Where a console ignores that, the delete itself may still take the policy away.
  if (is?.type !== 'policy') return was.userGroups.length > 0 && writes === 0;
  const isSame =
    desired?.vendorName === actual?.vendorName && sameJson({ ...was, userGroups: [] }, { ...is, userGroups: [] });
  return isSame && !sameJson(was.userGroups, is.userGroups);
}

export function comparer(states: States): (pair: DoorPair) => Comparison {
  const { actualState, before, after, pairOf, usersOf, label } = states;
  const keysOf = (item: Item | undefined): string[] => linksOf(item).flatMap((id) => pairOf.get(id)?.key ?? []);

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
    const type = (is ?? was)?.type;
    return {
      want: is && desired && normalForm(is, desired.vendorName, pair, states),
      have: was && actual && normalForm(was, actual.vendorName, pair, states),
      references: { want: keysOf(is), have: keysOf(was) },
      hold: desired ? undefined : holdFor(idOf(pair)),
      late: onlyHoldersDiffer(pair, was, is),
      memo: desired?.memo,
      advice: type ? READ_BACK_ADVICE[type] : '',
    };
  };
}
