import { type Json, type JsonObject, objectOf, sameJson, textOf } from '../../../common/json.ts';
import { RequestFailure } from '../../../http/failure.ts';
import type { Entry } from '../diff/actual-state.ts';
import type { Write } from '../diff/options.ts';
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
  /** The writes that the console has accepted in this apply, each as `markOf` gives it. */
  accepted: Set<string>;
}

export function markOf(id: string, { item, isOfHolders }: Write): string {
  return JSON.stringify([id, item, isOfHolders]);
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
function bodyOf(
  pair: DoorPair,
  item: Item,
  { actualState, before }: States,
  isSecondTry: boolean,
  sharesNames = false,
): JsonObject {
  const name = nameToSend(pair);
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

async function save(
  pair: DoorPair,
  item: Item,
  states: States,
  client: UnifiClient,
  isSecondTry: boolean,
): Promise<Json | undefined> {
  const send = (body: JsonObject): Promise<Json | undefined> =>
    pair.actual
      ? client.send('PUT', itemPath(item.type, pair.actual.id), body)
      : client.send('POST', PATH_OF[item.type], body);
  try {
    return await send(bodyOf(pair, item, states, isSecondTry));
  } catch (error) {
    if (!isTakenHolidayName(error)) throw error;
    return send(bodyOf(pair, item, states, isSecondTry, true));
  }
}

/** Returns the id of a new object, if the reply has it. */
export async function writeItem(
  pair: DoorPair,
  write: Write,
  states: States,
  { client, cache, assignments, accepted }: WriteContext,
): Promise<string | undefined> {
  const [{ key, actual }, { item }, was] = [pair, write, states.before.get(idOf(pair))];
  let id = actual?.id;
  if (id && write.isOfHolders && was?.type === 'policy' && item?.type === 'policy') {
    assignments.queue(key, id, was.userGroups ?? [], item.userGroups ?? []);
  } else if (item) {
    markStale(cache, item.type, id);
    const reply = await save(pair, item, states, client, accepted.has(markOf(idOf(pair), write)));
    id ??= textOf(objectOf(reply).id) || undefined;
  } else if (actual) {
    markStale(cache, actual.raw.type, id);
    await client.send('DELETE', itemPath(actual.raw.type, actual.id));
    cache.gone.add(actual.id);
  }
  accepted.add(markOf(id ?? key, write));
  return actual ? undefined : id;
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
