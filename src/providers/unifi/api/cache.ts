import { allFinished } from '../../../common/collections.ts';
import { type JsonObject, textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import type { Listed } from '../../directory.ts';
import type { ItemType } from '../model.ts';
import { assignmentsPath, type UnifiClient } from './client.ts';

/** What has been read from a console. Writes mark parts of it stale, and only those are read again. */
export interface ReadCache {
  /** The rows of each list, by id. Those of schedules and holiday groups are only summaries. */
  rows: Map<ItemType, Map<string, JsonObject>>;
  details: Map<string, JsonObject>;
  /** Objects that exist although no list shows them, such as a schedule made inside one policy. */
  unlisted: Map<string, ItemType>;
  /** Ids that are gone unless a list shows them: it once did, or the console has denied them. */
  accountedFor: Set<string>;
  doors?: Listed[];
  /** The all-doors groups, which only the topology shows, with their doors. */
  buildings?: { id: string; name: string; doors: string[] }[];
  userGroups?: Listed[];
  /** The ids of the policies that each user group holds. */
  assignments: Map<string, string[]>;
}

export function emptyCache(): ReadCache {
  return { rows: new Map(), details: new Map(), unlisted: new Map(), accountedFor: new Set(), assignments: new Map() };
}

export function rowsOf(cache: ReadCache, type: ItemType): Map<string, JsonObject> {
  return cache.rows.get(type) ?? new Map();
}

export function nameOf(row: JsonObject | undefined): string {
  return normalName(textOf(row?.name));
}

/** The default holiday group, whose id stands for "no holidays". */
export function isNoHolidays(row: JsonObject | undefined): boolean {
  return row?.is_default === true && !row.count;
}

export function markStale(cache: ReadCache, type: ItemType, id: string | undefined): void {
  cache.rows.delete(type);
  if (id) cache.details.delete(id);
}

export async function listNamed(client: UnifiClient, path: string): Promise<Listed[]> {
  const rows = await client.list(path);
  return rows.map(({ id, name, full_name }) => ({ id, names: [textOf(name), textOf(full_name)] }));
}

export async function readAssignments(client: UnifiClient, userGroupId: string): Promise<string[]> {
  return (await client.list(assignmentsPath(userGroupId))).map(({ id }) => id);
}

/** There is no call for "who holds this policy", so every group is asked. */
export async function readUserGroups(client: UnifiClient, cache: ReadCache): Promise<void> {
  const groups = cache.userGroups ?? (await listNamed(client, '/user_groups'));
  const unread = groups.filter(({ id }) => !cache.assignments.has(id));
  await allFinished(unread.map(async ({ id }) => cache.assignments.set(id, await readAssignments(client, id))));
  cache.userGroups = groups;
}
