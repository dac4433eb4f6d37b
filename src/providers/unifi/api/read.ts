import { allFinished, unique } from '../../../common/collections.ts';
import { type JsonObject, listOf, objectOf, objectsOf, textOf } from '../../../common/json.ts';
import { RequestFailure } from '../../../http/failure.ts';
import { type ItemType, NOUN_OF } from '../model.ts';
import { isNoHolidays, listedOf, nameOf, type ReadCache, readUserGroups, rowsOf } from './cache.ts';
import { itemPath, PATH_OF, type UnifiClient } from './client.ts';
import type { ReadFilter } from './read-filter.ts';

export interface Reading {
  client: UnifiClient;
  cache: ReadCache;
}

interface ReadContext extends Reading {
  filter: ReadFilter;
}

async function readList({ client, cache }: Reading, type: ItemType): Promise<void> {
  if (cache.rows.has(type)) return;
  const rows = await client.list(PATH_OF[type]);
  cache.rows.set(type, new Map(rows.map((row) => [row.id, row])));
  for (const { id } of rows) cache.accountedFor.add(id);
}

async function readDoorList({ client, cache }: Reading): Promise<void> {
  cache.doors ??= (await client.list('/doors')).map(listedOf);
}

async function readBuildings({ client, cache }: Reading): Promise<void> {
  const membersOf = (group: JsonObject): JsonObject[] =>
    objectsOf(group.resource_topologies).flatMap((floor) => objectsOf(floor.resources));
  cache.buildings ??= (await client.topology())
    .filter(({ type, id }) => type === 'building' && id)
    .map((group) => ({ id: textOf(group.id), name: nameOf(group), resources: membersOf(group) }));
}

export function readDoors(context: Reading): Promise<unknown> {
  return allFinished([readDoorList(context), readList(context, 'doorGroup'), readBuildings(context)]);
}

function isInUse(cache: ReadCache, id: string): boolean {
  const rows = [...rowsOf(cache, 'policy').values(), ...rowsOf(cache, 'schedule').values()];
  return rows.some((row) => row.schedule_id === id || row.holiday_group_id === id);
}

/** The code for an unknown id is not documented. The catch-all is believed only of an id that nothing points to. */
function meansGone(error: unknown, cache: ReadCache, id: string): boolean {
  if (!(error instanceof RequestFailure) || error.kind !== 'refused') return false;
  const code = error.detail.vendorCode ?? '';
  return /NOT_FOUND|NOT_EXISTS/.test(code) || (code === 'CODE_SYSTEM_ERROR' && !isInUse(cache, id));
}

/** Returns what it had to ask for. A listed object must be readable; any other may turn out to be gone. */
async function readDetails({ client, cache }: Reading, type: ItemType, ids: string[]): Promise<JsonObject[]> {
  const rows = rowsOf(cache, type);
  const mayExist = (id: string): boolean => rows.has(id) || (id !== '' && !cache.accountedFor.has(id));
  const unread = unique(ids).filter((id) => mayExist(id) && !cache.details.has(id));
  const readOne = async (id: string): Promise<JsonObject[]> => {
    try {
      const detail = await client.get(itemPath(type, id), 'name');
      cache.details.set(id, detail);
      if (!rows.has(id)) cache.unlisted.set(id, type);
      return [detail];
    } catch (error) {
      if (rows.has(id) || !meansGone(error, cache, id)) throw error;
      cache.accountedFor.add(id);
      return [];
    }
  };
  return (await allFinished(unread.map(readOne))).flat();
}

/** A schedule brings its holiday group along, which saves asking for it if the copy is whole. */
export function keepEmbeddedGroup(cache: ReadCache, schedule: JsonObject): void {
  const group = objectOf(schedule.holiday_group);
  const row = rowsOf(cache, 'holidayGroup').get(textOf(group.id));
  const isWhole = 'description' in group && listOf(group.holidays).length === row?.count;
  if (isWhole) cache.details.set(textOf(group.id), group);
}

