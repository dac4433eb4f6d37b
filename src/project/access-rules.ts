import { type RuleResult, ruleResult } from '../access/counterexample.ts';
import type { AccessState } from '../access/model.ts';
import type { Rule } from '../access/rule.ts';
import { WORDS } from '../access/sentences.ts';
import { checkRule } from '../access/violations.ts';
import { invert, scheduleTimetable } from '../calendar/timetable.ts';
import { localTime } from '../calendar/zone.ts';
import { asList } from '../common/collections.ts';
import { listInWords, normalName, quote, suggest } from '../common/words.ts';
import { type Catalog, targetNames } from '../manifest/catalog.ts';
import type { Target } from '../manifest/config.ts';
import type { Cursor, Reference } from '../manifest/cursor.ts';
import type { Manifest } from '../manifest/manifests.ts';
import type { AccessRuleSpec } from '../manifest/schema.ts';
import { scheduleFrom } from '../manifest/time.ts';
import { providerOf } from '../providers/registry.ts';

/** The one of `fields` that the spec has. */
function oneOf<Field extends keyof AccessRuleSpec>(
  spec: AccessRuleSpec,
  fields: Field[],
  cursor: Cursor,
  isNeeded = true,
): Field | undefined {
  const [given, second] = fields.filter((field) => spec[field] !== undefined);
  const choices = listInWords(fields.map(quote), 6, 'or');
  if (second)
    return cursor.at(second).error(`A rule cannot have both ${given} and ${second}.`, 'Write one rule for each.');
  return given ?? (isNeeded ? cursor.error(`This rule has no ${choices}.`, 'Add one of them.') : undefined);
}

function referencesIn(names: string | string[] | undefined, cursor: Cursor): Reference[] {
  return asList(names).map((name, index) => ({ name: normalName(name), cursor: cursor.item(names, index) }));
}

function hoursOf(spec: AccessRuleSpec, cursor: Cursor, target: Target, catalog: Catalog, now: number): Rule['hours'] {
  const field = oneOf(spec, ['outside', 'during'], cursor, false);
  const calendar = field && catalog.calendar(spec[field] ?? '', cursor.at(field));
  if (!field || !calendar) return undefined;
  const zone = calendar.zone ?? target.timeZone;
  if (!zone)
    return cursor.at(field).error('This calendar has no time zone.', 'Set timeZone on the calendar or on the target.');
  const timetable = scheduleTimetable(scheduleFrom(calendar, localTime(now, zone).day));
  return { timetable: field === 'outside' ? invert(timetable) : timetable, zone };
}

/** The rule as each of its targets has it. Faults are reported at the manifest. */
export function compileRule(manifest: Manifest, catalog: Catalog, now: number): [target: string, rule: Rule][] {
  const [spec, cursor] = [manifest.spec as AccessRuleSpec, catalog.cursorOf(manifest)];
  const [type, mode] = [
    oneOf(spec, ['door', 'api', 'proxy'], cursor),
    oneOf(spec, ['never', 'only', 'always'], cursor),
  ];
  const { targets } = catalog.config;
  return targetNames(manifest).flatMap((name, index) => {
    const [target, here] = [targets.get(name), cursor.at('target').item(spec.target, index)];
    if (!target) return here.error(`There is no target ${quote(name)}.`, suggest(name, targets.keys())) ?? [];
    if (!type || !mode) return [];
    const { resourceType } = providerOf(target);
    if (type !== resourceType)
      return (
        cursor.at(type).error(`The target ${quote(name)} has no ${WORDS[type].noun}.`, `Write "${resourceType}".`) ?? []
      );
    const [resources, holders] = [referencesIn(spec[type], cursor.at(type)), referencesIn(spec[mode], cursor.at(mode))];
    const hours = hoursOf(spec, cursor, target, catalog, now);
    return [[name, { name: manifest.name, cursor: cursor.at(mode), resources, mode, holders, hours }]];
  });
}

export function checkRules(target: Target, rules: readonly Rule[], state: AccessState, now: number): RuleResult[] {
  return rules.map((rule) => ruleResult(target, rule, checkRule(rule, state, now)));
}
