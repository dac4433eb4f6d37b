import { allFinished, unique } from '../../../common/collections.ts';
import { type JsonObject, listOf, objectOf, objectsOf, textOf } from '../../../common/json.ts';
import { RequestFailure } from '../../../http/failure.ts';
import type { ItemType } from '../model.ts';
import { type Inventory, isNoHolidays, listNamed, nameOf, readUserGroups, rowsOf } from './cache.ts';
import { itemPath, PATH_OF, type UnifiClient } from './client.ts';
import type { Interest } from './read-filter.ts';

interface Reading {
  client: UnifiClient;
  inventory: Inventory;
  interest: Interest;
}

async function readList({ client, inventory }: Reading, type: ItemType): Promise<void> {
  if (inventory.rows.has(type)) return;
  const rows = await client.list(PATH_OF[type]);
  inventory.rows.set(type, new Map(rows.map((row) => [row.id, row])));
  for (const { id } of rows) inventory.accountedFor.add(id);
}

async function readDoorList({ client, inventory }: Reading): Promise<void> {
  inventory.doors ??= await listNamed(client, '/doors');
}

async function readBuildings({ client, inventory }: Reading): Promise<void> {
  const doorsIn = (group: JsonObject): string[] =>
    objectsOf(group.resource_topologies).flatMap((floor) => objectsOf(floor.resources).map(({ id }) => textOf(id)));
  inventory.buildings ??= (await client.topology())
    .filter(({ type, id }) => type === 'building' && id)
    .map((group) => ({ id: textOf(group.id), name: nameOf(group), doors: doorsIn(group) }));
}

function readDoors(reading: Reading): Promise<unknown> {
  return allFinished([readDoorList(reading), readList(reading, 'doorGroup'), readBuildings(reading)]);
}

function isInUse(inventory: Inventory, id: string): boolean {
  const rows = [...rowsOf(inventory, 'policy').values(), ...rowsOf(inventory, 'schedule').values()];
  return rows.some((row) => row.schedule_id === id || row.holiday_group_id === id);
}

/** The code for an unknown id is not documented. The catch-all is believed only of an id that nothing points to. */
function meansGone(error: unknown, inventory: Inventory, id: string): boolean {
  if (!(error instanceof RequestFailure) || error.kind !== 'refused') return false;
  const code = error.detail.vendorCode ?? '';
  return /NOT_FOUND|NOT_EXISTS/.test(code) || (code === 'CODE_SYSTEM_ERROR' && !isInUse(inventory, id));
}

/** Returns what it had to ask for. A listed object must be readable; any other may turn out to be gone. */
async function readDetails({ client, inventory }: Reading, type: ItemType, ids: string[]): Promise<JsonObject[]> {
  const rows = rowsOf(inventory, type);
  const mayExist = (id: string): boolean => rows.has(id) || (id !== '' && !inventory.accountedFor.has(id));
  const unread = unique(ids).filter((id) => mayExist(id) && !inventory.details.has(id));
  const readOne = async (id: string): Promise<JsonObject[]> => {
    try {
      const detail = await client.get(itemPath(type, id), 'name');
      inventory.details.set(id, detail);
      if (!rows.has(id)) inventory.unlisted.set(id, type);
      return [detail];
    } catch (error) {
      if (rows.has(id) || !meansGone(error, inventory, id)) throw error;
      inventory.accountedFor.add(id);
      return [];
    }
  };
  return (await allFinished(unread.map(readOne))).flat();
}

/** A schedule brings its holiday group along, which saves asking for it if the copy is whole. */
function keepEmbeddedGroup(inventory: Inventory, schedule: JsonObject): void {
  const group = objectOf(schedule.holiday_group);
  const row = rowsOf(inventory, 'holidayGroup').get(textOf(group.id));
  const isWhole = 'description' in group && listOf(group.holidays).length === row?.count;
  if (isWhole) inventory.details.set(textOf(group.id), group);
}

function managedIds({ inventory, interest }: Reading, type: ItemType): Set<string> {
  const rows = [...rowsOf(inventory, type)];
  return new Set(rows.filter(([id, row]) => interest.isManaged(type, id, nameOf(row))).map(([id]) => id));
}

function namedIds({ inventory, interest: { named } }: Reading, type: ItemType): string[] {
  return [...rowsOf(inventory, type)].filter(([id, row]) => named.has(id) || named.has(nameOf(row))).map(([id]) => id);
}

/** Those that manifests manage or name, and those that are needed to say what a change does to a policy. */
function schedulesOfInterest(reading: Reading): string[] {
  const { inventory, interest } = reading;
  const schedules = rowsOf(inventory, 'schedule');
  const holidayGroups = managedIds(reading, 'holidayGroup');
  const doorGroups = managedIds(reading, 'doorGroup');
  const policies = managedIds(reading, 'policy');
  const withOurHolidays = [...schedules].filter(([, row]) => holidayGroups.has(textOf(row.holiday_group_id)));
  const policiesToFollow = [...rowsOf(inventory, 'policy')].filter(
    ([id, { resources, schedule_id }]) =>
      policies.has(id) ||
      objectsOf(resources).some((resource) => doorGroups.has(textOf(resource.id))) ||
      !schedules.has(textOf(schedule_id)),
  );
  return [
    ...managedIds(reading, 'schedule'),
    ...namedIds(reading, 'schedule'),
    ...interest.ownedSchedules,
    ...withOurHolidays.map(([id]) => id),
    ...policiesToFollow.map(([, row]) => textOf(row.schedule_id)),
  ];
}

/** Reads what is missing or stale: the lists, and the details of all that a manifest manages, names or affects. */
export async function refresh(client: UnifiClient, inventory: Inventory, interest: Interest): Promise<void> {
  const reading = { client, inventory, interest };
  await allFinished<unknown>([
    readList(reading, 'holidayGroup'),
    readList(reading, 'schedule'),
    readList(reading, 'policy'),
    ...(interest.doors ? [readDoors(reading)] : []),
    ...(interest.userGroups ? [readUserGroups(client, inventory)] : []),
  ]);

  const schedules = schedulesOfInterest(reading);
  for (const schedule of await readDetails(reading, 'schedule', schedules)) keepEmbeddedGroup(inventory, schedule);

  const holidayGroups = [
    ...managedIds(reading, 'holidayGroup'),
    ...namedIds(reading, 'holidayGroup'),
    ...schedules.map((id) => textOf(inventory.details.get(id)?.holiday_group_id)),
  ].filter((id) => !isNoHolidays(rowsOf(inventory, 'holidayGroup').get(id)));
  await readDetails(reading, 'holidayGroup', holidayGroups);

  // With only hours under management, doors matter just for saying which of them somebody else's policy opens.
  const policies = [...rowsOf(inventory, 'policy').values()];
  if (policies.some(({ schedule_id }) => inventory.details.has(textOf(schedule_id)))) await readDoors(reading);
}
