import { allFinished, groupBy, unique } from '../../../common/collections.ts';
import { textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import { RequestFailure } from '../../../http/failure.ts';
import type { AccessRequest, ReadRequest } from '../../contract.ts';
import { keyOf } from '../../desired.ts';
import type { Listed } from '../../directory.ts';
import { actualStateOf, readItem, type UnifiState } from '../diff/actual-state.ts';
import type { Body, ItemType } from '../model.ts';
import { copyOf, isNoHolidays, readUserGroups, rowsOf } from './cache.ts';
import { isUnauthorized, itemPath } from './client.ts';
import { readLocks } from './locks.ts';
import { keepEmbeddedGroup, type Reading, readDoors } from './read.ts';
import { type Groups, groupsOf, readUsers, type User } from './users.ts';
import { listVisits, type Visit } from './visitors.ts';
import { readPolicy } from './wire.ts';
import type { HolidayZone } from './wire-holidays.ts';

/** All that tells who gets in. A part that is absent was not asked for, or could not be read. */
export interface AccessFacts {
  readonly request: AccessRequest;
  readonly actualState: UnifiState;
  readonly doors?: readonly Listed[];
  readonly groups?: Groups;
  readonly users?: readonly User[];
  readonly visits?: readonly Visit[];
  readonly gaps: readonly string[];
}

export interface FactsRequest extends AccessRequest, Pick<ReadRequest<Body>, 'desired' | 'owned'> {
  readonly holidayZone: HolidayZone;
  readonly now: number;
}

/** The console's own words are left out: they may name a person. */
function reasonFor({ detail: { vendorCode = '', status } }: RequestFailure, scope: string): string {
  if (isUnauthorized(vendorCode, status)) return `without the scope ${scope}`;
  return vendorCode === 'CODE_NOT_FOUND' ? 'on this version of the console' : 'just now';
}

async function orFailure<Value>(reading: Promise<Value>): Promise<Value | RequestFailure> {
  try {
    return await reading;
  } catch (error) {
    if (error instanceof RequestFailure) return error;
    throw error;
  }
}

/** An object that cannot be fetched or understood stays unread, which leaves whatever uses it in doubt. */
async function readObjects(
  { client, cache }: Reading,
  type: ItemType,
  ids: string[],
  zone: HolidayZone,
): Promise<void> {
  const rows = rowsOf(cache, type);
  const readOne = async (id: string): Promise<void> => {
    const detail = await client.get(itemPath(type, id), type === 'doorGroup' ? 'resources' : 'name');
    readItem(type, rows.get(id) ?? detail, detail, zone);
    cache.details.set(id, detail);
    if (!rows.has(id)) cache.unlisted.set(id, type);
    if (type === 'schedule') keepEmbeddedGroup(cache, detail);
  };
  const unread = unique(ids).filter((id) => id !== '' && !cache.details.has(id));
  // In batches, so that a console that is failing is not asked for all the rest.
  for (const batch of groupBy(unread.entries(), ([index]) => Math.floor(index / 16)).values()) {
    const outcomes = await allFinished(batch.map(([, id]) => orFailure(readOne(id))));
    if (outcomes.every((failure) => failure && failure.kind !== 'refused')) return;
  }
}

/** The hours and the unlisted door groups of every policy and visit, whoever manages them. */
async function readReferences(reading: Reading, visits: readonly Visit[], zone: HolidayZone): Promise<void> {
  const { cache } = reading;
  const policies = [...rowsOf(cache, 'policy').values()].map(readPolicy);
  const passes = visits.map(({ pass }) => pass);
  const schedules = [
    ...policies.map(({ schedule }) => schedule),
    ...passes.map(({ schedule }) => schedule).filter((id) => rowsOf(cache, 'schedule').has(id)),
  ];
  await readObjects(reading, 'schedule', schedules, zone);

  const holidayGroups = [
    ...schedules.map((id) => textOf(cache.details.get(id)?.holiday_group_id)),
    ...visits.map(({ schedule }) => schedule?.holidayGroup ?? ''),
  ].filter((id) => !isNoHolidays(rowsOf(cache, 'holidayGroup').get(id)));
  await readObjects(reading, 'holidayGroup', holidayGroups, zone);

  const listed = new Set([...rowsOf(cache, 'doorGroup').keys(), ...(cache.buildings ?? []).map(({ id }) => id)]);
  const hidden = [...policies, ...passes].flatMap(({ doorGroups }) => doorGroups).filter((id) => !listed.has(id));
  if (cache.doors) await readObjects(reading, 'doorGroup', hidden, zone);
}

/** The groups that hold a policy whose manifest leaves them out. One that is missed here ends as a doubt. */
function groupsLosing({ cache }: Reading, { desired, owned }: FactsRequest, groups: Groups): Set<string> {
  const ids = new Map(owned.map((each) => [keyOf(each), each.id]));
  const byName = groupBy(rowsOf(cache, 'policy'), ([, { name }]) => normalName(textOf(name)));
  const named = new Map(
    desired.flatMap(({ key, vendorName, formerName, body }) => {
      if (body.type !== 'policy' || !body.userGroups) return [];
      const id = ids.get(key) ?? (byName.get(vendorName) ?? byName.get(formerName ?? ''))?.[0]?.[0];
      return [[id, body.userGroups.map(({ name }) => name)] as const];
    }),
  );
  const loses = ({ id, names }: Listed): boolean =>
    (groups.assignments.get(id) ?? []).some((policy) =>
      named.get(policy)?.every((name) => name !== id && !names.map(normalName).includes(name)),
    );
  return new Set(groups.list.filter(loses).map(({ id }) => id));
}

/** Adds to a copy of the last read, so that nothing found here can fail the reads that follow the writes. */
export async function readAccessFacts(last: Reading, request: FactsRequest): Promise<AccessFacts> {
  const [client, cache] = [last.client, copyOf(last.cache)];
  const reading = { client, cache };
  const { withPeople, resources, holidayZone, now } = request;
  const gaps: string[] = [];
  async function orGap<Value>(what: string, scope: string, work: Promise<Value>): Promise<Value | undefined> {
    const outcome = await orFailure(work);
    if (!(outcome instanceof RequestFailure)) return outcome;
    gaps.push(`${what} cannot be read ${reasonFor(outcome, scope)}`);
    return undefined;
  }

  await orGap('doors', 'view:space', readDoors(reading));
  await orGap('who holds the policies', 'view:user', readUserGroups(client, cache));
  const groups = cache.userGroups && groupsOf(cache.userGroups, cache.assignments);
  const users =
    withPeople && groups
      ? await orGap('people', 'view:user', readUsers(client, groups, groupsLosing(reading, request, groups)))
      : undefined;
  const visits = withPeople ? await orGap('visitors', 'view:visitor', listVisits(client, now)) : undefined;
  await readReferences(reading, visits ?? [], holidayZone);

  const actualState = actualStateOf(cache, holidayZone);
  const isAsked = ({ id, names }: Listed): boolean =>
    resources === 'all' || [id, ...names].some((name) => resources.includes(normalName(name)));
  const asked = (cache.doors ?? [])
    .filter(isAsked)
    .map(({ id }) => ({ id, name: actualState.directories.door.label(id) }));
  const locks = withPeople && asked.length > 0 ? await orGap('lock rules', 'view:space', readLocks(client, asked)) : [];
  return { request, actualState, doors: cache.doors, groups, users, visits, gaps: [...gaps, ...(locks ?? [])] };
}
