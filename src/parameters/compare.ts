import type { Effect } from '../common/access.ts';
import { without } from '../common/collections.ts';
import { sameJson } from '../common/json.ts';
import { listInWords } from '../common/words.ts';
import { comparePlaces } from './compare-places.ts';
import { patternRegions } from './pattern-regions.ts';
import { judgePlace } from './places.ts';
import type { ParameterPolicy, ToggleRule } from './policy.ts';
import { judgeText, type RuleList } from './rules.ts';
import { GOVERNED_SERVICES, KNOWN_SERVICES, servicesWith, TOGGLES, type Toggle } from './services.ts';

/** The decision route refuses everything for a policy that is not there. */
const NO_SERVICES: RuleList<string> = { rules: [], fallback: 'deny' };

/**
 * Who gains or loses by a change; empty when nothing changes. A request is admitted when its service, its places and
 * its booleans each pass, so the three can be compared apart.
 */
export function compareParameterPolicies(
  before: ParameterPolicy | undefined,
  after: ParameterPolicy | undefined,
): Effect[] {
  const effects = compareServices(before?.services ?? NO_SERVICES, after?.services ?? NO_SERVICES);
  if (!before || !after) return effects;
  // A service that was gained or lost as a whole needs no finer account.
  const kept = allowedServices(before.services).filter((name) => judgeText(after.services, name).action === 'allow');
  if (kept.some((name) => GOVERNED_SERVICES.has(name))) effects.push(...comparePlaces(before.places, after.places));
  if (kept.some((name) => GOVERNED_SERVICES.get(name)?.fills)) effects.push(...compareDefaultPlaces(before, after));
  for (const toggle of TOGGLES) {
    const services = servicesWith(toggle).filter((name) => kept.includes(name));
    if (services.length === 0) continue;
    effects.push(...compareToggle(toggle, before.toggles[toggle], after.toggles[toggle], listInWords(services)));
  }
  return effects;
}

function allowedServices(list: RuleList<string>): string[] {
  return KNOWN_SERVICES.filter((name) => judgeText(list, name).action === 'allow');
}

function compareServices(before: RuleList<string>, after: RuleList<string>): Effect[] {
  if (sameJson(before, after)) return [];
  const regions = patternRegions(before, after, KNOWN_SERVICES);
  const [was, is] = [allowedServices(before), allowedServices(after)];
  const [gained, lost] = [without(is, was), without(was, is)];
  for (const { pattern, ...region } of regions ?? []) {
    if (region.before === region.after) continue;
    const label = /[*?]/.test(pattern) ? `any future service that matches ${pattern}` : pattern;
    (region.after === 'allow' ? gained : lost).push(label);
  }
  const effects: Effect[] = [];
  if (gained.length > 0) effects.push({ access: 'widens', text: `callers may now use ${listInWords(gained)}` });
  if (lost.length > 0) effects.push({ access: 'narrows', text: `callers may no longer use ${listInWords(lost)}` });
  if (!regions) effects.push({ access: 'unknown', text: 'the service patterns are too intricate to compare' });
  return effects;
}

function compareDefaultPlaces(before: ParameterPolicy, after: ParameterPolicy): Effect[] {
  const [was, is] = [before, after].map(
    ({ places, defaultPlace }) => !defaultPlace || judgePlace(places, defaultPlace).decision === 'allow',
  );
  const subject = 'a request that names no place';
  if (was && !is) return [{ access: 'narrows', text: `${subject} is now refused` }];
  if (is && !was) return [{ access: 'widens', text: `${subject} is no longer refused` }];
  if (!is || before.defaultPlace?.text === after.defaultPlace?.text) return [];
  return [{ access: 'none', text: `${subject} now gets ${after.defaultPlace?.text ?? 'no default'}` }];
}

function compareToggle(name: Toggle, before: ToggleRule, after: ToggleRule, services: string): Effect[] {
  const effects: Effect[] = [];
  for (const state of [true, false]) {
    const [was, is] = [before, after].map(({ forced, fill }) => !forced || fill === state);
    if (was === is) continue;
    const text = `callers may ${is ? 'now' : 'no longer'} set ${name}=${Number(state)} on ${services}`;
    effects.push({ access: is ? 'widens' : 'narrows', text });
  }
  if (before.fill !== after.fill && !after.forced) {
    const value = after.fill === undefined ? "the service's own choice" : Number(after.fill);
    effects.push({ access: 'none', text: `${name} now defaults to ${value} on ${services}` });
  }
  return effects;
}
