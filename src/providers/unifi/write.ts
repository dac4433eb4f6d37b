import { type JsonObject, objectOf, sameJson, textOf } from '../../common/json.ts';
import type { Assignments } from './assignments.ts';
import { itemPath, PATH_OF, type UnifiClient } from './client.ts';
import { onlyHoldersDiffer } from './compare.ts';
import { type Inventory, markStale } from './inventory.ts';
import type { Item } from './model.ts';
import { writeDoorGroup, writeHolidayGroup, writePolicy, writeSchedule } from './wire.ts';
import { type DoorPair, idOf, type Worlds } from './worlds.ts';

export interface Writing {
  client: UnifiClient;
  inventory: Inventory;
  assignments: Assignments;
}

function wireOf(pair: DoorPair, item: Item, { site, before }: Worlds): JsonObject {
  const name = pair.desired?.vendorName ?? '';
  switch (item.type) {
    case 'holidayGroup':
      return writeHolidayGroup(name, item, pair.remote?.raw.wire, site.holidayZone);
    case 'schedule':
      return writeSchedule(name, item, item.holidayGroup ?? site.noHolidays);
    case 'doorGroup':
      return writeDoorGroup(name, item);
    case 'policy': {
      const was = before.get(idOf(pair));
      const ignored =
        pair.writes > 0 &&
        was?.type === 'policy' &&
        !sameJson([was.doors, was.doorGroups], [item.doors, item.doorGroups]);
      return writePolicy(name, item, ignored ? 'resources' : 'resource');
    }
  }
}

/** A policy and its holders are written in separate turns, so that nobody is given one that has not been read back. */
export async function writeItem(
  pair: DoorPair,
  worlds: Worlds,
  { client, inventory, assignments }: Writing,
): Promise<string | undefined> {
  const { remote } = pair;
  const [was, is] = [worlds.before.get(idOf(pair)), worlds.after.get(idOf(pair))];
  if (remote && onlyHoldersDiffer(pair, was, is)) {
    assignments.queue(pair.key, remote.id, was.userGroups ?? [], (is?.type === 'policy' && is.userGroups) || []);
    return undefined;
  }
  const type = is?.type ?? remote?.raw.type;
  if (!type) return undefined;
  markStale(inventory, type, remote?.id);
  if (!remote)
    return textOf(objectOf(await client.send('POST', PATH_OF[type], is && wireOf(pair, is, worlds))).id) || undefined;
  await client.send(is ? 'PUT' : 'DELETE', itemPath(type, remote.id), is && wireOf(pair, is, worlds));
  return undefined;
}
