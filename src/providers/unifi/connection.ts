import { localTime } from '../../calendar/zone.ts';
import { messageOf, Refusal } from '../../common/errors.ts';
import { count, quote } from '../../common/words.ts';
import { kindOf } from '../../http/failure.ts';
import { attempt } from '../attempt.ts';
import type { Connection, ConnectOptions, Exported, ReadRequest } from '../contract.ts';
import { accessOf, doorResource } from './access/grants.ts';
import { assignmentsOf } from './api/assignments.ts';
import { emptyCache, readAssignments, readUserGroups } from './api/cache.ts';
import { PATH_OF, unifiClient } from './api/client.ts';
import { refresh } from './api/read.ts';
import { readAccessFacts } from './api/read-access.ts';
import { EVERY_OBJECT, readFilterFor } from './api/read-filter.ts';
import { listVisits } from './api/visitors.ts';
import { markOf, renameItem, writeItem } from './api/write.ts';
import { actualStateOf, type Entry, type UnifiState } from './diff/actual-state.ts';
import { changedIn, comparer } from './diff/compare.ts';
import { lockingOut, type Move, type MoveContext, nextMoves } from './diff/moves.ts';
import { reachesFrom } from './diff/reach.ts';
import { type DoorPair, idOf, type States, statesOf } from './diff/states.ts';
import { exportObjects } from './import/export.ts';
import { consoleZone, holidayTimeProblem, holidayZoneOf } from './manifest/validate.ts';
import { type Body, isSitePolicy } from './model.ts';

function sitePolicyWarnings(actualState: UnifiState, pairs: readonly DoorPair[]): string[] {
  const managed = new Set(pairs.map(({ actual }) => actual?.id));
  return [...actualState.entries.values()]
    .filter((entry) => isSitePolicy(entry) && !managed.has(entry.id))
    .map(
      ({ name }) =>
        `${quote(name)} is not managed here, and may admit everyone to every door at any time. Import it, or delete it in the console.`,
    );
}

function memberWarnings(pairs: readonly DoorPair[]): string[] {
  return pairs.flatMap(({ desired, actual }) => {
    const [member] = actual?.raw.item?.type === 'doorGroup' ? actual.raw.item.unsupported : [];
    return desired && member
      ? `The door group ${quote(desired.name)} has a member that is no door (${member}). It stays, and what it admits to is unknown.`
      : [];
  });
}

export function connectUnifi(options: ConnectOptions): Connection<Body, Entry> {
  const { target, now } = options;
  const problem = holidayTimeProblem(target);
  if (problem) throw new Refusal([problem]);
  const holidayZone = holidayZoneOf(target);
  const client = unifiClient(options);
  const cache = emptyCache();
  const assignments = assignmentsOf(client, cache, options.http);
  const context = { client, cache, assignments, accepted: new Set<string>() };
  // Somewhere it is still yesterday.
  const reaches = reachesFrom(localTime(now, 'UTC').day - 1);
  const wasTried: MoveContext['wasTried'] = (id, write) => context.accepted.has(markOf(id, write));
  const movesIn = (states: States): Map<string, Move> =>
    nextMoves(states.before, changedIn(states), { after: states.after, reaches, wasTried });
  let lastRead = actualStateOf(cache, holidayZone);
  let lastRequest: Pick<ReadRequest<Body>, 'desired' | 'owned'> = { desired: [], owned: [] };
  const counted = (path: string, noun: string, plural?: string) => async () =>
    count((await client.list(path)).length, noun, plural);

  return {
    async read(request) {
      await refresh(client, cache, readFilterFor(request));
      const actualState = actualStateOf(cache, holidayZone);
      lastRead = actualState;
      lastRequest = request;
      return {
        objects: [...actualState.entries.values()].map((raw) => ({
          type: raw.type,
          id: raw.id,
          vendorName: raw.name,
          locked: raw.locked,
          raw,
        })),
        resources: cache.doors?.map((door) => doorResource(door, actualState)),
        compare(pairs) {
          const states = statesOf(actualState, pairs);
          const [moves, { before, after, resolvers }] = [movesIn(states), states];
          const mayLockOut =
            context.accepted.size === 0 && moves.size > 1 && [...moves.keys()].some((id) => before.has(id));
          const lockOuts = mayLockOut
            ? lockingOut(before, new Set(moves.keys()), { after, reaches, wasTried })
            : new Set<string>();
          const renamed = [...resolvers.values()].flatMap(({ warnings }) => warnings);
          const warnings = [...sitePolicyWarnings(actualState, pairs), ...memberWarnings(pairs), ...renamed];
          return { comparisons: pairs.map(comparer(states, moves, lockOuts)), drafts: [], warnings };
        },
      };
    },

    async readAccess(request) {
      const reading = { client: unifiClient(options, { isOptional: true }), cache };
      const facts = await readAccessFacts(reading, { ...lastRequest, ...request, holidayZone, now });
      return accessOf(facts, consoleZone(target, lastRequest.desired), now);
    },

    async write(pairs, wave) {
      const states = statesOf(lastRead, pairs);
      const moves = movesIn(states);
      const send = (pair: DoorPair) =>
        writeItem(pair, moves.get(idOf(pair)) ?? { item: states.after.get(idOf(pair)) }, states, context);
      const attempts = await Promise.all(wave.map((pair) => attempt(pair, () => send(pair))));
      const failures = await assignments.flush();
      return attempts.map((each) => ({ ...each, error: each.error ?? failures.get(each.key) }));
    },

    rename: ({ raw }, name) => renameItem(raw, name, context),

    checks: () => [
      { right: 'view:policy', run: counted(PATH_OF.policy, 'policy', 'policies') },
      { right: 'view:space', run: counted('/doors', 'door') },
      {
        right: 'view:user',
        optional: 'only userGroups needs it',
        async run() {
          const groups = await client.list('/user_groups');
          if (groups[0]) await readAssignments(client, groups[0].id);
          return count(groups.length, 'user group');
        },
      },
      ...(target.settings.readHolders
        ? [
            {
              right: 'view:visitor',
              optional: 'without it, visitors are a gap',
              run: async () => count((await listVisits(client, now)).length, 'current or coming visit'),
            },
          ]
        : []),
    ],

    async exportAll() {
      await refresh(client, cache, EVERY_OBJECT);
      const gaps: Exported[] = [];
      await readUserGroups(client, cache).catch((error: unknown) => {
        if (kindOf(error) !== 'refused') throw error;
        const skipped = `Assignments stay unmanaged. ${messageOf(error)}`;
        gaps.push({ kind: 'DoorPolicy', vendorName: 'userGroups', skipped });
      });
      return [...exportObjects(actualStateOf(cache, holidayZone)), ...gaps];
    },
  };
}
