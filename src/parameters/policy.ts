import { asList } from '../common/collections.ts';
import { quote, suggest } from '../common/words.ts';
import { judgePlace, type Place, type PlaceRules, readPlace } from './places.ts';
import {
  type Action,
  ALL_IDS,
  type IdRange,
  judgeText,
  matchesWildcard,
  type Rule,
  type RuleList,
  uniformIdAction,
  uniformTextAction,
} from './rules.ts';
import type { ParameterPolicySpec } from './schema.ts';
import { KNOWN_SERVICES, TOGGLES, type Toggle } from './services.ts';

type Path = (string | number)[];
type Report = (path: Path, message: string, fix?: string) => void;
type Written = string | number;
type WrittenRule = Partial<Record<Action, Written | Written[]>>;

export interface ToggleRule {
  /** False when the policy leaves the parameter out and the default action governs it. */
  listed: boolean;
  /** What a request that leaves it out is given. Undefined leaves the choice to the service. */
  fill: boolean | undefined;
  /** Whether `fill` is the only state allowed. */
  forced: boolean;
}

export interface ParameterPolicy {
  defaultAction: Action;
  services: RuleList<string>;
  places: PlaceRules;
  defaultPlace: Place | undefined;
  toggles: Record<Toggle, ToggleRule>;
}

const UTC = { id: 1440, urlid: '/utc' };

/** Reports every fault, with its path below `spec`. A policy that had one must not be enforced. */
export function compileParameterPolicy(spec: ParameterPolicySpec, report: Report, warn: Report): ParameterPolicy {
  const services = compileRules(spec, 'service', report, (text, path) => readServicePattern(text, path, report, warn));
  const ids = compileRules(spec, 'location-id', report, (text, path) => readRange(text, path, report));
  const urlids = compileRules(spec, 'location-urlid', report, (text, path) =>
    readUrlidPattern(text, path, report, warn),
  );
  const places: PlaceRules = {
    ids: { ...ids, uniform: uniformIdAction(ids) },
    urlids: { ...urlids, uniform: uniformTextAction(urlids) },
    ...compileLocations(spec, report),
  };
  const toggles = TOGGLES.map((toggle) => [toggle, compileToggle(spec, toggle, report)]);
  const policy: ParameterPolicy = {
    defaultAction: spec.default,
    services,
    places,
    defaultPlace: compileDefaultPlace(spec, places, report, warn),
    toggles: Object.fromEntries(toggles),
  };
  warnOfDeadEnds(policy, warn);
  return policy;
}

function compileRules<Value>(
  spec: ParameterPolicySpec,
  parameter: 'service' | 'location-id' | 'location-urlid',
  report: Report,
  read: (text: string, path: Path) => Value | undefined,
): RuleList<Value> {
  const written: WrittenRule[] = spec.parameters?.[parameter]?.rules ?? [];
  const rules = written.map((rule, index): Rule<Value> => {
    const path = ['parameters', parameter, 'rules', index];
    if ((rule.allow === undefined) === (rule.deny === undefined)) {
      report(path, 'A rule takes exactly one of `allow` and `deny`.', 'Write one rule for each; the last match wins.');
    }
    const action = rule.deny === undefined ? 'allow' : 'deny';
    const pathOf = (at: number): Path => (Array.isArray(rule[action]) ? [...path, action, at] : [...path, action]);
    return { action, values: asList(rule[action]).flatMap((value, at) => read(String(value), pathOf(at)) ?? []) };
  });
  return { rules, fallback: spec.default };
}

function readRange(text: string, path: Path, report: Report): IdRange | undefined {
  if (text === '*') return ALL_IDS;
  const [, first, last = first] = /^(\d{1,15})(?: ?- ?(\d{1,15}))?$/.exec(text) ?? [];
  const [from, to] = [Number(first), Number(last)];
  if (from <= to) return { from, to };
  if (first) report(path, `The range ${text} runs backwards.`, `Write ${to}-${from}.`);
  else report(path, `${quote(text)} is no id or closed range.`, 'Write 187, 1-300, or "*" for every id.');
  return undefined;
}

function readPattern(text: string, path: Path, report: Report): string | undefined {
  if (!/^[!-~]+$/.test(text) || text.includes(',')) {
    report(path, `${quote(text)} is not one ASCII name or pattern.`, 'Put several in a list, without spaces.');
  } else if (text !== text.toLowerCase()) {
    report(
      path,
      `${quote(text)} has capitals, but requests are matched in lower case.`,
      `Write ${text.toLowerCase()}.`,
    );
  } else return text;
  return undefined;
}

function readServicePattern(text: string, path: Path, report: Report, warn: Report): string | undefined {
  const pattern = readPattern(text, path, report);
  if (pattern && !KNOWN_SERVICES.some((service) => matchesWildcard(pattern, service))) {
    warn(path, `${quote(pattern)} matches no known service.`, suggest(pattern, KNOWN_SERVICES));
  }
  return pattern;
}

