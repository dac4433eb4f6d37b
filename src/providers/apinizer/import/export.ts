import { dayOf } from '../../../calendar/days.ts';
import { ALL_DAY } from '../../../calendar/ranges.ts';
import { isNeverOpen, writeHours, writeWeek } from '../../../calendar/week.ts';
import { isZone } from '../../../calendar/zone.ts';
import { isBlank, type JsonObject, sameJson } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import { pathInWords } from '../../../manifest/schema-errors.ts';
import type { Exported } from '../../contract.ts';
import { hasOnlyKnownFields, zoneOf } from '../access/semantics.ts';
import { leavesOf } from '../api/paths.ts';
import { GROUP, hasCustomMessages, isUntouchable, policyType } from '../api/policy-types.ts';
import { looksSecret } from '../api/secrets.ts';
import { mergeDates, readRules } from '../api/time-rules.ts';
import { hiddenInWords, hiddenPaths, showsLists } from '../diff/hidden-fields.ts';
import { plainPolicy } from '../diff/normal-form.ts';
import { type Entry, idOf, listKey, type ProxyState, placeInWords, TIME_RESTRICTION } from '../model.ts';

const BY_HAND = 'Write its manifest by hand';

function whySkipped({ name, policy, mark }: Entry, state: ProxyState): string | undefined {
  if (policy.type === GROUP) return 'It is a policy group, whose members cannot be read.';
  if (isUntouchable(policy.type)) return 'It belongs to the system.';
  if (name === '') return `Apinizer does not show its name. ${BY_HAND}, with "metadata.adopt: true".`;
  if (state.entries.filter((other) => idOf(other.name) === idOf(name)).length > 1)
    return 'Several policies of the proxy have this name. Rename one in the console.';
  const hidden = hiddenPaths(policy, showsLists(state)).map(hiddenInWords);
  if (hidden.length > 0) return `Apinizer hides ${listInWords(hidden)}. ${BY_HAND}, with "metadata.adopt: true".`;
  const secrets = leavesOf(policy).filter(({ path, value }) => looksSecret(policy, path, value));
  if (secrets.length > 0 || mark?.secrets !== undefined) {
    const where = secrets.length > 0 ? ` (${listInWords(secrets.map(({ path }) => pathInWords(path)))})` : '';
    return `It seems to hold a secret${where}. ${BY_HAND}, with {secret: NAME}.`;
  }
  if (mark && readRules(policy.restrictionList).dates.some(({ once }) => once !== undefined))
    return `It was made from a calendar with one-off holidays, which would become yearly. ${BY_HAND}.`;
  return undefined;
}

/** Undefined where the policy says more than a TimeRestriction can. */
function restrictionSpec(policy: JsonObject): JsonObject | undefined {
  if (policy.type !== TIME_RESTRICTION || policy.errorMessageList || !hasOnlyKnownFields(policy)) return undefined;
  const { week, dates, unclear } = readRules(policy.restrictionList);
  const datesExist = dates.every(({ day, month }) => day === 0 || month === 0 || dayOf({ year: 2028, month, day }));
  if (unclear.length > 0 || !datesExist || !isZone(zoneOf(policy))) return undefined;
  const dated = mergeDates(dates).map(({ day, month, hours }) => ({
    day: day || undefined,
    month: month || undefined,
    hours: sameJson(hours, ALL_DAY) ? undefined : writeHours(hours),
  }));
  return {
    description: policy.description,
    active: policy.active,
    action: policy.actionType === 'ALLOW' ? 'allow' : 'restrict',
    timeZone: zoneOf(policy),
    weekly: isNeverOpen(week) ? undefined : writeWeek(week),
    dates: isBlank(dated) ? undefined : dated,
    condition: policy.policyCondition,
  };
}

/** Without what the server would fill in again. */
function ownFields(policy: JsonObject): JsonObject {
  const { serverFields } = policyType(policy.type);
  const isOwn = (key: string): boolean =>
    !serverFields.includes(key) || (key === 'errorMessageList' && hasCustomMessages(policy));
  return plainPolicy(Object.fromEntries(Object.entries(policy).filter(([key]) => isOwn(key))));
}

function bodySpec({ type, description, ...fields }: JsonObject): JsonObject {
  // These two defaults surprise, so they are spelled out.
  const { actionType, zoneId } = policyType(type).defaults;
  return { policy: { type, description, actionType, zoneId, ...fields } };
}

function exportEntry(entry: Entry, state: ProxyState): Exported {
  const policy = ownFields(entry.policy);
  const skipped = whySkipped(entry, state);
  const restriction = restrictionSpec(policy);
  const list = state.entries.filter((other) => listKey(other) === listKey(entry));
  const position = list.indexOf(entry) + 1;
  const identity = {
    kind: restriction ? 'TimeRestriction' : 'ProxyPolicy',
    type: 'policy',
    vendorName: entry.name || `${entry.policy.type} at position ${position} of ${placeInWords(entry)}`,
    scope: state.name,
  };
  const placement = {
    proxy: state.name,
    endpoint: entry.endpoint,
    pipeline: entry.pipeline === 'request' ? undefined : entry.pipeline,
    // The order in which policies run matters, and Git should know it.
    order: list.length > 1 ? position : undefined,
  };
  // A policy that is skipped still takes up a position in its list.
  if (skipped) return { ...identity, spec: placement, skipped };
  return { ...identity, spec: { ...placement, ...(restriction ?? bodySpec(policy)) } };
}

export function exportProxy(state: ProxyState): Exported[] {
  return state.entries.map((entry) => exportEntry(entry, state));
}
