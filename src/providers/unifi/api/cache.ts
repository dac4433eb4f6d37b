import { allFinished } from '../../../common/collections.ts';
import { type JsonObject, listOf, textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import type { Listed } from '../../directory.ts';
import type { ItemType } from '../model.ts';
import { assignmentsPath, type Row, type UnifiClient } from './client.ts';

export interface UserGroup extends Listed {
  /** The ids of the groups above it, as far as its row names them. */
  above: string[];
}

/** What has been read from a console. Writes mark parts of it stale, and only those are read again. */
export interface ReadCache {
  /** The rows of each list, by id. Those of schedules and holiday groups are only summaries. */
  rows: Map<ItemType, Map<string, JsonObject>>;
  details: Map<string, JsonObject>;
  /** Objects that exist although no list shows them, such as a schedule made inside one policy. */
  unlisted: Map<string, ItemType>;
  /** Ids that are gone unless a list shows them: it once did, or the console has denied them. */
  accountedFor: Set<string>;
  /** Ids of ours that we have deleted, or that the console has denied. */
  gone: Set<string>;
  doors?: Listed[];
  /** The all-doors groups, which only the topology shows, with their members. */
  buildings?: { id: string; name: string; resources: JsonObject[] }[];
  userGroups?: UserGroup[];
  /** The ids of the policies that each user group holds. */
  assignments: Map<string, string[]>;
}

export function emptyCache(): ReadCache {
  return {
    rows: new Map(),
    details: new Map(),
    unlisted: new Map(),
    accountedFor: new Set(),
    gone: new Set(),
    assignments: new Map(),
  };
}

export function copyOf(cache: ReadCache): ReadCache {
  return {
    ...cache,
    rows: new Map(cache.rows),
    details: new Map(cache.details),
    unlisted: new Map(cache.unlisted),
    accountedFor: new Set(cache.accountedFor),
    assignments: new Map(cache.assignments),
  };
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

export function listedOf({ id, name, full_name }: Row): Listed {
  return { id, names: [textOf(name), textOf(full_name)] };
}

function userGroupOf(row: Row): UserGroup {
  return { ...listedOf(row), above: [row.up_id, ...listOf(row.up_ids)].map(textOf).filter(Boolean) };
}

/** Tries one alone first, so that a missing right or a failing route costs one request and not hundreds. */
export async function askEach<Item>(items: readonly Item[], ask: (item: Item) => Promise<unknown>): Promise<void> {
  await allFinished(items.slice(0, 1).map(ask));
  await allFinished(items.slice(1).map(ask));
}

export async function readAssignments(client: UnifiClient, userGroupId: string): Promise<string[]> {
  return (await client.list(assignmentsPath(userGroupId))).map(({ id }) => id);
}

/** There is no call for "who holds this policy", so every group is asked. */
export async function readUserGroups(client: UnifiClient, cache: ReadCache): Promise<void> {
  const groups = cache.userGroups ?? (await client.list('/user_groups')).map(userGroupOf);
  const unread = groups.filter(({ id }) => !cache.assignments.has(id));
  await askEach(unread, async ({ id }) => cache.assignments.set(id, await readAssignments(client, id)));
  cache.userGroups = groups;
}
