import { type Json, type JsonObject, objectOf, sameJson, textOf } from '../../../common/json.ts';
import { RequestFailure } from '../../../http/failure.ts';
import type { Entry } from '../diff/actual-state.ts';
import { onlyHoldersDiffer } from '../diff/compare.ts';
import { type DoorPair, idOf, type States } from '../diff/states.ts';
import type { DoorPolicy, Item } from '../model.ts';
import type { Assignments } from './assignments.ts';
import { markStale, type ReadCache } from './cache.ts';
import { itemPath, PATH_OF, type UnifiClient } from './client.ts';
import { writeDoorGroup, writePolicy, writeSchedule } from './wire.ts';
import { writeHolidayGroup } from './wire-holidays.ts';

export interface WriteContext {
  client: UnifiClient;
  cache: ReadCache;
  assignments: Assignments;
}

/** An unchanged name keeps the console's spelling of its accents: the other spelling may be another object's. */
function nameToSend({ desired, remote }: DoorPair): string {
  const name = desired?.vendorName ?? '';
  return remote?.vendorName === name ? textOf(remote.raw.wire.name) : name;
}

function sameDoors(was: Item | undefined, is: DoorPolicy): boolean {
  return was?.type === 'policy' && sameJson([was.doors, was.doorGroups], [is.doors, is.doorGroups]);
}

/** What is left to do after an accepted write shows how this console differs, and the next write allows for that. */
function bodyOf(pair: DoorPair, item: Item, { actual, before }: States, sharesNames = false): JsonObject {
  const name = nameToSend(pair);
  const isSecondTry = pair.writes > 0;
  switch (item.type) {
    case 'holidayGroup': {
      const existing = pair.remote?.raw.wire;
      return writeHolidayGroup(name, item, {
        zone: actual.holidayZone,
        existing,
        keepsUnlisted: isSecondTry,
        sharesNames,
      });
    }
    case 'schedule':
      return writeSchedule(name, item, item.holidayGroup ?? actual.noHolidays);
    case 'doorGroup':
      return writeDoorGroup(name, item);
    case 'policy':
      return writePolicy(
        name,
        item,
        isSecondTry && !sameDoors(before.get(idOf(pair)), item) ? 'resources' : 'resource',
      );
  }
}

function isTakenHolidayName(error: unknown): boolean {
  return error instanceof RequestFailure && error.detail.vendorCode === 'CODE_ACCESS_POLICY_HOLIDAY_NAME_EXIST';
}

async function save(pair: DoorPair, item: Item, states: States, client: UnifiClient): Promise<Json | undefined> {
  const send = (body: JsonObject): Promise<Json | undefined> =>
    pair.remote
      ? client.send('PUT', itemPath(item.type, pair.remote.id), body)
      : client.send('POST', PATH_OF[item.type], body);
  try {
    return await send(bodyOf(pair, item, states));
  } catch (error) {
    if (!isTakenHolidayName(error)) throw error;
    return send(bodyOf(pair, item, states, true));
  }
}

/**
 * Returns the id of a new object, if the reply has it.
 * A policy and its holders are written separately, so that nobody is given one that has not been read back.
 */
export async function writeItem(
  pair: DoorPair,
  states: States,
  { client, cache, assignments }: WriteContext,
): Promise<string | undefined> {
  const { key, remote } = pair;
  const [was, is] = [states.before.get(idOf(pair)), states.after.get(idOf(pair))];
  if (remote && onlyHoldersDiffer(pair, was, is)) {
    const holders = is?.type === 'policy' ? is.userGroups : undefined;
    assignments.queue(key, remote.id, was.userGroups ?? [], holders ?? []);
  } else if (is) {
    markStale(cache, is.type, remote?.id);
    const reply = await save(pair, is, states, client);
    if (!remote) return textOf(objectOf(reply).id) || undefined;
  } else if (remote) {
    markStale(cache, remote.raw.type, remote.id);
    await client.send('DELETE', itemPath(remote.raw.type, remote.id));
  }
  return undefined;
}

/** With the name go the fields that a console is not known to keep when a write leaves them out. */
function renameBody({ type, item, wire }: Entry, name: string): JsonObject {
  if (item?.type === 'schedule') return writeSchedule(name, item, textOf(wire.holiday_group_id) || undefined);
  if (type === 'holidayGroup') return { name, description: wire.description };
  return type === 'doorGroup' ? { group_name: name } : { name };
}

export async function renameItem(entry: Entry, name: string, { client, cache }: WriteContext): Promise<void> {
  markStale(cache, entry.type, entry.id);
  await client.send('PUT', itemPath(entry.type, entry.id), renameBody(entry, name));
}
