import {
  type AccessState,
  type Holder,
  type Policy,
  type Resource,
  type Transition,
  TWO_YEARS,
} from '../../../access/model.ts';
import { unique } from '../../../common/collections.ts';
import { type JsonObject, textOf } from '../../../common/json.ts';
import { count, listInWords, normalName } from '../../../common/words.ts';
import { identityOfPair } from '../../desired.ts';
import type { Api } from '../api/apis.ts';
import { apiDirectory, withoutCategories } from '../api/directory.ts';
import { effectiveId, nameOf } from '../api/fields.ts';
import type { Key } from '../api/keys.ts';
import { diffPolicies, type TykPair, type TykState } from '../diff/compare.ts';
import type { TykSettings } from '../manifest/schema.ts';
import {
  type Cohort,
  cohortsOf,
  hasExpired,
  KEYS_WITHOUT_POLICY,
  keyHolders,
  reachable,
  type Side,
  type Slot,
  standInFor,
} from './holders.ts';
import { anyoneWith, generalTerms, holdingsOf, reachAlone, resourcesOf } from './policy.ts';
import { type Rights, readRights } from './rights.ts';
import { sideEffectsOf } from './side-effects.ts';
import { installationOf } from './terms.ts';

// Who may call what, as it was read and as it will be.

/** The keys, or why there are none. */
export type Keys = readonly Key[] | 'not asked' | 'refused' | 'failed';

export interface Reading {
  readonly state: TykState;
  /** Of the target's organisation. */
  readonly policies: readonly JsonObject[];
  /** False where only some policies were read. */
  readonly isWhole: boolean;
  readonly keys: Keys;
  readonly settings: TykSettings;
  readonly now: number;
}

const WHY_NO_KEYS = {
  'not asked': 'were not read',
  refused: 'may not be listed',
  failed: 'could not be read',
};

export function apiResources(apis: readonly Api[]): Resource[] {
  const { label } = apiDirectory(apis);
  return apis.map(({ id, name, isOas }) => {
    const aliases = [name, isOas ? name : withoutCategories(name)].map(normalName);
    return { type: 'api', id, name: label(id), aliases };
  });
}

function slotsOf({ state, policies }: Reading, pairs: readonly TykPair[], changing: readonly TykPair[]): Slot[] {
  const [{ client }, { bodyOf }] = [state, diffPolicies(state, pairs)];
  const [pairOf, isChanging] = [new Map(pairs.map((pair) => [pair.actual?.raw, pair])), new Set(changing)];
  const taken = new Set<string>();

  function slotOf(raw: JsonObject | undefined, pair: TykPair | undefined): Slot {
    const planned = pair && isChanging.has(pair) ? pair.desired && bodyOf(pair, pair.desired) : raw;
    const [wire = {}, before] = [raw ?? planned, raw && readRights(raw, client.hasDrafts)];
    // Two organisations on one Gateway may use the same id.
    const own = raw ? client.idOf(raw) : (pair?.key ?? '');
    const id = taken.has(own) ? `${own} of ${textOf(wire.org_id)}` : own;
    taken.add(id);
    const [vendorName, databaseId] = [normalName(nameOf(wire)), textOf(wire._id)];
    const source = pair?.desired?.placed.cursor.at('access');
    return {
      id,
      via: { policy: pair ? identityOfPair(pair).name : vendorName, managed: pair !== undefined, source },
      aliases: unique([vendorName, pair?.desired?.vendorName ?? '', effectiveId(wire), databaseId]).filter(Boolean),
      effectiveId: effectiveId(wire),
      databaseId,
      key: pair?.key,
      before,
      after: planned === raw ? before : planned && readRights(planned, client.hasDrafts),
    };
  }

  const slots = [
    ...policies.map((raw) => slotOf(raw, pairOf.get(raw))),
    ...changing.filter(({ actual, desired }) => desired && !actual).map((pair) => slotOf(undefined, pair)),
  ];
  // Tyk lists in no fixed order.
  const order = (left: string, right: string): number => Number(left > right) - Number(left < right);
  return slots.sort((left, right) => order(left.via.policy, right.via.policy) || order(left.id, right.id));
}

function handedToJwts(slots: readonly Slot[], apis: readonly Api[]): Set<Slot> {
  const named = new Set(apis.flatMap(({ jwtPolicies }) => jwtPolicies).filter(Boolean));
  const claiming = new Set(apis.filter(({ takesPolicyClaims }) => takesPolicyClaims).map(({ id }) => id));
  const mayBeClaimed = (rights: Rights | undefined): boolean =>
    rights?.entries.some(([api]) => claiming.has(api)) === true;
  return new Set(
    slots.filter(
      (slot) =>
        named.has(slot.effectiveId) || named.has(slot.databaseId) || [slot.before, slot.after].some(mayBeClaimed),
    ),
  );
}

