import { quote } from '../common/words.ts';
import type { ParameterPolicy, ToggleRule } from './policy.ts';
import { type RuleList, rangeInWords } from './rules.ts';
import { TOGGLES } from './services.ts';

/** One thing to do, and the lines indented under it. */
type Step = [heading: string, ...details: string[]];

/** The vendor has no management API, so a policy reaches it only by being typed in. */
export function consoleSteps(name: string, policy: ParameterPolicy): string[] {
  const { services, places, defaultPlace, toggles } = policy;
  const steps: Step[] = [
    [`In the timeanddate.com control panel, create or open the policy ${quote(name)}.`],
    [`Set its default action to ${policy.defaultAction}.`],
    ...ruleSteps('service', services, String, undefined),
    ...ruleSteps('location-id', places.ids, rangeInWords, defaultPlace?.id),
    ...ruleSteps('location-urlid', places.urlids, String, defaultPlace?.urlid),
    ...TOGGLES.filter((toggle) => toggles[toggle].listed).map(
      (toggle): Step => [`Add the parameter param-${toggle}: ${toggleInWords(toggles[toggle])}.`],
    ),
    ['Remove any other parameter from the policy.'],
    ['Save it, and check that your access key uses it. A change can take 5 minutes to apply.'],
  ];
  return steps.flatMap(([heading, ...details], at) => [
    `${at + 1}. ${heading}`,
    ...details.map((detail) => `     ${detail}`),
  ]);
}

function ruleSteps<Value>(
  parameter: string,
  { rules }: RuleList<Value>,
  write: (value: Value) => string,
  defaultValue: string | number | undefined,
): Step[] {
  const parts = [
    ...(defaultValue === undefined ? [] : [`the default value ${defaultValue}`]),
    ...(rules.length === 0 ? [] : ['these rules, in this order']),
  ];
  if (parts.length === 0) return [];
  const heading = `Add the parameter ${parameter} with ${parts.join(' and ')}${rules.length > 0 ? ':' : '.'}`;
  return [[heading, ...rules.map(({ action, values }) => `${action} ${values.map(write).join(', ')}`)]];
}

function toggleInWords({ fill, forced }: ToggleRule): string {
  const state = fill ? 'enabled' : 'disabled';
  if (forced) return `always ${state}`;
  return `allow both states, ${fill === undefined ? 'with no default' : `${state} by default`}`;
}
