import { foldImpact } from '../access/fold.ts';
import type { Access, Effect } from '../common/access.ts';
import { groupBy, unique } from '../common/collections.ts';
import { describePosition } from '../common/errors.ts';
import { canonicalJson, isObject, type Json } from '../common/json.ts';
import { listInWords, printable } from '../common/words.ts';
import type { Action, Change, Field, Report, Subject, TargetProblem } from '../engine/report.ts';

// The words that the text and Markdown reports share.

export const RISK_ORDER: Access[] = ['widens', 'mixed', 'unknown', 'narrows', 'none'];
export const SIGNS: Record<Action, string> = {
  create: '+',
  update: '~',
  replace: '±',
  delete: '-',
  adopt: '=',
  deploy: '>',
};
const ACTIONS = Object.keys(SIGNS) as Action[];

export function byRisk<Item extends { access: Access }>(items: Item[]): Item[] {
  return items.toSorted((left, right) => RISK_ORDER.indexOf(left.access) - RISK_ORDER.indexOf(right.access));
}

/** In YAML's flow style, with quotes only where the text would be unclear without. */
export function valueInWords(value: Json | undefined, nested = false): string {
  if (Array.isArray(value)) return `[${value.map((item) => valueInWords(item, true)).join(', ')}]`;
  if (isObject(value)) {
    const members = Object.entries(value).filter(([, member]) => member !== undefined);
    return `{${members.map(([key, member]) => `${valueInWords(key, true)}: ${valueInWords(member, true)}`).join(', ')}}`;
  }
  if (typeof value !== 'string') return value === null || value === undefined ? '(none)' : String(value);
  const isUnclear =
    /^\s|\s$|^$|^(true|false|null|-?\d+(\.\d+)?)$|["\n\t]/.test(value) || (nested && /, |[[\]{}]/.test(value));
  return printable(isUnclear ? JSON.stringify(value) : value);
}

function sideInWords(path: string, value: Json): string {
  if (!Array.isArray(value)) return valueInWords(value);
  if (/(weekly\.\w+|holidayHours)$/.test(path)) return value.join(', ') || 'closed';
  return valueInWords(value);
}

export interface FieldLine {
  sign: '+' | '-' | '~';
  text: string;
  /** An entry of the list that the line before names. */
  nested?: true;
}

const LONGEST_LINE = 80;

export function fieldLines({ path, before, after, drift }: Field): FieldLine[] {
  const name = `${printable(path)}:`;
  const tag = drift ? '  (drift)' : '';
  const [from, to] = [sideInWords(path, before), sideInWords(path, after)];
  const sign = before === null ? '+' : after === null ? '-' : '~';
  const whole: FieldLine = {
    sign,
    text: `${name} ${sign === '+' ? to : sign === '-' ? from : `${from} -> ${to}`}${tag}`,
  };
  const [old, fresh] = [before ?? [], after ?? []];
  if (whole.text.length <= LONGEST_LINE || !Array.isArray(old) || !Array.isArray(fresh)) return [whole];
  const only = (items: Json[], others: Json[], itsSign: '+' | '-'): FieldLine[] => {
    const shared = new Set(others.map(canonicalJson));
    return items
      .filter((item) => !shared.has(canonicalJson(item)))
      .map((item) => ({ sign: itsSign, text: valueInWords(item), nested: true }));
  };
  const entries = [...only(old, fresh, '-'), ...only(fresh, old, '+')];
  return entries.length > 0 ? [{ sign, text: name + tag }, ...entries] : [whole];
}

/** The fields of a change, with weekdays that change alike on one line. */
export function changeLines({ fields }: Pick<Change, 'fields'>): FieldLine[] {
  const alike = groupBy(fields, (field) =>
    /weekly\.\w{3}$/.test(field.path)
      ? `${field.path.slice(0, -3)}${canonicalJson([field.before, field.after, field.drift])}`
      : field,
  );
  return [...alike.values()].flatMap(([first, ...others]) => {
    if (!first) return [];
    const days = [first, ...others].map(({ path }) => path.slice(-3)).join();
    const [line, ...rest] = fieldLines(first);
    const short =
      days.length > 7 && 'mon,tue,wed,thu,fri,sat,sun'.includes(days) ? `${days.slice(0, 3)}-${days.slice(-3)}` : days;
    return line
      ? [
          others.length > 0
            ? { ...line, text: line.text.replace(`${first.path}:`, `${first.path.slice(0, -3)}${short}:`) }
            : line,
          ...rest,
        ]
      : [];
  });
}

export function subjectOf({
  action,
  kind,
  name,
  scope,
  environment,
}: Pick<Change, 'kind' | 'name' | 'scope' | 'environment'> & { action: string }): string {
  return printable(
    action === 'deploy' ? `${name} to ${environment}` : `${kind}/${name}${scope === undefined ? '' : ` on ${scope}`}`,
  );
}

export function remarksOf({ adopts, renamedFrom, reverts, origin }: Change): string[] {
  return [
    ...(reverts ? ['reverting'] : []),
    ...(renamedFrom === undefined ? [] : [`was ${printable(renamedFrom)}`]),
    ...(adopts ? ['adopts the existing object'] : []),
    ...(origin === 'drift' ? ['drift'] : []),
  ];
}

/** Returns a function that gives a change's hold or failure in words, and nothing where it repeats the last one. */
export function reasonTeller(): (change: Change) => string | undefined {
  let last: string | undefined;
  return ({ hold, message = hold }) => {
    const isNew = message !== last;
    last = message;
    return isNew ? message : undefined;
  };
}

export function sentenceOf({ name, text, drift }: Effect & { name?: string }): string {
  return printable(`${name === undefined ? '' : `${name}: `}${text}${drift ? ' (undoing drift)' : ''}`);
}

/** What a plan opens with: the impact, folded, and then what only the policies' own effects show. Riskiest first. */
export function accessLines({ impact, accessSummary }: Report): (Effect & { target: string; name?: string })[] {
  const folded = [...groupBy(impact, ({ target, drift }) => `${target} ${drift}`).values()].flatMap((alike) => {
    const [{ target, drift }] = alike as [Report['impact'][number]];
    return foldImpact(alike).map((line) => ({ ...line, target, drift }));
  });
  const rest = accessSummary.filter(({ isInImpact }) => !isInImpact);
  const own = [
    ...groupBy(rest, ({ target, access, text, drift }) => [target, access, text, drift].join('\t')).values(),
  ].map((alike) => {
    return { ...(alike[0] as Subject & Effect), name: listInWords(unique(alike.map(({ name }) => name)), 4) };
  });
  return byRisk([...folded, ...own]);
}

export function problemInWords({ position, target, message, fix }: TargetProblem): string {
  const place = [position && describePosition(position), target]
    .filter(Boolean)
    .map((part) => `${part}: `)
    .join('');
  return printable(`${place}${message}${fix ? ` ${fix}` : ''}`);
}

/** "2 to create, 1 to deploy" */
export function planInWords({ changes }: Report): string {
  const byAction = groupBy(changes, ({ action }) => action);
  return ACTIONS.flatMap((action) =>
    byAction.has(action) ? [`${byAction.get(action)?.length} to ${action}`] : [],
  ).join(', ');
}

/** "3 done, 1 held" */
export function resultsInWords({ changes }: Report): string {
  return [...groupBy(changes, ({ result }) => result)]
    .map(([result, all]) => `${all.length} ${result}`)
    .sort((left, right) => Number(right.endsWith('done')) - Number(left.endsWith('done')))
    .join(', ');
}

export function isApplied({ changes }: Report): boolean {
  return changes.some(({ result }) => result !== undefined);
}

/** The last line of a report. */
export function verdictOf(report: Report): string {
  if (report.changes.length > 0)
    return isApplied(report) ? `Result: ${resultsInWords(report)}.` : `Plan: ${planInWords(report)}.`;
  if (report.accessSummary.length > 0 && report.errors.length === 0) return 'No change is planned at any target.';
  return report.errors.length > 0
    ? 'Nothing was changed, because of errors.'
    : 'No changes. The targets match the manifests.';
}
