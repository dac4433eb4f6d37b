import { type Access, type Effect, mayWiden } from '../common/access.ts';
import { groupBy } from '../common/collections.ts';
import { count } from '../common/words.ts';
import { type Change, isRemoval, type Report } from '../engine/report.ts';
import { code, escapeHtml, escapeMarkdown } from './markdown-text.ts';
import {
  accessLines,
  byRisk,
  changeLines,
  problemInWords,
  RISK_ORDER,
  reasonTeller,
  remarksOf,
  SIGNS,
  subjectOf,
  verdictOf,
} from './wording.ts';

/** In bytes, which leaves room within GitHub's 65,536 characters for the comment's marker. */
export const LONGEST_COMMENT = 64_000;
const LONGEST_OPEN_LIST = 20;
const MOST_LINES_A_CHANGE = 40;

const BADGES: Record<Access, string> = { widens: '🔴', mixed: '🟠', unknown: '🟡', narrows: '🔵', none: '⚪' };

interface Item {
  text: string;
  /** Lower is kept first. */
  rank: number;
  access?: Access;
}

interface Section {
  open: string;
  close?: string;
  noun: string;
  items: Item[];
}

function accessItem({ access, name, text, target, drift }: Effect & { target: string; name?: string }): Item {
  const line = `- ${BADGES[access]} **${access}** ${name === undefined ? '' : `${code(name)}: `}${escapeMarkdown(text)} <sub>${escapeMarkdown(target)}${drift ? ', undoing drift' : ''}</sub>`;
  return { text: line, rank: mayWiden(access) ? 1 : 4, access };
}

function statusOf({ result, hold, notes = [] }: Change, message: string | undefined): string {
  const outcome = result ?? (hold ? 'held' : undefined);
  return [
    outcome && `**${outcome}**${message ? ':' : ''}`,
    ...[message ?? [], notes].flat().map((text) => escapeMarkdown(text)),
  ]
    .filter(Boolean)
    .map((part) => ` ${part}`)
    .join('');
}

function changeItem(change: Change, reason: string | undefined): Item {
  const status = statusOf(change, reason);
  return {
    text: `- **${change.action}** ${code(subjectOf(change))} <sub>${escapeMarkdown(change.target)}</sub>${status && ` —${status}`}`,
    rank: 1,
  };
}

function deployItems(deploys: Change[]): Item[] {
  return [...groupBy(deploys, ({ target, name }) => `${target}\t${name}`).values()].map((steps) => {
    const [{ name, target }] = steps as [Change];
    const route = steps.map(({ environment = '' }) => code(environment)).join(' → ');
    const exception = steps.find(({ hold, result = 'done', notes }) => hold || notes || result !== 'done');
    const status = exception
      ? ` — at ${code(exception.environment ?? '')}${statusOf(exception, exception.message ?? exception.hold)}`
      : '';
    return {
      text: `- ${code(name)} to ${route} <sub>${escapeMarkdown(target)}</sub>${status}`,
      rank: exception ? 1 : 2,
    };
  });
}

function diffItem(change: Change): Item {
  const { action, access, target } = change;
  const all = changeLines(change);
  const lines = all
    .slice(0, MOST_LINES_A_CHANGE)
    .map(({ sign, text, nested }) => `${sign === '~' ? '!' : sign}   ${nested ? '  ' : ''}${escapeHtml(text)}`);
  const remarks = [target, ...(access === 'none' ? [] : [access]), ...remarksOf(change)].join(', ');
  const more = all.length > lines.length ? [`    … and ${count(all.length - lines.length, 'more line')}`] : [];
  const text = [
    `# ${escapeHtml(`${SIGNS[action]} ${action} ${subjectOf(change)} (${remarks})`)}`,
    ...lines,
    ...more,
  ].join('\n');
  return { text, rank: isRemoval(change) || mayWiden(access) ? 3 : 5, access };
}

function folded(title: string, changes: Change[]): Section {
  const open = `<details><summary>${title} (${count(changes.length, 'change')})</summary>\n\n<pre lang="diff">`;
  return { open, close: '</pre>\n</details>', noun: 'change', items: byRisk(changes).map(diffItem) };
}