/** What a list leaves out would be made again, or forgotten. Only a schedule may exist with no list showing it. */
async function requireListed({ client, cache, filter }: ReadContext, type: ItemType): Promise<void> {
  const missing = cache.rows.has(type) ? filter.ownedIds(type).filter((id) => !rowsOf(cache, type).has(id)) : [];
  const exists = (id: string): Promise<boolean> =>
    client.get(itemPath(type, id), 'name').then(
      () => true,
      (error: unknown) => (meansGone(error, cache, id) ? false : Promise.reject(error)),
    );
  const unchecked = missing.filter((id) => !cache.gone.has(id));
  const found = await allFinished(unchecked.map(exists));
  for (const id of unchecked.filter((_, at) => !found[at])) cache.gone.add(id);
  if (!found.includes(true)) return;
  cache.rows.delete(type);
  await readList({ client, cache }, type);
  if (unchecked.some((id, at) => found[at] && !rowsOf(cache, type).has(id)))
    throw new RequestFailure(
      'uncertain',
      `The console's list leaves out a ${NOUN_OF[type]} that exists.`,
      "Check the console's log.",
    );
}

function managedIds({ cache, filter }: ReadContext, type: ItemType): Set<string> {
  const rows = [...rowsOf(cache, type)];
  return new Set(rows.filter(([id, row]) => filter.isManaged(type, id, nameOf(row))).map(([id]) => id));
}

function namedIds({ cache, filter: { named } }: ReadContext, type: ItemType): string[] {
  return [...rowsOf(cache, type)].filter(([id, row]) => named.has(id) || named.has(nameOf(row))).map(([id]) => id);
}

/** Those that manifests manage or name, and those that are needed to say what a change does to a policy. */
function schedulesToRead(context: ReadContext): string[] {
  const { cache, filter } = context;
  const schedules = rowsOf(cache, 'schedule');
  const holidayGroups = managedIds(context, 'holidayGroup');
  const doorGroups = managedIds(context, 'doorGroup');
  const policies = managedIds(context, 'policy');
  const withOurHolidays = [...schedules].filter(([, row]) => holidayGroups.has(textOf(row.holiday_group_id)));
  const policiesToFollow = [...rowsOf(cache, 'policy')].filter(
    ([id, { resources, schedule_id }]) =>
      policies.has(id) ||
      objectsOf(resources).some((resource) => doorGroups.has(textOf(resource.id))) ||
      !schedules.has(textOf(schedule_id)),
  );
  return [
    ...managedIds(context, 'schedule'),
    ...namedIds(context, 'schedule'),
    ...filter.ownedIds('schedule'),
    ...withOurHolidays.map(([id]) => id),
    ...policiesToFollow.map(([, row]) => textOf(row.schedule_id)),
  ];
}

/** Reads what is missing or stale: the lists, and the details of all that a manifest manages, names or affects. */
export async function refresh(client: UnifiClient, cache: ReadCache, filter: ReadFilter): Promise<void> {
  const context = { client, cache, filter };
  await allFinished<unknown>([
    readList(context, 'holidayGroup'),
    readList(context, 'schedule'),
    readList(context, 'policy'),
    ...(filter.doors ? [readDoors(context)] : []),
    ...(filter.userGroups ? [readUserGroups(client, cache)] : []),
  ]);

  await allFinished((['holidayGroup', 'doorGroup', 'policy'] as const).map((type) => requireListed(context, type)));

  const schedules = schedulesToRead(context);
  for (const schedule of await readDetails(context, 'schedule', schedules)) keepEmbeddedGroup(cache, schedule);

  const holidayGroups = [
    ...managedIds(context, 'holidayGroup'),
    ...namedIds(context, 'holidayGroup'),
    ...schedules.map((id) => textOf(cache.details.get(id)?.holiday_group_id)),
  ].filter((id) => !isNoHolidays(rowsOf(cache, 'holidayGroup').get(id)));
  await readDetails(context, 'holidayGroup', holidayGroups);

  // With only hours under management, doors matter just for saying which of them somebody else's policy opens.
  const policies = [...rowsOf(cache, 'policy').values()];
  if (policies.some(({ schedule_id }) => cache.details.has(textOf(schedule_id)))) await readDoors(context);
}
