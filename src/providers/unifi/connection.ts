import { localTime } from '../../calendar/zone.ts';
import { Refusal } from '../../common/errors.ts';
import { count, quote } from '../../common/words.ts';
import { kindOf } from '../../http/failure.ts';
import type { Connection, ConnectOptions, ReadRequest } from '../contract.ts';
import { assignmentsOf } from './assignments.ts';
import { itemPath, PATH_OF, unifiClient } from './client.ts';
import { comparer } from './compare.ts';
import { exportSite } from './export.ts';
import { emptyInventory, type Interest, markStale, readAssignments, readUserGroups, refresh } from './inventory.ts';
import { judgeDoors } from './judge.ts';
import { type Body, linksOf } from './model.ts';
import type { UnifiSettings } from './schema.ts';
import { type Entry, type Site, siteOf } from './site.ts';
import { writeSchedule } from './wire.ts';
import { type DoorPair, worldsOf } from './worlds.ts';
import { writeItem } from './write.ts';

function interestIn({ desired, owned }: ReadRequest<Body>): Interest {
  const names = new Set([
    ...desired.flatMap(({ type, vendorName, formerName }) => [`${type} ${vendorName}`, `${type} ${formerName}`]),
    ...owned.map(({ type, vendorName }) => `${type} ${vendorName}`),
  ]);
  const ids = new Set(owned.map(({ id }) => id));
  const prefixes = desired.flatMap(({ placed }) => placed.manifest.metadata.vendorId ?? []);
  return {
    isManaged: (type, id, name) =>
      names.has(`${type} ${name}`) || ids.has(id) || prefixes.some((prefix) => id.startsWith(prefix)),
    named: new Set(desired.flatMap(({ body }) => linksOf(body).flatMap((link) => (link.key ? [] : [link.name])))),
    userGroups: [...desired, ...owned].some(({ memo }) => memo?.userGroups),
  };
}

/** Set-up makes a policy for all users, all doors and all hours, and gives it no flag. */
function sitePolicyWarnings(site: Site, pairs: DoorPair[]): string[] {
  const managed = new Set(pairs.map(({ remote }) => remote?.id));
  return [...site.entries.values()]
    .filter(({ type, name, id }) => type === 'policy' && /^Default (?!Admin ).+ Policy$/.test(name) && !managed.has(id))
    .map(
      ({ name }) =>
        `${quote(name)} is not managed here, and may admit everyone to every door at any time. Import it, or delete it in the console.`,
    );
}

export function connectUnifi(options: ConnectOptions): Connection<Body, Entry> {
  const { target, now } = options;
  const inUtc = (target.settings as UnifiSettings).holidayTime === 'utc';
  if (inUtc && !target.timeZone)
    throw new Refusal([
      target.cursor
        .at('holidayTime')
        .problem('"holidayTime: utc" needs the zone.', "Set timeZone to the console's zone."),
    ]);
  const holidayZone = inUtc ? target.timeZone : undefined;
  const client = unifiClient(options);
  const inventory = emptyInventory();
  const assignments = assignmentsOf(client, inventory);
  const counted = (path: string, noun: string, plural?: string) => async () =>
    count((await client.list(path)).length, noun, plural);

  return {
    async read(request) {
      await refresh(client, inventory, interestIn(request));
      const site = siteOf(inventory, holidayZone);
      return {
        objects: [...site.entries.values()].map((raw) => ({
          type: raw.type,
          id: raw.id,
          vendorName: raw.name,
          locked: raw.locked,
          raw,
        })),
        study(pairs, problems) {
          const worlds = worldsOf(site, pairs, problems);
          return {
            warnings: sitePolicyWarnings(site, pairs),
            compare: comparer(worlds),
            judge: (changing) => judgeDoors(worlds, changing, localTime(now, target.timeZone ?? 'UTC').day),
            write: (pair) => writeItem(pair, worlds, { client, inventory, assignments }),
            finish: assignments.flush,
          };
        },
      };
    },

    async rename({ raw: { id, type, item, wire } }, name) {
      markStale(inventory, type, id);
      const schedule = item?.type === 'schedule' && writeSchedule(name, item, String(wire.holiday_group_id));
      await client.send(
        'PUT',
        itemPath(type, id),
        schedule || (type === 'doorGroup' ? { group_name: name } : { name }),
      );
    },

    checks: () => [
      { right: 'view:policy', run: counted(PATH_OF.policy, 'policy', 'policies') },
      { right: 'view:space', run: counted('/doors', 'door') },
      {
        right: 'view:user',
        optional: 'only userGroups needs it',
        async run() {
          const groups = await client.list('/user_groups');
          if (groups[0]) await readAssignments(client, String(groups[0].id));
          return count(groups.length, 'user group');
        },
      },
    ],

    async exportAll() {
      await refresh(client, inventory, { isManaged: () => true, named: new Set(), userGroups: false });
      const unread = await readUserGroups(client, inventory).catch((error: unknown) => {
        if (kindOf(error) !== 'refused') throw error;
        return [
          {
            kind: 'DoorPolicy',
            vendorName: 'userGroups',
            skipped: `Assignments stay unmanaged. ${(error as Error).message}`,
          },
        ];
      });
      return [...exportSite(siteOf(inventory, holidayZone)), ...(unread ?? [])];
    },
  };
}
