import { judgePolicies } from '../../../access/judge.ts';
import type { AccessState, Transition } from '../../../access/model.ts';
import { type Access, type Effect, mayWiden } from '../../../common/access.ts';
import { groupBy, sortedSet, unique } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import { count, listInWords } from '../../../common/words.ts';
import { partnerFinder, type Shift, setApart, shiftsBetween } from './combinations.ts';
import { type Cohort, hasExpired, type Slot } from './holders.ts';
import { grantsAlone } from './merge.ts';
import { reachAlone } from './policy.ts';
import type { Rights } from './rights.ts';
import type { Installation } from './terms.ts';

// What a change does that its policy's terms do not show, above all to keys that hold other policies too.

export interface Changes {
  readonly before: AccessState;
  readonly after: AccessState;
  readonly slots: readonly Slot[];
  /** The policies that have holders which are not among the `cohorts`. */
  readonly unlisted: readonly Slot[];
  readonly cohorts: readonly Cohort[];
  readonly isWhole: boolean;
  readonly installation: Installation;
  label(api: string): string;
  readonly now: number;
}

function when(condition: boolean, access: Access, text: string): Effect[] {
  return condition ? [{ access, text }] : [];
}

function ofEdit(before: Rights, after: Rights, { label }: Changes): Effect[] {
  const apart = setApart(grantsAlone(before), grantsAlone(after)).map(label);
  return when(
    apart.length > 0,
    'widens',
    `calls to ${listInWords(apart)} no longer count against the limits of the other APIs`,
  );
}

function ofPolicy({ before, after }: Slot, isUnlisted: boolean, changes: Changes): Effect[] {
  if (before && after) return ofEdit(before, after, changes);
  const onlyLimits = (rights: Rights): boolean =>
    !rights.stops && grantsAlone(rights).size === 0 && !reachAlone(rights, changes.installation).others;
  if (after)
    return when(
      onlyLimits(after),
      'unknown',
      "a new policy that grants no API, and sets limits for a key's other policies",
    );
  if (!before || !isUnlisted) return [];
  return [
    ...when(before.stops, 'widens', 'keys that it stopped work again if they hold another policy'),
    ...when(onlyLimits(before), 'unknown', 'its limits no longer apply to the keys that hold it'),
  ];
}

interface Felt extends Shift {
  readonly slot: Slot;
  readonly cohort: Cohort;
}

/** What really changes for some keys, laid to the policies that bring it about by themselves, or else to all. */
function feltBy(cohort: Cohort, now: number): Felt[] {
  if (cohort.before === cohort.after || cohort.keys.every((key) => hasExpired(key, now))) return [];
  const changed = cohort.slots.filter(({ before, after }) => before !== after);
  const steps = (changed.length > 1 ? changed : []).map((slot) => ({
    slot,
    shifts: [
      ...shiftsBetween(cohort.before, cohort.reachWith([slot]), now),
      ...shiftsBetween(cohort.reachWith(changed.filter((other) => other !== slot)), cohort.after, now),
    ],
  }));
  return shiftsBetween(cohort.before, cohort.after, now).flatMap((shift) => {
    const blamed = steps.filter(({ shifts }) => shifts.some((each) => sameJson(each, shift))).map(({ slot }) => slot);
    return (blamed.length > 0 ? blamed : changed).map((slot) => ({ ...shift, slot, cohort }));
  });
}

const OUTCOMES: Partial<Record<Access, string>> = {
  widens: 'widens',
  narrows: 'narrows',
  mixed: 'both widens and narrows',
  unknown: 'changes in a way that cannot be judged',
};

/** Only what the policy's own verdict does not say already. */
function ofKeys(felt: Felt[], told: Access[], { label, now }: Changes): Effect[] {
  const isTold = (access: Access): boolean => told.includes(access) || told.includes('mixed');
  const news = felt.filter(({ access }) => !isTold(access));
  return [...groupBy(news, ({ access }) => access)].map(([access, alike]) => {
    const keys = unique(alike.map(({ cohort }) => cohort)).flatMap((cohort) =>
      cohort.keys.filter((key) => !hasExpired(key, now)),
    );
    const apis = sortedSet(alike.map(({ api }) => (api === undefined ? 'any other API' : label(api))));
    const text = `access to ${listInWords(apis)} ${OUTCOMES[access]} for ${count(keys.length, 'key')}, once all the policies on a key are merged`;
    return { access, text };
  });
}

export function sideEffectsOf(changes: Changes): Transition['sideEffects'] {
  const { before, after, slots, cohorts, isWhole, installation, now } = changes;
  const changed = slots.filter((slot) => slot.before !== slot.after && !sameJson(slot.before, slot.after));
  const unlisted = new Set(changes.unlisted);
  const felt = groupBy(
    cohorts.flatMap((cohort) => feltBy(cohort, now)),
    ({ slot }) => slot,
  );
  // A new policy widens already, or only stops keys.
  const isRisky = (slot: Slot): boolean =>
    unlisted.has(slot) && slot.before !== undefined && !(slot.after?.stops && !slot.after.mayBeUnloaded);
  const judged = new Set(changed.filter((slot) => isRisky(slot) || felt.has(slot)).map(({ id }) => id));
  const only = (state: AccessState): AccessState => ({
    ...state,
    policies: state.policies.filter(({ id }) => judged.has(id)),
  });
  const alone = groupBy(
    judgePolicies({ before: only(before), after: only(after), sideEffects: [] }, now),
    ({ causes }) => causes[0],
  );
  let findPartner: ReturnType<typeof partnerFinder> | undefined;

  function ofUnlisted(slot: Slot): Effect[] {
    const merged = (rights: Rights | undefined): unknown => rights && { ...rights, keyLife: 0, hmac: false };
    if (sameJson(merged(slot.before), merged(slot.after))) return [];
    findPartner ??= partnerFinder(changes.unlisted, installation, now);
    const partner = isWhole ? findPartner(slot) : 'unread';
    if (!partner) return [];
    const other =
      typeof partner === 'string'
        ? `another policy (${partner === 'unread' ? 'the others were not read' : 'there are too many to try'})`
        : partner.via.policy;
    return [{ access: 'unknown', text: `a key that also holds ${other} may gain by this, since Tyk merges the two` }];
  }

  return changed.flatMap((slot) => {
    const own = ofPolicy(slot, unlisted.has(slot), changes);
    const told = [...(alone.get(slot.key) ?? []), ...own].map(({ access }) => access);
    const effects = [
      ...own,
      ...ofKeys(felt.get(slot) ?? [], told, changes),
      ...(isRisky(slot) && !told.some(mayWiden) ? ofUnlisted(slot) : []),
    ];
    return effects.map((effect) => ({
      ...effect,
      kind: 'TokenPolicy',
      name: slot.via.policy,
      causes: [slot.key ?? ''],
    }));
  });
}
