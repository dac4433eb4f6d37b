export type Action = 'allow' | 'deny';

/** Both ends are included. */
export interface IdRange {
  from: number;
  to: number;
}

/** Ids are assumed to fit 32 bits. A larger number might wrap round at the vendor, so it is not read as an id. */
export const ALL_IDS: IdRange = { from: 1, to: 2 ** 31 - 1 };

export interface Rule<Value> {
  action: Action;
  values: Value[];
}

/** The ordered rules of one policy parameter, and the action for a value that none matches. */
export interface RuleList<Value> {
  rules: Rule<Value>[];
  fallback: Action;
}

export interface Verdict {
  action: Action;
  /** The index of the deciding rule, or -1 for the fallback. */
  rule: number;
}

function lastMatch<Value>({ rules, fallback }: RuleList<Value>, matches: (value: Value) => boolean): Verdict {
  const rule = rules.findLastIndex(({ values }) => values.some(matches));
  return { action: rules[rule]?.action ?? fallback, rule };
}

export function judgeId(list: RuleList<IdRange>, id: number): Verdict {
  return lastMatch(list, ({ from, to }) => from <= id && id <= to);
}

export function judgeText(list: RuleList<string>, text: string): Verdict {
  return lastMatch(list, (pattern) => matchesWildcard(pattern, text));
}

/** Only the latest `*` is ever retried, so the work is at most the product of the two lengths. */
export function matchesWildcard(pattern: string, text: string): boolean {
  let inPattern = 0;
  let inText = 0;
  let star = -1;
  let resume = 0;
  while (inText < text.length) {
    const wanted = pattern[inPattern];
    if (wanted === '*') {
      star = inPattern++;
      resume = inText;
    } else if (wanted === '?' || wanted === text[inText]) {
      inPattern++;
      inText++;
    } else if (star >= 0) {
      inPattern = star + 1;
      inText = ++resume;
    } else return false;
  }
  while (pattern[inPattern] === '*') inPattern++;
  return inPattern === pattern.length;
}

/** Cuts all ids into stretches that none of the given ranges begins or ends within. */
export function stretchesOf(ranges: IdRange[]): IdRange[] {
  const cuts = new Set([ALL_IDS, ...ranges].flatMap(({ from, to }) => [from, to + 1]));
  const starts = [...cuts].filter((id) => ALL_IDS.from <= id && id <= ALL_IDS.to).sort((left, right) => left - right);
  return starts.map((from, at) => ({ from, to: (starts[at + 1] ?? ALL_IDS.to + 1) - 1 }));
}

export function valuesOf<Value>(list: RuleList<Value>): Value[] {
  return list.rules.flatMap((rule) => rule.values);
}

/** The action that every id gets, if all get the same. */
export function uniformIdAction(list: RuleList<IdRange>): Action | undefined {
  const first = judgeId(list, ALL_IDS.from).action;
  return stretchesOf(valuesOf(list)).every(({ from }) => judgeId(list, from).action === first) ? first : undefined;
}

/** The action that every text gets, if a catch-all and the rules after it agree. In doubt there is none. */
export function uniformTextAction({ rules, fallback }: RuleList<string>): Action | undefined {
  const catchAll = rules.findLastIndex(({ values }) => values.some(isCatchAll));
  const action = rules[catchAll]?.action ?? fallback;
  return rules.slice(catchAll + 1).every((rule) => rule.action === action) ? action : undefined;
}

function isCatchAll(pattern: string): boolean {
  return pattern.includes('*') && ['', '?'].includes(pattern.replaceAll('*', ''));
}

export function rangeInWords({ from, to }: IdRange): string {
  return from === to ? String(from) : `${from}-${to}`;
}