function readUrlidPattern(text: string, path: Path, report: Report, warn: Report): string | undefined {
  const pattern = readPattern(text, path, report);
  if (pattern && !/[*?]/.test(pattern) && !readPlace(pattern).urlid) {
    warn(
      path,
      `${quote(pattern)} is no text id, so it matches nothing.`,
      'Write norway/oslo or norway/*, for example.',
    );
  }
  return pattern;
}

function readId(text: string, path: Path, report: Report): Place | undefined {
  const place = readPlace(text);
  if (place.id !== undefined) return place;
  report(path, `${quote(text)} is not the number of a place.`, 'Write one whole number, such as 187.');
  return undefined;
}

function readUrlid(text: string, path: Path, report: Report): Place | undefined {
  const place = readPlace(text);
  if (place.urlid === text) return place;
  report(path, `${quote(text)} is not the text id of a place.`, 'Write one in lower case, such as norway/oslo.');
  return undefined;
}

function compileLocations(spec: ParameterPolicySpec, report: Report): Pick<PlaceRules, 'urlidOf' | 'idOf'> {
  const urlidOf = new Map<number, string>();
  const idOf = new Map<string, number>();
  for (const [key, value] of Object.entries(spec.locations ?? {})) {
    const path = ['locations', key];
    const id = readId(key, path, report)?.id;
    const urlid = readUrlid(value, path, report)?.urlid;
    if (id === undefined || urlid === undefined) continue;
    if (idOf.has(urlid)) report(path, `${urlid} is already paired with ${idOf.get(urlid)}.`, 'Remove one of the two.');
    urlidOf.set(id, urlid);
    idOf.set(urlid, id);
  }
  if (!urlidOf.has(UTC.id) && !idOf.has(UTC.urlid)) {
    urlidOf.set(UTC.id, UTC.urlid);
    idOf.set(UTC.urlid, UTC.id);
  }
  return { urlidOf, idOf };
}

function compileDefaultPlace(
  spec: ParameterPolicySpec,
  places: PlaceRules,
  report: Report,
  warn: Report,
): Place | undefined {
  const id = spec.parameters?.['location-id']?.default;
  const urlid = spec.parameters?.['location-urlid']?.default;
  const path = ['parameters', urlid === undefined ? 'location-id' : 'location-urlid', 'default'];
  if (id !== undefined && urlid !== undefined) {
    report(path, 'Both forms of a place have a default, and the vendor does not say which wins.', 'Keep one.');
    return undefined;
  }
  if (id === undefined && urlid === undefined) return undefined;
  const place = urlid === undefined ? readId(String(id), path, report) : readUrlid(urlid, path, report);
  if (!place) return undefined;
  const { decision, reason } = judgePlace(places, place);
  if (decision === 'deny') {
    report(path, `The policy denies its own default place. ${reason}`, 'Allow that place, or choose another.');
    return place;
  }
  if (decision === 'unknown') warn(path, 'Requests that rely on the default place will be refused.', reason);
  warn(
    path,
    'The vendor does not say which request parameter a default place fills.',
    'Gatehouse fills placeid on timeservice, fromid on converttime and toid on dialcode.',
  );
  return place;
}

function compileToggle(spec: ParameterPolicySpec, toggle: Toggle, report: Report): ToggleRule {
  const written = spec.parameters?.[`param-${toggle}`];
  // Denying both states is a contradiction, which the vendor settles as "off".
  if (!written)
    return { listed: false, fill: spec.default === 'deny' ? false : undefined, forced: spec.default === 'deny' };
  if (written.value !== undefined && written.default === !written.value) {
    const path = ['parameters', `param-${toggle}`, 'default'];
    report(path, `The default is ${written.default}, but only ${written.value} is allowed.`, 'Remove one of the two.');
  }
  return { listed: true, fill: written.value ?? written.default, forced: written.value !== undefined };
}

function warnOfDeadEnds({ services, places }: ParameterPolicy, warn: Report): void {
  const pathOf = (parameter: string, list: RuleList<unknown>): Path =>
    list.rules.length > 0 ? ['parameters', parameter] : ['default'];
  if (KNOWN_SERVICES.every((service) => judgeText(services, service).action === 'deny')) {
    warn(pathOf('service', services), 'No known service is allowed.', 'Add an `allow` rule under `service`.');
  }
  const forms = [
    ['location-id', places.ids, places.urlids],
    ['location-urlid', places.urlids, places.ids],
  ] as const;
  for (const [parameter, form, other] of forms) {
    if (form.uniform !== 'deny' || !other.rules.some((rule) => rule.action === 'allow')) continue;
    const message = `No place passes ${parameter}, and a place must pass in both forms, so every place is denied.`;
    warn(pathOf(parameter, form), message, `Give ${parameter} the rule \`allow: "*"\`.`);
  }
}