function gapsOn(
  side: Side,
  { keys, isWhole, state, now }: Reading,
  slots: Slot[],
  cohorts: Cohort[],
  jwt: Set<Slot>,
): string[] {
  const listed = new Set(state.apis.map(({ id }) => id));
  const namesOf = (some: Slot[]): string =>
    listInWords(unique(some.filter((slot) => slot[side]).map(({ via }) => via.policy)), 3);
  const forJwts = namesOf([...jwt]);
  const stray = namesOf(slots.filter((slot) => slot[side]?.entries.some(([api]) => !listed.has(api))));
  const countOf = (isMeant: (cohort: Cohort) => unknown): number =>
    cohorts.filter(isMeant).flatMap((cohort) => cohort.keys.filter((key) => !hasExpired(key, now))).length;
  const [empty, doubtful] = [
    countOf((cohort) => cohort[side].isEmpty),
    countOf((cohort) => cohort[side].others?.some((term) => term.type === 'opaque' && term.doubt)),
  ];
  return [
    !isWhole && 'only the edited policies were read',
    typeof keys === 'string'
      ? `keys ${WHY_NO_KEYS[keys]}, so each policy stands for its keys`
      : forJwts && `the JWTs that get ${forJwts} cannot be listed, so the policy stands for them`,
    stray && `what ${stray} may grant on APIs that are not listed is left out`,
    empty > 0 && `the target has no version, and an old Gateway may admit ${count(empty, 'key')} with no API`,
    doubtful > 0 && `it cannot be told which APIs ${count(doubtful, 'key')} may call`,
  ].filter((gap): gap is string => Boolean(gap));
}

export function transitionOf(reading: Reading, pairs: readonly TykPair[], changing: readonly TykPair[]): Transition {
  const { state, keys, isWhole, settings, now } = reading;
  const [installation, slots] = [installationOf(settings, state.apis), slotsOf(reading, pairs, changing)];
  const [resources, { label }] = [apiResources(state.apis), apiDirectory(state.apis)];
  const [jwt, hasKeys] = [handedToJwts(slots, state.apis), typeof keys !== 'string'];
  const needsStandIns = !hasKeys && keys !== 'not asked';
  const cohorts = typeof keys === 'string' ? [] : cohortsOf(keys, slots, installation);

  function modelOf(slot: Slot, rights: Rights | undefined): { policy: Policy; holders: Holder[] } | undefined {
    if (!rights) return undefined;
    const { id, via, aliases, key } = slot;
    const alone = reachAlone(rights, installation);
    const [reach, isEnumerated] = [reachable(alone, [rights], installation), hasKeys && !jwt.has(slot)];
    return {
      policy: {
        id,
        kind: 'TokenPolicy',
        name: via.policy,
        resources: resourcesOf(alone, (api) => (installation.apis.has(api) ? api : label(api))),
        terms: generalTerms(rights),
        others: alone.others,
        causes: key === undefined ? [] : [key],
        source: via.source,
      },
      holders: [
        { type: 'policy', id, name: via.policy, aliases, holdings: holdingsOf([via], reach), isEnumerated },
        ...(needsStandIns ? [standInFor(slot, reach)] : []),
      ],
    };
  }

  const models = slots.map((slot) => {
    const before = modelOf(slot, slot.before);
    return { before, after: slot.after === slot.before ? before : modelOf(slot, slot.after) };
  });
  const ofKeys = cohorts.map((cohort) => keyHolders(cohort, now));
  const anyone = anyoneWith(state.apis.filter(({ isKeyless }) => isKeyless).map(({ id }) => id));

  const stateOn = (side: Side): AccessState => ({
    type: 'api',
    resources,
    holders: [
      anyone,
      ...models.flatMap((model) => model[side]?.holders ?? []),
      ...ofKeys.flatMap((holders) => holders[side]),
      ...(needsStandIns ? [KEYS_WITHOUT_POLICY] : []),
    ],
    policies: models.flatMap((model) => model[side]?.policy ?? []),
    listsAll: { resources: true, holders: isWhole },
    gaps: gapsOn(side, reading, slots, cohorts, jwt),
    horizonDays: TWO_YEARS,
  });

  const states = { before: stateOn('before'), after: stateOn('after') };
  const unlisted = hasKeys ? slots.filter((slot) => jwt.has(slot)) : slots;
  return {
    ...states,
    sideEffects: sideEffectsOf({ ...states, slots, unlisted, cohorts, isWhole, installation, label, now }),
  };
}
