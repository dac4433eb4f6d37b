import { allFinished, unique } from '../../common/collections.ts';
import { type JsonObject, objectOf, objectsOf, textOf } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import { RequestFailure } from '../../http/failure.ts';
import type { Listed } from '../directory.ts';
import { assignmentsPath, itemPath, PATH_OF, type UnifiClient } from './client.ts';
import type { ItemType } from './model.ts';

/** What has been read from a console. Writes mark parts of it stale, and only those are read again. */
export interface Inventory {
  /** The rows of each list, by id. Those of schedules and holiday groups are only summaries. */
  rows: Map<ItemType, Map<string, JsonObject>>;
  details: Map<string, JsonObject>;
  doors?: Listed[];
  /** The all-doors groups, which only the topology shows, with their doors. */
  buildings?: { id: string; name: string; doors: string[] }[];
  userGroups?: Listed[];
  /** The ids of the policies that each user group holds. */
  assignments: Map<string, string[]>;
}

/** Which details to read. */
export interface Interest {
  isManaged(type: ItemType, id: string, name: string): boolean;
  /** Schedules and holiday groups that manifests name, by name or id. */
  named: Set<string>;
  userGroups: boolean;
}

export const ITEM_TYPES: ItemType[] = ['holidayGroup', 'schedule', 'doorGroup', 'policy'];

export function emptyInventory(): Inventory {
  return { rows: new Map(), details: new Map(), assignments: new Map() };
}

export function rowsOf(inventory: Inventory, type: ItemType): Map<string, JsonObject> {
  return inventory.rows.get(type) ?? new Map();
}

export function nameOf(row: JsonObject | undefined): string {
  return normalName(textOf(row?.name));
}

export function markStale(inventory: Inventory, type: ItemType, id: string | undefined): void {
  inventory.rows.delete(type);
  if (id) inventory.details.delete(id);
}

async function listNamed(client: UnifiClient, path: string): Promise<Listed[]> {
  return (await client.list(path)).map(({ id, name, full_name }) => ({
    id: textOf(id),
    names: [textOf(name), textOf(full_name)],
  }));
}

async function listBuildings(client: UnifiClient): Promise<Inventory['buildings']> {
  const groups = (await client.list('/door_groups/topology')).filter(({ type, id }) => type === 'building' && id);
  return groups.map((group) => ({
    id: textOf(group.id),
    name: nameOf(group),
    doors: objectsOf(group.resource_topologies).flatMap((floor) =>
      objectsOf(floor.resources).map(({ id }) => textOf(id)),
    ),
  }));
}

export async function readAssignments(client: UnifiClient, userGroupId: string): Promise<string[]> {
  return (await client.list(assignmentsPath(userGroupId))).map(({ id }) => textOf(id));
}

/** There is no call for "who holds this policy", so every group is asked. */
export async function readUserGroups(client: UnifiClient, inventory: Inventory): Promise<void> {
  const groups = inventory.userGroups ?? (await listNamed(client, '/user_groups'));
  const unread = groups.filter(({ id }) => !inventory.assignments.has(id));
  await allFinished(unread.map(async ({ id }) => inventory.assignments.set(id, await readAssignments(client, id))));
  inventory.userGroups = groups;
}

async function readDetails(client: UnifiClient, inventory: Inventory, type: ItemType, ids: string[]): Promise<void> {
  const unread = unique(ids).filter((id) => id !== '' && !inventory.details.has(id));
  await allFinished(
    unread.map(async (id) => {
      const isListed = rowsOf(inventory, type).has(id);
      try {
        inventory.details.set(id, await client.get(itemPath(type, id), 'name'));
      } catch (error) {
        // A policy may still point at a schedule that is gone. A listed one must be readable.
        const isGone =
          error instanceof RequestFailure && /NOT_FOUND|NOT_EXISTS|SYSTEM_ERROR/.test(error.detail.vendorCode ?? '');
        if (isListed || !isGone || error.kind !== 'refused') throw error;
      }
    }),
  );
}

/** Reads what is missing or stale: the lists, and the details of all that a manifest manages, names or affects. */
export async function refresh(client: UnifiClient, inventory: Inventory, interest: Interest): Promise<void> {
  await allFinished<unknown>([
    ...ITEM_TYPES.filter((type) => !inventory.rows.has(type)).map(async (type) => {
      const rows = await client.list(PATH_OF[type]);
      inventory.rows.set(type, new Map(rows.map((row) => [textOf(row.id), row])));
    }),
    ...(inventory.doors ? [] : [listNamed(client, '/doors').then((doors) => Object.assign(inventory, { doors }))]),
    ...(inventory.buildings
      ? []
      : [listBuildings(client).then((buildings) => Object.assign(inventory, { buildings }))]),
    ...(interest.userGroups ? [readUserGroups(client, inventory)] : []),
  ]);

  const matters = (type: ItemType, id: string): boolean => {
    const name = nameOf(rowsOf(inventory, type).get(id));
    return interest.isManaged(type, id, name) || interest.named.has(id) || interest.named.has(name);
  };
  const schedules = rowsOf(inventory, 'schedule');
  const groups = [...rowsOf(inventory, 'holidayGroup').keys()].filter((id) => matters('holidayGroup', id));
  // A schedule made inside a policy may be missing from the list, so those are asked for by id.
  const usedByPolicies = [...rowsOf(inventory, 'policy')]
    .map(([id, row]) => ({ managed: matters('policy', id), schedule: textOf(row.schedule_id) }))
    .filter(({ managed, schedule }) => managed || !schedules.has(schedule))
    .map(({ schedule }) => schedule);
  const wanted = [...schedules].filter(
    ([id, row]) => matters('schedule', id) || groups.includes(textOf(row.holiday_group_id)),
  );
  const scheduleIds = [...wanted.map(([id]) => id), ...usedByPolicies];
  await allFinished([
    readDetails(client, inventory, 'schedule', scheduleIds),
    readDetails(client, inventory, 'holidayGroup', groups),
  ]);

  // A schedule brings its holiday group along, which saves asking for it.
  const missing = scheduleIds.flatMap((id) => {
    const { holiday_group, holiday_group_id } = inventory.details.get(id) ?? {};
    const [group, groupId] = [objectOf(holiday_group), textOf(holiday_group_id)];
    if (!inventory.details.has(groupId) && group.id === groupId && 'holidays' in group)
      inventory.details.set(groupId, group);
    return rowsOf(inventory, 'holidayGroup').get(groupId)?.is_default ? [] : [groupId];
  });
  await readDetails(client, inventory, 'holidayGroup', missing);
}
