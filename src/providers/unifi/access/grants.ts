import { UNKNOWN_ZONE } from '../../../access/hours.ts';
import { type AccessState, type Resource, TWO_YEARS, type Via } from '../../../access/model.ts';
import { remember, unique } from '../../../common/collections.ts';
import { count, listInWords, normalName, quote } from '../../../common/words.ts';
import type { AccessOf } from '../../contract.ts';
import type { Listed } from '../../directory.ts';
import type { AccessFacts } from '../api/read-access.ts';
import type { Entry, UnifiState } from '../diff/actual-state.ts';
import { type DoorPair, onlyChanging, type States, statesOf } from '../diff/states.ts';
import { type Body, isSitePolicy } from '../model.ts';
import { holderReader } from './holders.ts';
import { hoursReader } from './hours.ts';
import { type Context, type Resolutions, type Resolved, resolvePolicies } from './policies.ts';
import { sideEffectsOf } from './side-effects.ts';
import { visitorsOf } from './visitors.ts';

// A console, as it was read and as it is planned, in the terms of the access model.

export function doorResource({ id, names }: Listed, { directories }: UnifiState): Resource {
  return { type: 'door', id, name: directories.door.label(id), aliases: names.filter(Boolean).map(normalName) };
}

/** A door that no list shows goes by its id. With no list at all, any name that was asked about may be a door. */
function resourcesOf({ doors, request, actualState }: AccessFacts, policies: readonly Resolved[]): Resource[] {
  const asked = doors || request.resources === 'all' ? [] : request.resources;
  const unlisted = unique([...policies.flatMap((policy) => policy.doors), ...asked])
    .filter((id) => !actualState.directories.door.has(id))
    .map((id) => ({ id, names: [] }));
  return [...(doors ?? []), ...unlisted].map((door) => doorResource(door, actualState));
}

function gapsOf(facts: AccessFacts, { label }: States, policies: readonly Resolved[], zone: string): string[] {
  const { request, actualState, doors, groups, users = [] } = facts;
  const those = (test: (resolved: Resolved) => unknown): string =>
    listInWords(
      policies.filter(test).map(({ policy }) => quote(policy.name)),
      3,
    );
  const entries = [...actualState.entries.values()];
  const sitePolicies = new Set(entries.filter(isSitePolicy).map(({ id }) => label(id)));
  const held = unique([...(groups?.assignments.values() ?? []), ...users.map((user) => user.policies)].flat());
  const unlisted = held.filter((id) => !actualState.entries.has(id)).length;
  const [site, vague, unclear] = [
    those(({ policy }) => sitePolicies.has(policy.name)),
    those(({ hours }) => hours.doubt),
    doors && those((resolved) => resolved.unclear.length),
  ];
  return [
    ...facts.gaps,
    groups && !request.withPeople && 'people and visitors are not read without readHolders',
    site && `who holds ${site} cannot be read, and may be everyone`,
    vague && `not all hours of ${vague} are known`,
    unclear && `not all doors of ${unclear} are known`,
    unlisted && `the console does not list ${count(unlisted, 'policy', 'policies')} that somebody holds`,
    users.some(({ mayHoldMore }) => mayHoldMore) && "people may also hold their groups' policies directly",
    zone === UNKNOWN_ZONE && 'the target has no timeZone, so its hours are read as UTC',
  ].flatMap((gap) => gap || []);
}

export function accessOf(facts: AccessFacts, consoleZone: string | undefined, now: number): AccessOf<Body, Entry> {
  const { actualState, doors, groups } = facts;
  const zone = consoleZone ?? UNKNOWN_ZONE;
  const [known, holdersOf] = [new Map<readonly DoorPair[], States>(), holderReader(facts)];

  return (pairs, changing) => {
    const states = remember(known, pairs, () => statesOf(actualState, pairs));
    const viaOf = (id: string): Via => {
      const pair = states.pairOf.get(id);
      return { policy: states.label(id), managed: pair !== undefined, source: pair?.desired?.placed.cursor };
    };
    const hours = hoursReader(zone, states.label);
    const context: Context = { ...onlyChanging(states, changing), hours, knowsDoors: doors !== undefined, viaOf };
    const resolved = resolvePolicies(context);
    const resolutions = changing.length > 0 ? resolved : { before: resolved.before, after: resolved.before };
    const [holders, visitors] = [holdersOf(resolutions), visitorsOf(facts, context, zone)];

    const stateOf = (side: keyof Resolutions): AccessState => {
      const policies = [...resolutions[side].values()];
      return {
        type: 'door',
        resources: resourcesOf(facts, policies),
        holders: [...holders[side], ...visitors[side]],
        policies: policies.map(({ policy }) => policy),
        listsAll: { resources: doors !== undefined, holders: groups !== undefined },
        gaps: gapsOf(facts, states, policies, zone),
        horizonDays: TWO_YEARS,
      };
    };
    const before = stateOf('before');
    if (changing.length === 0) return { before, after: before, sideEffects: [] };
    const grants = { before, after: stateOf('after') };
    return { ...grants, sideEffects: sideEffectsOf(context, grants, now) };
  };
}
