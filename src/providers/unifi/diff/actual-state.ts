import { groupBy, remember } from '../../../common/collections.ts';
import { type JsonObject, listOf } from '../../../common/json.ts';
import { unexpectedReply } from '../../../http/failure.ts';
import { type Directory, directoryOf } from '../../directory.ts';
import { isNoHolidays, nameOf, type ReadCache, rowsOf } from '../api/cache.ts';
import { readDoorGroup, readPolicy, readSchedule } from '../api/wire.ts';
import { type HolidayZone, readHolidayGroup } from '../api/wire-holidays.ts';
import { ITEM_TYPES, type Item, type ItemType, NOUN_OF } from '../model.ts';

export interface Entry {
  id: string;
  type: ItemType;
  name: string;
  locked: boolean;
  wire: JsonObject;
  /** Absent where only the summary was read. */
  item?: Item;
}

/** A console at one moment, in our terms. */
export interface UnifiState {
  entries: Map<string, Entry>;
  directories: Record<ItemType | 'door' | 'userGroup', Directory>;
  /** The user groups that hold each policy. Absent where they were not read. */
  holders?: Map<string, string[]>;
  /** The default holiday group, whose id detaches a schedule from holidays. */
  noHolidays?: string;
  holidayZone: HolidayZone;
}

export function readItem(
  type: ItemType,
  row: JsonObject,
  detail: JsonObject | undefined,
  zone: HolidayZone,
): Item | undefined {
  if (type === 'policy') return readPolicy(row);
  if (type === 'doorGroup') return readDoorGroup(row);
  if (!detail) return undefined;
  if (type === 'schedule') return readSchedule(detail);
  if (listOf(detail.holidays).length === 0 && Number(row.count) > 0)
    throw unexpectedReply(`the holidays of "${nameOf(row)}"`);
  return readHolidayGroup(detail, zone);
}

function entriesOf(cache: ReadCache, holidayZone: HolidayZone): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  const add = (type: ItemType, id: string, row: JsonObject): void => {
    const detail = cache.details.get(id);
    const item = readItem(type, row, detail, holidayZone);
    const locked = row.is_default === true || row.type === 'building';
    entries.set(id, { id, type, name: nameOf(row), locked, wire: detail ?? row, item });
  };
  for (const type of ITEM_TYPES) for (const [id, row] of rowsOf(cache, type)) add(type, id, row);
  for (const [id, type] of cache.unlisted) {
    const detail = cache.details.get(id);
    if (detail) add(type, id, detail);
  }
  for (const { id, name, resources } of cache.buildings ?? []) {
    entries.set(id, { id, type: 'doorGroup', name, locked: true, wire: {}, item: readDoorGroup({ resources }) });
  }
  return entries;
}

function holdersOf({ assignments }: ReadCache): Map<string, string[]> {
  const holders = new Map<string, string[]>();
  for (const [group, policies] of assignments) {
    for (const policy of policies) remember(holders, policy, () => []).push(group);
  }
  return holders;
}

export function actualStateOf(cache: ReadCache, holidayZone: HolidayZone): UnifiState {
  const entries = entriesOf(cache, holidayZone);
  const byType = groupBy(entries.values(), ({ type }) => type);
  const directory = (type: ItemType): Directory =>
    directoryOf(
      NOUN_OF[type],
      (byType.get(type) ?? []).map(({ id, name }) => ({ id, names: [name] })),
    );
  const [noHolidays] = [...rowsOf(cache, 'holidayGroup')].find(([, row]) => isNoHolidays(row)) ?? [];
  for (const { item } of entries.values()) {
    if (item?.type === 'schedule' && item.holidayGroup === noHolidays) item.holidayGroup = undefined;
  }
  return {
    entries,
    directories: {
      holidayGroup: directory('holidayGroup'),
      schedule: directory('schedule'),
      doorGroup: directory('doorGroup'),
      policy: directory('policy'),
      door: directoryOf('door', cache.doors ?? []),
      userGroup: directoryOf('user group', cache.userGroups ?? []),
    },
    holders: cache.userGroups && holdersOf(cache),
    noHolidays,
    holidayZone,
  };
}
