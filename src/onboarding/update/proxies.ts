import { Refusal } from '../../common/errors.ts';
import { isObject, type Json, type JsonObject, listOf, mapValues, objectOf, objectsOf } from '../../common/json.ts';
import { isAlike } from '../edit/align.ts';
import type { Drift } from './drift.ts';
import { takeWeekly } from './hours.ts';
import { mergeFields, mergeSet, mergeValue, type Take, type Takes, takeValue, unlessEmpty } from './merge.ts';

// The fields of the kinds that go to an API proxy.

const HIDDEN = 'The vendor hides what differs.';

/** What a diff shows in place of a value that it cannot or must not show. */
const STAND_INS = new Map<Json, string>([
  ['(hidden)', HIDDEN],
  ['(concealed)', 'What differs may be a secret. Edit the manifest by hand, with {secret: NAME} where it is one.'],
  ['(another secret)', 'A secret differs, and secrets are never written.'],
]);

/** Refuses a value with a stand-in, and turns the diff's names of secrets back into references. */
function writable(value: Json | undefined): Json | undefined {
  if (Array.isArray(value)) return value.map((item) => writable(item) ?? null);
  if (isObject(value)) return mapValues(value, writable);
  const reason = STAND_INS.get(value ?? null);
  if (reason) throw new Refusal(reason);
  const secret = typeof value === 'string' ? /^\(secret (.+)\)$/.exec(value)?.[1] : undefined;
  return secret === undefined ? value : { secret };
}

/** The diff fills a hidden field in from the ledger, which is not what the vendor has now. */
function ifShown(vendorField: string, take: Take): Take {
  return (sides, drift) => {
    if (drift.hidden.includes(vendorField) || sides.have === '(hidden)') throw new Refusal(HIDDEN);
    return writable(take(sides, drift));
  };
}

function exportedSpec({ exported }: Drift): JsonObject {
  if (exported?.spec && !exported.skipped) return exported.spec;
  throw new Refusal(exported?.skipped ?? 'Its details cannot be read.');
}

const takeAddresses: Take = (sides) => (Array.isArray(sides.have) ? mergeSet(sides) : sides.have);

/** The diff has time rules by their meaning, which is not a form that a ProxyPolicy can hold. */
const takeRules: Take = (_, drift) => {
  const { policy } = exportedSpec(drift);
  if (policy) return objectOf(policy).restrictionList;
  throw new Refusal("Its time rules are in the vendor's own form. Edit them by hand, or make it a TimeRestriction.");
};

const takePolicy: Take = (sides, drift) =>
  mergeFields(sides, (member, field) => {
    const take = field === 'ipList' ? takeAddresses : field === 'restrictionList' ? takeRules : mergeValue;
    return ifShown(field, take)(member, drift);
  });

const takeDates: Take = ({ written, have }, drift) => {
  const lines = listOf(have);
  const entries = objectsOf(written).map((entry) => {
    const meaning = listOf(drift.meaningOf({ dates: [entry] }).dates);
    return { entry, meaning, isTrue: meaning.every((line) => lines.includes(line)) };
  });
  const said = entries.flatMap(({ meaning, isTrue }) => (isTrue ? meaning : []));
  // The export and the diff have the dates in the same order.
  const added = objectsOf(exportedSpec(drift).dates).filter((_, index) => !said.includes(lines[index] ?? null));
  const kept = entries.flatMap(({ entry, isTrue }) => {
    const heir = added.findIndex((each) => isAlike(each, entry));
    return isTrue ? [entry] : heir < 0 ? [] : added.splice(heir, 1);
  });
  const dates = [...kept, ...added];
  // A restriction needs weekly or dates.
  return objectOf(drift.desired.placed.spec as JsonObject).weekly ? unlessEmpty(dates) : dates;
};

const PLACEMENT: Takes = { pipeline: takeValue, endpoint: takeValue, order: takeValue };

export const PROXY_KINDS: Record<string, Takes> = {
  ProxyPolicy: { ...PLACEMENT, policy: takePolicy },
  TimeRestriction: {
    ...PLACEMENT,
    action: ifShown('actionType', takeValue),
    timeZone: ifShown('zoneId', takeValue),
    weekly: ifShown('restrictionList', takeWeekly),
    dates: ifShown('restrictionList', takeDates),
    condition: ifShown('policyCondition', (sides) => mergeValue(sides) ?? undefined),
    description: takeValue,
    active: takeValue,
  },
};
