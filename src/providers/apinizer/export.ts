import { ALL_DAY } from '../../calendar/ranges.ts';
import { isNeverOpen, writeHours, writeWeek } from '../../calendar/week.ts';
import { isZone } from '../../calendar/zone.ts';
import { isBlank, type JsonObject, sameJson } from '../../common/json.ts';
import { listInWords } from '../../common/words.ts';
import { pathInWords } from '../../manifest/schema-errors.ts';
import type { Exported } from '../contract.ts';
import { zoneOf } from './meaning.ts';
import { type Entry, foldName, listKey, type ProxyState, placeInWords, TIME_RESTRICTION } from './model.ts';
import { tidyPolicy, withoutDefaults } from './normal-form.ts';
import { COMMON_FIELDS, GROUP, hasCustomMessages, isUntouchable } from './policy-types.ts';
import { leavesOf, looksSecret } from './secrets.ts';
import { mergeDates, readRules } from './time-rules.ts';
import { blindSpots } from './unhide.ts';

function whySkipped({ name, policy, mark }: Entry, { entries }: ProxyState): string | undefined {
  if (policy.type === GROUP) return 'It is a policy group, whose members cannot be read.';
  if (isUntouchable(policy.type)) return 'It belongs to the system.';
  if (name === '') return 'Apinizer does not show its name. Write its manifest by hand, with "metadata.adopt: true".';
  if (entries.filter((other) => foldName(other.name) === foldName(name)).length > 1)
    return 'Several policies of the proxy have this name. Rename one in the console.';
  const hidden = blindSpots(policy);
  if (hidden.length > 0)
    return `It is partly hidden or secret (${listInWords(hidden)}). Write its manifest by hand, with "metadata.adopt: true".`;
  const secrets = leavesOf(policy)
    .filter(({ path, value }) => looksSecret(policy, path, value))
    .map(({ path }) => pathInWords(path));
  if (secrets.length === 0 && mark?.secrets === undefined) return undefined;
  return `It seems to hold a secret${secrets.length > 0 ? ` (${listInWords(secrets)})` : ''}. Write its manifest by hand, with {secret: NAME}.`;
}

/** Undefined where the rules say more than a TimeRestriction can. */
function restrictionSpec(policy: JsonObject): JsonObject | undefined {
  const { week, dates, unclear } = readRules(policy.restrictionList);
  const isPlain = Object.keys(policy).every((key) =>
    [...COMMON_FIELDS, 'actionType', 'zoneId', 'restrictionList'].includes(key),
  );
  if (policy.type !== TIME_RESTRICTION || !isPlain || unclear.length > 0 || !isZone(zoneOf(policy))) return undefined;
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

function exportEntry(entry: Entry, state: ProxyState): Exported {
  const { errorMessageList, parentErrorType: _, ...fields } = tidyPolicy(entry.policy);
  const policy = withoutDefaults({
    ...fields,
    errorMessageList: hasCustomMessages(entry.policy) ? errorMessageList : undefined,
  });
  const restriction = restrictionSpec(policy);
  const list = state.entries.filter((other) => listKey(other) === listKey(entry));
  const position = list.indexOf(entry) + 1;
  const identity = {
    kind: restriction ? 'TimeRestriction' : 'ProxyPolicy',
    type: 'policy',
    vendorName: entry.name || `${entry.policy.type} at position ${position} of ${placeInWords(entry)}`,
    scope: state.name,
  };
  const skipped = whySkipped(entry, state);
  if (skipped) return { ...identity, skipped };
  const placement = {
    proxy: state.name,
    endpoint: entry.endpoint,
    pipeline: entry.pipeline === 'request' ? undefined : entry.pipeline,
    // The order in which policies run matters, and Git should know it.
    order: list.length > 1 ? position : undefined,
  };
  return { ...identity, spec: { ...placement, ...(restriction ?? { policy }) } };
}

export function exportProxy(state: ProxyState): Exported[] {
  return state.entries.map((entry) => exportEntry(entry, state));
}