function sectionsOf(report: Report): Section[] {
  const { changes, accessSummary, gaps, warnings, errors } = report;
  const reasonOf = reasonTeller();
  const objects = changes.filter(({ action }) => action !== 'deploy');
  const troubled = objects.filter(
    (change) => !isRemoval(change) && (change.hold || (change.result ?? 'done') !== 'done'),
  );
  const listed = (problems: Report['errors'], rank: number): Item[] =>
    problems.map((problem) => ({
      text: `- ${escapeMarkdown(problemInWords(problem).replace(/^[-+#\d]/, '\u200b$&'), 1500)}`,
      rank,
    }));
  const nobody: Item[] =
    changes.length > 0 && accessSummary.length === 0 ? [{ text: 'Nobody gains or loses access.', rank: 0 }] : [];
  return [
    { open: '### ❌ Errors\n', noun: 'error', items: listed(errors, 0) },
    {
      open: '### Access\n',
      noun: 'effect',
      items: [
        ...nobody,
        ...accessLines(report).map(accessItem),
        ...gaps.map((gap) => ({ text: `- <sub>Not counted in: ${escapeMarkdown(gap)}</sub>`, rank: 2 })),
      ],
    },
    {
      open: '### Deletes and replacements\n',
      noun: 'removal',
      items: objects.filter(isRemoval).map((change) => changeItem(change, reasonOf(change))),
    },
    {
      open: '### Held or not done\n',
      noun: 'change',
      items: troubled.map((change) => changeItem(change, reasonOf(change))),
    },
    { open: '### Deploys\n', noun: 'deploy', items: deployItems(changes.filter(({ action }) => action === 'deploy')) },
    { open: '### Warnings\n', noun: 'warning', items: listed(warnings, 1) },
    folded(
      'Field by field',
      objects.filter(({ origin }) => origin !== 'drift'),
    ),
    folded(
      'Drift that was there before this change, and is healed too',
      objects.filter(({ origin }) => origin === 'drift'),
    ),
  ].filter(({ items }) => items.length > 0);
}

/** The riskiest first, and of equal risk the sections in turn. Each section gets its first few whatever their rank. */
function choose(sections: Section[], budget: number): Set<Item> {
  const ranked = sections.flatMap(({ items }) =>
    items.map((item, index) => ({ item, index, rank: index < 3 ? 0 : item.rank })),
  );
  const kept = new Set<Item>();
  let left = budget;
  for (const { item } of ranked.sort((one, other) => one.rank - other.rank || one.index - other.index)) {
    left -= Buffer.byteLength(item.text) + 1;
    if (left < 0) break;
    kept.add(item);
  }
  return kept;
}

function omission({ noun }: Section, omitted: Item[]): string {
  const byAccess = groupBy(omitted, ({ access }) => access);
  const kinds = RISK_ORDER.flatMap((access) =>
    byAccess.has(access) && access !== 'none' ? [`${byAccess.get(access)?.length} ${access}`] : [],
  );
  return `\n… and ${count(omitted.length, `more ${noun}`)} left out${kinds.length > 0 ? ` (${kinds.join(', ')})` : ''}.`;
}

/** A long list must not push the sections after it out of sight. */
function foldTail(lines: string[]): string[] {
  if (lines.length <= LONGEST_OPEN_LIST + 5) return lines;
  const tail = lines.slice(LONGEST_OPEN_LIST);
  return [
    ...lines.slice(0, LONGEST_OPEN_LIST),
    `\n<details><summary>${tail.length} more</summary>\n`,
    ...tail,
    '\n</details>',
  ];
}

export function renderMarkdown(report: Report, directory: string): string {
  const sections = sectionsOf(report);
  const kept = choose(sections, LONGEST_COMMENT - 4000);
  const blocks = sections.map((section) => {
    const omitted = section.items.filter((item) => !kept.has(item));
    const all = section.items.filter((item) => kept.has(item)).map(({ text }) => text);
    const texts = section.close ? all : foldTail(all);
    return [section.open, ...texts, ...(omitted.length > 0 ? [omission(section, omitted)] : []), section.close ?? []]
      .flat()
      .join('\n');
  });
  const isCut = sections.some(({ items }) => items.some((item) => !kept.has(item)));
  const verdict = report.errors.length > 0 && report.changes.length === 0 ? 'The plan failed.' : verdictOf(report);
  const footer = isCut ? ['<sub>This is cut to fit a comment. The text and JSON plans have everything.</sub>'] : [];
  return `${[`## Gatehouse: ${code(directory)}`, `**${verdict}**`, ...blocks, ...footer].join('\n\n')}\n`;
}
