import { groupBy } from '../../common/collections.ts';
import { type JsonObject, textOf } from '../../common/json.ts';
import { unexpectedReply } from '../../http/failure.ts';
import { type Directory, directoryOf } from '../directory.ts';
import { type Inventory, ITEM_TYPES, nameOf, rowsOf } from './inventory.ts';
import { type Item, type ItemType, NOUN_OF } from './model.ts';
import { type HolidayZone, readDoorGroup, readHolidayGroup, readPolicy, readSchedule } from './wire.ts';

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
export interface Site {
  entries: Map<string, Entry>;
  directories: Record<ItemType | 'door' | 'userGroup', Directory>;
  /** The user groups that hold each policy. Absent where they were not read. */
  holders?: Map<string, string[]>;
  /** The default holiday group, whose id detaches a schedule from holidays. */
  noHolidays?: string;
  holidayZone: HolidayZone;
}

function readItem(
  type: ItemType,
  row: JsonObject,
  detail: JsonObject | undefined,
  zone: HolidayZone,
): Item | undefined {
  if (type === 'policy') return readPolicy(row);
  if (type === 'doorGroup') return readDoorGroup(row);
  if (!detail) return undefined;
  if (type === 'schedule') return readSchedule(detail);
  if (!detail.holidays && Number(row.count) > 0) throw unexpectedReply(`the holidays of "${nameOf(row)}"`);
  return readHolidayGroup(detail, zone);
}

export function siteOf(inventory: Inventory, holidayZone: HolidayZone): Site {
  const entries = new Map<string, Entry>();
  const add = (type: ItemType, id: string, row: JsonObject): void => {
    const detail = inventory.details.get(id);
    const item = readItem(type, row, detail, holidayZone);
    entries.set(id, { id, type, name: nameOf(row), locked: row.is_default === true, wire: detail ?? row, item });
  };
  for (const type of ITEM_TYPES) for (const [id, row] of rowsOf(inventory, type)) add(type, id, row);
  for (const { schedule_id } of rowsOf(inventory, 'policy').values()) {
    const unlisted = entries.has(textOf(schedule_id)) ? undefined : inventory.details.get(textOf(schedule_id));
    if (unlisted) add('schedule', textOf(schedule_id), unlisted);
  }
  for (const { id, name, doors } of inventory.buildings ?? []) {
    entries.set(id, { id, type: 'doorGroup', name, locked: true, wire: {}, item: { type: 'doorGroup', doors } });
  }

  const byType = groupBy(entries.values(), ({ type }) => type);
  const directory = (type: ItemType): Directory =>
    directoryOf(
      NOUN_OF[type],
      (byType.get(type) ?? []).map(({ id, name }) => ({ id, names: [name] })),
    );
  const noHolidays = byType.get('holidayGroup')?.find(({ locked }) => locked)?.id;
  for (const { item } of entries.values()) {
    if (item?.type === 'schedule' && item.holidayGroup === noHolidays) item.holidayGroup = undefined;
  }
  const held = [...inventory.assignments].flatMap(([group, policies]) => policies.map((policy) => ({ group, policy })));
  const holders = [...groupBy(held, ({ policy }) => policy)].map(([policy, all]): [string, string[]] => [
    policy,
    all.map(({ group }) => group),
  ]);
  return {
    entries,
    directories: {
      holidayGroup: directory('holidayGroup'),
      schedule: directory('schedule'),
      doorGroup: directory('doorGroup'),
      policy: directory('policy'),
      door: directoryOf('door', inventory.doors ?? []),
      userGroup: directoryOf('user group', inventory.userGroups ?? []),
    },
    holders: inventory.userGroups && new Map(holders),
    noHolidays,
    holidayZone,
  };
}
