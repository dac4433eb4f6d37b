import { localTime, localTimeInWords } from '../calendar/zone.ts';
import { isoTime } from '../common/clock.ts';
import { unique } from '../common/collections.ts';
import type { Position } from '../common/errors.ts';
import { listInWords } from '../common/words.ts';
import type { Cursor } from '../manifest/cursor.ts';
import { viaOf } from './grants.ts';
import { type Holder, isIndividual, type Resource } from './model.ts';
import type { Rule } from './rule.ts';
import { holdersInWords, WORDS } from './sentences.ts';
import { termsOfType } from './terms.ts';
import type { Counterexample } from './violations.ts';

/** What a check of one rule on one target found. It names no person, so it may go anywhere. */
export interface RuleResult {
  readonly target: string;
  readonly rule: string;
  readonly status: 'holds' | 'broken' | 'undecided';
  readonly position: Position;
  /** Who, where, when and through which policy. Absent for a rule that holds. */
  readonly text?: string;
  readonly counterexample?: {
    readonly holder: Pick<Holder, 'type' | 'name'>;
    readonly resource: Pick<Resource, 'type' | 'name'>;
    readonly at: string;
    readonly via: readonly string[];
  };
}

const TIME = / on \w{3} \d+ \w{3} \d{4} [\d:]+ \(\S+\)/g;

/** A counterexample's time moves on with the clock, which does not make it news. */
export function withoutTimes(text: string): string {
  return text.replace(TIME, '');
}

export function lineOf(cursor: Cursor): string {
  const { file, line } = cursor.position();
  return `${file}:${line}`;
}

function whoInWords({ holder, named, resource }: Counterexample): string {
  if (!isIndividual(holder)) return holdersInWords([{ ...holder, people: undefined }], resource.type);
  const noun = holder.type === 'user' ? 'person' : holder.type;
  return named && !isIndividual(named)
    ? `a ${noun} ${named.type === 'group' ? 'in' : 'with'} ${named.name}`
    : `a ${noun}`;
}

export function counterexampleInWords(rule: Rule, example: Counterexample, fallbackZone = 'UTC'): string {
  const { holder, resource, at, routes, isSure, grant } = example;
  const terms = grant?.terms ?? [];
  const zone = rule.hours?.zone ?? termsOfType(terms, 'hours')[0]?.zone ?? fallbackZone;
  const may = rule.mode === 'always' ? (isSure ? 'may not' : 'might not') : isSure ? 'may' : 'might';
  const when = `on ${localTimeInWords(localTime(at * 1000, zone))} (${zone})`;
  const policies = viaOf(rule.mode === 'always' ? (grant?.routes ?? []) : routes).map(
    ({ policy, group, source }) =>
      `${policy}${group && group !== holder.name ? ` of ${group}` : ''}${source ? ` (${lineOf(source)})` : ''}`,
  );
  const through =
    policies.length > 0 ? `, ${rule.mode === 'always' ? 'with' : 'through'} ${listInWords(unique(policies), 4)}` : '';
  const doubts = terms.flatMap((term) =>
    term.type === 'hours'
      ? (term.doubt?.words ?? [])
      : term.type === 'opaque'
        ? (term.doubt?.replace(/\.$/, '') ?? [])
        : [],
  );
  const doubt = holder.standsFor ? 'who holds it is not known' : (doubts[0] ?? 'not all that decides it is known');
  return `${whoInWords(example)} ${may} ${WORDS[resource.type].verb} ${resource.name} ${when}${through}${isSure ? '' : `: ${doubt}`}`;
}

export function ruleResult(
  target: { name: string; timeZone?: string },
  rule: Rule,
  example: Counterexample | undefined,
): RuleResult {
  const result = { target: target.name, rule: rule.name, position: rule.cursor.position() };
  if (!example) return { ...result, status: 'holds' };
  const { holder, named, resource, at, routes, isSure } = example;
  const collective = [holder, named].find((each) => each && !isIndividual(each));
  return {
    ...result,
    status: isSure ? 'broken' : 'undecided',
    text: counterexampleInWords(rule, example, target.timeZone),
    counterexample: {
      holder: collective ? { type: collective.type, name: collective.name } : { type: holder.type, name: '' },
      resource: { type: resource.type, name: resource.name },
      at: isoTime(at * 1000),
      via: unique(viaOf(routes).map(({ policy }) => policy)),
    },
  };
}

/** "AccessRule/lab is broken: …" */
export function resultInWords({ rule, status, text }: RuleResult): string {
  return `AccessRule/${rule} ${status === 'holds' ? 'holds' : `is ${status}: ${text}`}.`;
}
