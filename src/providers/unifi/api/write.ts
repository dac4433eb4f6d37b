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
function nameToSend({ desired, actual }: DoorPair): string {
  const name = desired?.vendorName ?? '';
  return actual?.vendorName === name ? textOf(actual.raw.wire.name) : name;
}

function sameDoors(was: Item | undefined, is: DoorPolicy): boolean {
  return was?.type === 'policy' && sameJson([was.doors, was.doorGroups], [is.doors, is.doorGroups]);
}

/** What is left to do after an accepted write shows how this console differs, and the next write allows for that. */
function bodyOf(pair: DoorPair, item: Item, { actualState, before }: States, sharesNames = false): JsonObject {
  const name = nameToSend(pair);
  const isSecondTry = pair.writes > 0;
  switch (item.type) {
    case 'holidayGroup': {
      const existing = pair.actual?.raw.wire;
      return writeHolidayGroup(name, item, {
        zone: actualState.holidayZone,
        existing,
        keepsUnlisted: isSecondTry,
        sharesNames,
      });
    }
    case 'schedule':
      return writeSchedule(name, item, item.holidayGroup ?? actualState.noHolidays);
    case 'doorGroup':
      return writeDoorGroup(name, item, pair.actual?.raw.wire);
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
    pair.actual
      ? client.send('PUT', itemPath(item.type, pair.actual.id), body)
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
  const { key, actual } = pair;
  const [was, is] = [states.before.get(idOf(pair)), states.after.get(idOf(pair))];
  if (actual && onlyHoldersDiffer(pair, was, is)) {
    const holders = is?.type === 'policy' ? is.userGroups : undefined;
    assignments.queue(key, actual.id, was.userGroups ?? [], holders ?? []);
  } else if (is) {
    markStale(cache, is.type, actual?.id);
    const reply = await save(pair, is, states, client);
    if (!actual) return textOf(objectOf(reply).id) || undefined;
  } else if (actual) {
    markStale(cache, actual.raw.type, actual.id);
    await client.send('DELETE', itemPath(actual.raw.type, actual.id));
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
