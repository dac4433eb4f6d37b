import { localTime } from '../../calendar/zone.ts';
import { messageOf, type Problem, Refusal } from '../../common/errors.ts';
import { count, quote } from '../../common/words.ts';
import { kindOf } from '../../http/failure.ts';
import { attempt } from '../attempt.ts';
import type { Connection, ConnectOptions, Exported } from '../contract.ts';
import { judgeDoors } from './access/judge.ts';
import { assignmentsOf } from './api/assignments.ts';
import { emptyCache, readAssignments, readUserGroups } from './api/cache.ts';
import { PATH_OF, unifiClient } from './api/client.ts';
import { refresh } from './api/read.ts';
import { EVERY_OBJECT, readFilterFor } from './api/read-filter.ts';
import { renameItem, writeItem } from './api/write.ts';
import { actualStateOf, type Entry, type UnifiState } from './diff/actual-state.ts';
import { comparer } from './diff/compare.ts';
import { type DoorPair, statesOf } from './diff/states.ts';
import { exportObjects } from './import/export.ts';
import { consoleZone, holidayTimeProblem, holidayZoneOf } from './manifest/validate.ts';
import type { Body } from './model.ts';

/** Set-up makes a policy for all users, all doors and all hours, and gives it no flag. */
function sitePolicyWarnings(actualState: UnifiState, pairs: readonly DoorPair[]): string[] {
  const managed = new Set(pairs.map(({ actual }) => actual?.id));
  return [...actualState.entries.values()]
    .filter(({ type, name, id }) => type === 'policy' && /^Default (?!Admin ).+ Policy$/.test(name) && !managed.has(id))
    .map(
      ({ name }) =>
        `${quote(name)} is not managed here, and may admit everyone to every door at any time. Import it, or delete it in the console.`,
    );
}

export function connectUnifi(options: ConnectOptions): Connection<Body, Entry> {
  const { target, now } = options;
  const problem = holidayTimeProblem(target);
  if (problem) throw new Refusal([problem]);
  const holidayZone = holidayZoneOf(target);
  const client = unifiClient(options);
  const cache = emptyCache();
  const assignments = assignmentsOf(client, cache);
  const context = { client, cache, assignments };
  let lastRead = actualStateOf(cache, holidayZone);
  const counted = (path: string, noun: string, plural?: string) => async () =>
    count((await client.list(path)).length, noun, plural);

  return {
    async read(request) {
      await refresh(client, cache, readFilterFor(request));
      const actualState = actualStateOf(cache, holidayZone);
      lastRead = actualState;
      const today = (): number => localTime(now, consoleZone(target, request.desired) ?? 'UTC').day;
      return {
        objects: [...actualState.entries.values()].map((raw) => ({
          type: raw.type,
          id: raw.id,
          vendorName: raw.name,
          locked: raw.locked,
          raw,
        })),
        compare(pairs) {
          const problems: Problem[] = [];
          const comparisons = pairs.map(comparer(statesOf(actualState, pairs, problems)));
          return { comparisons, drafts: [], problems, warnings: sitePolicyWarnings(actualState, pairs) };
        },
        judge: (pairs, changing) => judgeDoors(statesOf(actualState, pairs, []), changing, today()),
      };
    },

    async write(pairs, wave) {
      const states = statesOf(lastRead, pairs, []);
      const attempts = await Promise.all(wave.map((pair) => attempt(pair, () => writeItem(pair, states, context))));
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
